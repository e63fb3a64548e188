"""Fit changes to some rows of a layer of classes, while the rest of the network stays as it is."""

from random import Random
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from flow.models.scripts.router import softmax

Floats = NDArray[np.float32]

_BATCH, _RATE = 32, 0.02
_DECAY = 0.3  # of the squared change of an existing class, against the loss of a line


class Example(NamedTuple):
    """One line, as the layer of classes gets it."""

    features: Floats
    """(columns, inputs), of which the last is always 1."""
    logits: Floats
    """(columns, classes + 1) before any change. The last stands for all the other classes."""
    label: NDArray[np.intp] | None
    """Its classes; None for a line that should go on being read as it is."""


def fitted(
    examples: list[Example], parts: Floats, is_new: Floats, epochs: int, seed: int
) -> Floats:
    """(inputs, classes) changes, by Adam on CTC's loss.

    A class's change is the sum of those of its (parts, classes) `parts`, so that a rare letter is
    learned from its base and its marks. The parts that are not new are held near zero.
    """
    inputs = np.concatenate([example.features for example in examples])
    spreads, axes = np.linalg.eigh(inputs.T @ inputs / len(inputs))
    whiten = (axes / np.sqrt(spreads + 1e-3 * spreads.mean())).astype(np.float32)
    rows, mean, square = np.zeros((3, len(whiten), len(parts)), np.float32)
    rng, steps = Random(seed), epochs * len(examples) // _BATCH
    for step in range(steps):
        batch, change = rng.sample(examples, _BATCH), whiten @ rows @ parts
        slope = sum(example.features.T @ _errors(example, change) for example in batch) / _BATCH
        slope = whiten.T @ slope @ parts.T + _DECAY * rows * np.where(is_new, 0.02, 1)
        mean += 0.1 * (slope - mean)
        square += max(0.01, 1 / (step + 1)) * (slope**2 - square)
        rows -= _RATE * (1 - step / steps) * mean / (np.sqrt(square) + 1e-3)
    return whiten @ rows @ parts


def _errors(example: Example, change: Floats) -> Floats:
    """(columns, classes) the slope of a line's loss against its logits."""
    now = softmax(example.logits + np.pad(example.features @ change, ((0, 0), (0, 1))))
    wanted = softmax(example.logits) if example.label is None else occupancy(now, example.label)
    return (now - wanted)[:, :-1]


@njit
def occupancy(chances: Floats, label: NDArray[np.intp]) -> Floats:
    """(columns, classes) the probability of each class, given that the label is spelt."""
    states = np.zeros(2 * len(label) + 1, np.intp)
    states[1::2] = label
    emitted = chances[:, states].astype(np.float64) + 1e-12
    shares = _forward(emitted, states) * _forward(emitted[::-1, ::-1], states[::-1])[::-1, ::-1]
    shares /= emitted
    out = np.zeros_like(chances)
    for column in range(len(out)):
        total = shares[column].sum()
        for state in range(len(states)):
            out[column, states[state]] += shares[column, state] / max(total, 1e-300)
    return out


@njit
def _forward(emitted: np.ndarray, states: NDArray[np.intp]) -> np.ndarray:
    """CTC's forward variables, with each column scaled to a sum of 1."""
    out = np.zeros(emitted.shape)
    out[0, :2] = emitted[0, :2]
    for t in range(1, len(out)):
        for s in range(len(states)):
            leaps = s > 1 and states[s] != states[s - 2]
            out[t, s] = out[t - 1, s - 2 if leaps else max(s - 1, 0) : s + 1].sum() * emitted[t, s]
        out[t] /= out[t].sum()
    return out
