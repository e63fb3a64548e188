"""Which line may be read after which, so that a match can run from one into the other.

That depends on the two lines' places and times alone. The lines around each one are found in a tree
of boxes, so the work grows with the number of neighbours, and not with the square of the lines.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from flow.index.moments import Moments, are_scrolling
from flow.numeric.centrelines import Centrelines
from flow.numeric.ragged import Numbers

Boxes = NDArray[np.int64]
"""(2, 3, boxes) the low corners and then the high ones, in time, x and y. They are half-open."""

_BRANCHES = 4
_AT_ONCE = 1 << 14  # pairs
_FARTHEST = 1 << 22  # pixels from the origin


def links(
    sources: NDArray[np.integer],
    heads: NDArray[np.void],
    places: Centrelines,
    rows: Numbers | None = None,
) -> tuple[Numbers, Numbers]:
    """The rows of every line and of each that goes on from it, sorted.

    With `rows`, only the links that lead from those lines. A line that scrolls has none.
    """
    boxes = _boxes(Moments.of(sources, heads), places)
    order = np.lexsort((_z_order(boxes), boxes[0, 0]))
    rests = ~are_scrolling(heads)
    rows = order[rests[order]] if rows is None else rows[rests[rows]]
    found = [np.empty((2, 0), np.int64)]
    for first, leaves in _overlaps(boxes, _tree(boxes[:, :, order]), rows, np.zeros_like(rows)):
        pairs = np.array([first, order[leaves]])
        found.append(pairs[:, (pairs[0] != pairs[1]) & rests[pairs[1]] & places.follows(*pairs)])
    first, second = np.concatenate(found, axis=1)
    order = np.lexsort((second, first))
    return first[order], second[order]


def _boxes(moments: Moments, places: Centrelines) -> Boxes:
    """A box for each line, which overlaps those of all the lines that it can be linked with."""
    middles = np.array([places.knots[1].real, places.knots[1].imag])
    corners = np.nan_to_num([middles - places.reach, middles + places.reach])
    low, high = np.floor(corners.clip(-_FARTHEST, _FARTHEST)).astype(np.int64)
    return np.array([[moments.low, *low], [moments.high, *(high + 1)]])


def _z_order(boxes: Boxes) -> Numbers:
    """A key for each box by which those that are close in the picture mostly sort together."""
    spread = boxes[:, 1:].sum(axis=0) // 2 + _FARTHEST
    for step in (16, 8, 4, 2, 1):  # puts a 0 between the bits
        spread = (spread | spread << step) & (1 << 64) // ((1 << step) + 1)
    return np.asarray(spread[0] | spread[1] << 1)


def _tree(leaves: Boxes) -> list[Boxes]:
    """The levels under a tree's root, down to the leaves. Box n holds the boxes of the next level
    from n * _BRANCHES on. Levels are padded with boxes that overlap nothing.
    """
    nothing = np.array([np.iinfo(np.int64).max, np.iinfo(np.int64).min])[:, None, None]
    levels: list[Boxes] = []
    while not levels or leaves.shape[2] > 1:
        padding = np.broadcast_to(nothing, (2, 3, -leaves.shape[2] % _BRANCHES))
        levels.insert(0, np.concatenate([leaves, padding], axis=2))
        low, high = levels[0].reshape(2, 3, -1, _BRANCHES)
        leaves = np.array([low.min(axis=2), high.max(axis=2)])
    return levels


def _overlaps(
    boxes: Boxes, levels: list[Boxes], rows: Numbers, nodes: Numbers
) -> Iterator[tuple[Numbers, Numbers]]:
    """In batches, each of some boxes paired with the leaves that it overlaps under its node."""
    children = levels[0].reshape(2, 3, -1, _BRANCHES)
    for first in range(0, len(rows), _AT_ONCE):
        some, parents = rows[first : first + _AT_ONCE], nodes[first : first + _AT_ONCE]
        (low, high), theirs = boxes.take(some, axis=2)[..., None], children.take(parents, axis=2)
        pair, child = np.nonzero(((low < theirs[1]) & (theirs[0] < high)).all(axis=0))
        below = some[pair], parents[pair] * _BRANCHES + child
        yield from _overlaps(boxes, levels[1:], *below) if levels[1:] else [below]
