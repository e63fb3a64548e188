"""The default ranker: the cheapest way to spell a term along a line's columns.

This is Viterbi alignment over CTC columns, free to begin and end anywhere. Costs are absolute,
not relative to each column's best class, so a line that is all doubt matches nothing well.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.compiled import compiled
from flow.lines import COST_STEPS, MAX_COST, TOP_K
from flow.ragged import Columns
from flow.search.rank.spelling import (
    INSIDE,
    INSIDE_UNSPACED,
    LOOK_ALIKE,
    MARK,
    UNSPACED,
    Spelling,
)

_NEVER = 1e9
_UNLISTED = MAX_COST / COST_STEPS
_SPACE = 32
# Code points of punctuation and symbols: ASCII's, Latin-1's, the general ones and CJK's.
_MARKS = ((33, 47), (58, 64), (91, 96), (123, 191), (0x2000, 0x2BFF), (0x3001, 0x3020))

Floats = NDArray[np.float64]


class Alignment(NamedTuple):
    """The best match of one term in each of some lines."""

    spelling: Floats
    """Cost of the characters."""
    ends: Floats
    """Cost of the match not beginning and ending where words do."""
    left: Floats
    """Where along the line the match begins, in the units of `Evidence.positions`."""
    right: Floats

    @property
    def cost(self) -> Floats:
        """In all."""
        return self.spelling + self.ends


def align(spelling: Spelling, columns: Columns) -> Alignment:
    """Align a term with each line. A match that reaches a line's end has infinity there."""
    codes, missing, cut, unspaced = spelling
    return Alignment(*_align(codes, missing, cut, unspaced, *columns))


@compiled
def _align(
    codes: NDArray[np.uint32],
    missing: Floats,
    cut: Floats,
    unspaced: NDArray[np.bool_],
    offsets: NDArray[np.int64],
    classes: NDArray[np.uint32],
    costs: NDArray[np.uint8],
    blank: NDArray[np.uint8],
    positions: NDArray[np.float32],
) -> Floats:
    length, count = len(codes), len(offsets) - 1
    # Row 0 sums `missing` over the first j characters, and row 1 `cut`.
    lost = np.zeros((2, length + 1))
    for j in range(length):
        lost[0, j + 1], lost[1, j + 1] = lost[0, j] + missing[j], lost[1, j] + cut[j]
    widest = 0
    for line in range(count):
        widest = max(widest, offsets[line + 1] - offsets[line])
    borders = np.empty((5, widest + 1))
    passing, opening, closing, before, after = (
        borders[0], borders[1], borders[2], borders[3], borders[4],
    )  # fmt: skip
    # The cheapest paths that have spelled j characters and are on the last, or past it; and the
    # columns in which they began.
    on, past = np.empty(length + 1), np.empty(length + 1)
    on_from, past_from = np.zeros(length + 1, np.int64), np.zeros(length + 1, np.int64)
    emission = np.empty(length)
    out = np.zeros((4, count))

    for line in range(count):
        base, width = offsets[line], offsets[line + 1] - offsets[line]
        _find_borders(classes, costs, blank, base, width, unspaced[0], unspaced[-1], borders)
        for j in range(length + 1):
            on[j] = past[j] = _NEVER
        best, first, last = _NEVER, 0, 0
        for t in range(width):
            for j in range(length):
                emission[j] = _UNLISTED
            for k in range(TOP_K):
                code, cost = classes[base + t, k], costs[base + t, k] / COST_STEPS
                for j in range(length if code else 0):
                    if code == codes[j, 0]:
                        emission[j] = min(emission[j], cost)
                    elif code == codes[j, 1] or code == codes[j, 2]:
                        emission[j] = min(emission[j], cost + LOOK_ALIKE)
            for j in range(2, length):
                if on[j - 1] + missing[j - 1] < past[j]:
                    past[j], past_from[j] = on[j - 1] + missing[j - 1], on_from[j - 1]
                if past[j - 1] + missing[j - 1] < past[j]:
                    past[j], past_from[j] = past[j - 1] + missing[j - 1], past_from[j - 1]
            for j in range(length, 0, -1):
                cost = min(opening[t] + lost[0, j - 1], before[t] + lost[1, j - 1])
                origin = t
                if on[j] < cost:
                    cost, origin = on[j], on_from[j]
                if past[j - 1] < cost:
                    cost, origin = past[j - 1], past_from[j - 1]
                if on[j - 1] < cost and codes[j - 1, 0] != codes[j - 2, 0]:
                    cost, origin = on[j - 1], on_from[j - 1]
                if on[j] < past[j]:
                    past[j], past_from[j] = on[j], on_from[j]
                past[j] += passing[t]
                cost += emission[j - 1]
                on[j], on_from[j] = cost, origin

                ending = min(
                    closing[t + 1] + lost[0, length] - lost[0, j],
                    after[t + 1] + lost[1, length] - lost[1, j],
                )
                if cost + ending < best:
                    best, first, last = cost + ending, origin, t
        ends = min(opening[first] + closing[last + 1], best)
        out[0, line], out[1, line] = best - ends, ends
        if width:
            out[2, line] = _edge(classes, costs, blank, positions, base + first, base - 1)
            out[3, line] = _edge(classes, costs, blank, positions, base + last, base + width)
    return out


