"""Weighted dynamic time warping of templates against all the variants of a crop at once.

Each crop strip is either outside the word, at no cost, or matched with one template strip. A path
pays a penalty whenever it leaves the diagonal: to skip one template strip, or to hold one for a
second crop strip. Only the blank between glyphs may be held for longer, as wide spacing needs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.numeric.compiled import compiled
from flow.readers.holistic.strips import Floats

_FAR = np.float32(1e9)


class Penalties(NamedTuple):
    """The costs of leaving the diagonal."""

    skip: float
    hold: float
    hold_blank: float


@compiled(fastmath=True)
def warp(
    distances: Floats, weights: Floats, template: NDArray[np.int32], steps: Penalties, table: Floats
) -> Floats:
    """(variants,) the cheapest match. `distances` is (template strips, crop strips, variants).

    `table` is (rows, crop strips + 1, variants). It is left holding the cost of matching the
    template's strip j with crop strip i at [(j + 2) % rows, i + 1]; three rows give the result.
    """
    rows, width, variants = table.shape
    flat, scale = table.reshape(rows, width * variants), len(template) / weights[template].sum()
    flat[:2] = 0
    skip, hold, hold_blank = np.float32(steps[0]), np.float32(steps[1]), np.float32(steps[2])
    entered = np.full(width * variants, _FAR, np.float32)
    for j, strip in enumerate(template):
        here, last, before = flat[(j + 2) % rows], flat[(j + 1) % rows], flat[j % rows]
        costs, weight = distances[strip].ravel(), np.float32(weights[strip] * scale)
        here[:variants] = _FAR
        # Offset slices, not offset indices, so that the loops compile to vector instructions.
        now, first = here[variants:], entered[variants:]
        for k in range(len(costs)):
            first[k] = min(last[k], before[k] + skip) + weight * costs[k]
        if strip:
            for k in range(len(costs)):
                now[k] = min(first[k], entered[k] + hold + weight * costs[k])
        else:
            for k in range(len(costs)):
                now[k] = min(first[k], here[k] + hold_blank + weight * costs[k])
    best = np.full(variants, _FAR, np.float32)
    for i in range(1, width):
        for v in range(variants):
            best[v] = min(best[v], table[(len(template) + 1) % rows, i, v])
    return best


@compiled
def warp_all(
    distances: Floats,
    weights: Floats,
    sequence: NDArray[np.int32],
    offsets: NDArray[np.int64],
    steps: Penalties,
) -> Floats:
    """(templates, variants) for templates that lie end to end in `sequence`."""
    _, width, variants = distances.shape
    table = np.empty((3, width + 1, variants), np.float32)
    costs = np.empty((len(offsets) - 1, variants), np.float32)
    for t in range(len(costs)):
        costs[t] = warp(distances, weights, sequence[offsets[t] : offsets[t + 1]], steps, table)
    return costs


def trace(
    distances: Floats, weights: Floats, template: NDArray[np.int32], steps: Penalties
) -> NDArray[np.int64]:
    """The first crop strip at or after each template strip; `distances` is for a single variant."""
    table = np.empty((len(template) + 2, distances.shape[1] + 1, 1), np.float32)
    warp(np.ascontiguousarray(distances), weights, template, steps, table)
    totals, places = table[:, :, 0], np.zeros(len(template), np.int64)
    costs = (weights[template] / weights[template].mean())[:, None] * distances[template, :, 0]
    j, end = len(template) - 1, int(np.argmin(totals[-1]))
    while j >= 0:
        hold, longest = (steps.hold, 2) if template[j] else (steps.hold_blank, end)
        _, j_before, end = min(
            (totals[k + 2, i] + jump + (end - i - 1) * hold + costs[j, i:end].sum(), k, i)
            for k, jump in ((j - 1, 0.0), (j - 2, steps.skip))
            for i in range(max(end - longest, 0), end)
        )
        places[: j + 1], j = end, j_before
    return places
