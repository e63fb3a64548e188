"""Which windows of a sample show a character, and which are garbage."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from flow.readers.shared.classifiers.convnet import STRIDE_X
from flow.readers.shared.classifiers.strips import (
    GARBAGE,
    HEIGHT,
    ROWS,
    Floats,
    Windows,
    upright_windows,
)
from training.readers.samples import Sample

Labels = NDArray[np.int64]

UNCLEAR = -100
"""The label of a near miss, which is neither taught as a character nor as garbage."""

_ROW_HEIGHTS = (0.5 - (np.arange(ROWS) + 0.5) / ROWS) * HEIGHT


def labelled_windows(sample: Sample, rng: Generator) -> tuple[Windows, Labels]:
    """Windows around characters, around halves and pairs of them, and anywhere."""
    width = sample.strip.shape[1]
    widths = rng.triangular(3, 10, 36, width // 9 + 1)
    lefts = rng.uniform(-2, np.maximum(width + 2 - widths, 0))
    extents = np.stack([lefts, lefts + widths], axis=1)
    labels = np.full(len(extents), GARBAGE)
    if len(sample.spans):
        extents = np.concatenate([extents, _near_characters(sample.spans, rng)])
        extents = extents[(np.diff(extents)[:, 0] > 2.5) & (np.diff(extents)[:, 0] < 44)]
        labels = _judge(extents, sample)
    windows = upright_windows(extents[:, 0], extents[:, 1])
    # Borders are straight, or follow the letters' slant and wander as a cut between them does.
    bent = rng.random((len(windows), 1, 1)) < 0.5
    windows += bent * (sample.slant * _ROW_HEIGHTS + rng.normal(0, 0.9, windows.shape))
    return windows[labels != UNCLEAR], labels[labels != UNCLEAR]


def _room(spans: Floats) -> Floats:
    """(n, 2) how far out each character's borders may lie without taking in a neighbour."""
    gaps = np.clip(spans[1:, 0] - spans[:-1, 1], 0, 4)
    return spans + np.stack([-np.append(4, gaps), np.append(gaps, 4)], axis=1)


def _near_characters(spans: Floats, rng: Generator) -> Floats:
    twice, room = np.tile(spans, (2, 1)), np.tile(_room(spans), (2, 1))
    framed = twice + (room - twice) * rng.random(twice.shape) + rng.normal(0, 1.1, twice.shape)
    one = framed[: len(spans)]
    pairs = np.stack([one[:-1, 0], one[1:, 1]], axis=1)
    moved, each = one.copy(), np.arange(len(one))
    steps = rng.choice([-1, 1], len(one)) * rng.uniform(0.3, 0.7, len(one))
    moved[each, rng.integers(2, size=len(one))] += steps * np.diff(one)[:, 0]
    return np.concatenate([framed, pairs, moved])


def _judge(extents: Floats, sample: Sample) -> Labels:
    room = _room(sample.spans)
    low, high = np.minimum(room, sample.spans), np.maximum(room, sample.spans)
    errors = np.maximum(low - extents[:, None], extents[:, None] - high).max(axis=2)
    nearest, error = errors.argmin(axis=1), errors.min(axis=1)
    width = np.diff(sample.spans)[nearest, 0]
    labels = np.where(error > np.maximum(3, 0.26 * width), GARBAGE, UNCLEAR)
    return np.where(error <= np.maximum(2, 0.15 * width), sample.labels[nearest], labels)


def labelled_columns(sample: Sample, columns: int) -> Labels:
    """(columns,) class of the character whose centre is at each feature column."""
    if not len(sample.spans):
        return np.full(columns, GARBAGE)
    distances = np.abs((np.arange(columns)[:, None] + 0.5) * STRIDE_X - sample.spans.mean(axis=1))
    nearest, distance = distances.argmin(axis=1), distances.min(axis=1)
    labels = np.where(distance > 3.8, GARBAGE, UNCLEAR)
    return np.where(distance <= 2.5, sample.labels[nearest], labels)


def aspect_statistics(aspects: Floats, labels: Labels) -> Floats:
    """(2, characters) mean and deviation of the aspect ratio of each character's windows."""
    groups = [aspects[labels == k] for k in range(GARBAGE)]
    # A very short run may not meet every character.
    groups = [group if len(group) > 1 else aspects for group in groups]
    return np.array([[g.mean() for g in groups], [g.std() for g in groups]], np.float32)