@compiled
def _find_borders(
    classes: NDArray[np.uint32],
    costs: NDArray[np.uint8],
    blank: NDArray[np.uint8],
    base: int,
    width: int,
    begins_unspaced: bool,
    ends_unspaced: bool,
    out: Floats,
) -> None:
    """Fill five rows with costs: of passing over each column between two of the term's characters;
    and, for each gap between columns, that a word opens there, that one closes there, that the
    line has no letter before it, and that it has none after it.
    """
    passing, opening, closing, before, after = out[0], out[1], out[2], out[3], out[4]
    opening[0] = before[0] = closing[width] = after[width] = 0
    for t in range(width):
        mark = foreign = _UNLISTED
        for k in range(TOP_K):
            code, cost = classes[base + t, k], costs[base + t, k] / COST_STEPS
            if code == 0:
                break
            if ord("a") <= code <= ord("z") or cost >= mark:
                continue
            if code == _SPACE:
                mark = cost
            for low, high in _MARKS:
                if low <= code <= high:
                    mark = cost
            for low, high in UNSPACED:
                if low <= code <= high:
                    foreign = min(foreign, cost)
        empty = blank[base + t] / COST_STEPS
        passing[t], after[t] = min(empty, mark + MARK), min(empty, mark)
        before[t + 1] = before[t] + after[t]
        # A Latin word also ends where Chinese begins.
        opens = min(mark, INSIDE_UNSPACED if begins_unspaced else min(foreign, INSIDE))
        opening[t + 1] = min(opens, opening[t] + empty)
        closing[t] = min(mark, INSIDE_UNSPACED if ends_unspaced else min(foreign, INSIDE))
    for t in range(width - 1, -1, -1):
        closing[t] = min(closing[t], closing[t + 1] + blank[base + t] / COST_STEPS)
        after[t] += after[t + 1]


@compiled
def _edge(
    classes: NDArray[np.uint32],
    costs: NDArray[np.uint8],
    blank: NDArray[np.uint8],
    positions: NDArray[np.float32],
    column: int,
    stop: int,
) -> float:
    """Where a character ends on the side of `stop`: on the way to its neighbour, or infinity."""
    step = 1 if stop > column else -1
    own = True  # a character may fill several columns
    for t in range(column + step, stop, step):
        own = own and classes[t, 0] == classes[column, 0] and costs[t, 0] < blank[t]
        if not own and costs[t, 0] < blank[t]:
            share = 0.9 if classes[t, 0] == _SPACE else 0.5
            return positions[column] + share * (positions[t] - positions[column])
    return step * np.inf
