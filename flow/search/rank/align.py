"""The default ranker: the cheapest way to spell a term along a line's columns.

This is Viterbi alignment over CTC columns, free to begin and end anywhere. Costs are absolute,
not relative to each column's best class, so a line that is all doubt matches nothing well.
No step here may cost less than it does in `flow/index/invert.py`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.index.characters import LETTER, POINT, UNSPACED, UNSPACED_SIGN, kinds_of
from flow.index.pattern import Floats
from flow.index.spacing import passing_even_gaps
from flow.lines import COST_STEPS, MAX_COST, TOP_K
from flow.numeric.compiled import compiled
from flow.numeric.ragged import Columns, Numbers, offsets_of
from flow.search.rank.spelling import (
    ANY,
    INSIDE,
    NEVER,
    THEN_ANY,
    THEN_BLANK,
    THEN_NO_POINT,
    WAYS,
    Spelling,
)

Bytes = NDArray[np.uint8]

USED = 0x02AD
"""A letter that nobody types. It stands in for those that an earlier match has taken."""

_UNLISTED = MAX_COST / COST_STEPS
# The rows of `_find_borders`. Three are costs of passing over a column between two of the term's
# characters, and one is that of its cheapest letter. The rest are costs, for each gap between
# columns, that a word opens there, that one closes, and that no letter comes before, or after.
_PASSING, _PASSING_NO_POINT, _PASSING_ANY, _LETTER, _OPENING, _CLOSING, _BEFORE, _AFTER = range(8)


class Alignment(NamedTuple):
    """The best match of one spelling in each of some lines."""

    characters: Floats
    """Cost of the characters."""
    cost: Floats
    """The cost of the characters, plus that of any end that is inside a word."""
    first: Numbers
    """The column, within its line, in which the match begins."""
    last: Numbers


def align(spelling: Spelling, columns: Columns) -> Alignment:
    """Align a spelling with each line."""
    s, (offsets, classes, costs, *_), blank = spelling, columns, passing_even_gaps(columns)
    term = s.codes, s.extras, s.roles, s.letters, s.missing, s.cut
    prices = np.array([*s.inside, *s.unspaced, s.mark, s.edit], np.float64)
    found = _align(*term, prices, offsets, classes, kinds_of(classes), costs, blank)
    characters, cost, (first, last) = found[0], found[1], found[2:].astype(np.int64)
    if " " not in s.text:  # an even gap may be a real space, and no part of a word runs over one
        spaces = offsets_of((blank < columns.blank) & (costs[:, 0] < columns.blank))
        crossed = spaces[offsets[:-1] + last] - spaces[offsets[:-1] + first]
        characters = characters + s.mark * crossed
    return Alignment(characters, cost, first, last)


@compiled
def _align(
    codes: NDArray[np.uint32],
    extras: Floats,
    roles: Bytes,
    letters: NDArray[np.bool_],
    missing: Floats,
    cut: Floats,
    prices: Floats,
    offsets: Numbers,
    classes: NDArray[np.uint32],
    kinds: Bytes,
    costs: Bytes,
    blank: Bytes,
) -> Floats:
    length, count, edit = len(codes), len(offsets) - 1, prices[5]
    # Row 0 sums `missing` over the first j characters, and row 1 `cut`.
    lost, passing = np.zeros((2, length + 1)), np.zeros(length + 1, np.int64)
    for j in range(length):
        lost[0, j + 1], lost[1, j + 1] = lost[0, j] + missing[j], lost[1, j] + cut[j]
        if roles[j] & (THEN_ANY | THEN_NO_POINT):
            passing[j + 1] = _PASSING_ANY if roles[j] & THEN_ANY else _PASSING_NO_POINT
    widest = 0
    for line in range(count):
        widest = max(widest, offsets[line + 1] - offsets[line])
    borders = np.empty((8, widest + 1))
    # The cheapest paths that have spelled j characters and are on the last, or past it; and the
    # columns in which they began.
    on, past = np.empty(length + 1), np.empty(length + 1)
    on_from, past_from = np.zeros(length + 1, np.int64), np.zeros(length + 1, np.int64)
    shown = np.zeros(length + 1, np.uint32)  # the class that stood for each in the last column
    out = np.zeros((4, count))

    for line in range(count):
        base, width = offsets[line], offsets[line + 1] - offsets[line]
        _find_borders(kinds, costs, blank, base, width, prices, borders)
        for j in range(length + 1):
            on[j] = past[j] = NEVER
        best, first, last = NEVER, 0, 0
        for t in range(width):
            for j in range(2, length):
                leaps = letters[j - 1] or not roles[j - 2] & THEN_BLANK
                if leaps and on[j - 1] + missing[j - 1] < past[j]:
                    past[j], past_from[j] = on[j - 1] + missing[j - 1], on_from[j - 1]
                if past[j - 1] + missing[j - 1] < past[j]:
                    past[j], past_from[j] = past[j - 1] + missing[j - 1], past_from[j - 1]
            for j in range(length, 0, -1):
                emission, code = min(_UNLISTED, borders[_LETTER, t] + edit), np.uint32(0)
                for k in range(TOP_K if roles[j - 1] & ANY else 0):
                    is_free = kinds[base + t, k] >= LETTER and classes[base + t, k] != USED
                    if is_free and costs[base + t, k] / COST_STEPS < emission:
                        emission, code = costs[base + t, k] / COST_STEPS, classes[base + t, k]
                for way in range(WAYS):
                    if not codes[j - 1, way]:
                        break
                    for k in range(TOP_K):
                        if classes[base + t, k] == codes[j - 1, way]:
                            cost = costs[base + t, k] / COST_STEPS + extras[j - 1, way]
                            if cost < emission:
                                emission, code = cost, codes[j - 1, way]

                cost = min(
                    borders[_OPENING, t] + lost[0, j - 1], borders[_BEFORE, t] + lost[1, j - 1]
                )
                origin = t
                if on[j] < cost and code == shown[j] and not roles[j - 1] & ANY:
                    cost, origin = on[j], on_from[j]
                if past[j - 1] < cost:
                    cost, origin = past[j - 1], past_from[j - 1]
                # A doubled letter needs a blank, and one class twice in a row is one character.
                doubled = j > 1 and codes[j - 1, 0] == codes[j - 2, 0] > 0
                if on[j - 1] < cost and not doubled and (code != shown[j - 1] or not code):
                    cost, origin = on[j - 1], on_from[j - 1]
                if on[j] < past[j]:
                    past[j], past_from[j] = on[j], on_from[j]
                past[j] += borders[passing[j], t]
                cost += emission
                on[j], on_from[j], shown[j] = cost, origin, code

                cost += min(
                    borders[_CLOSING, t + 1] + lost[0, length] - lost[0, j],
                    borders[_AFTER, t + 1] + lost[1, length] - lost[1, j],
                )
                if cost < best:
                    best, first, last = cost, origin, t
        ends = borders[_OPENING, first] + borders[_CLOSING, last + 1] if width else 0.0
        out[0, line], out[1, line], out[2, line], out[3, line] = (
            max(best - ends, 0),
            best,
            first,
            last,
        )
    return out


@compiled
def _find_borders(
    kinds: Bytes, costs: Bytes, blank: Bytes, base: int, width: int, prices: Floats, out: Floats
) -> None:
    opening, closing, price, edit = prices[0], prices[1], prices[4], prices[5]
    out[_OPENING, 0] = out[_BEFORE, 0] = out[_CLOSING, width] = out[_AFTER, width] = 0
    for t in range(width):
        mark = point = letter = foreign = _UNLISTED
        for k in range(TOP_K):
            kind, cost = kinds[base + t, k], costs[base + t, k] / COST_STEPS
            if kind >= LETTER:
                letter = min(letter, cost)
                foreign = min(foreign, cost) if kind >= UNSPACED else foreign
            elif kind == POINT:
                point = min(point, cost)
            elif kind:
                mark = min(mark, cost)
        empty = min(blank[base + t] / COST_STEPS, letter + edit)
        out[_PASSING_NO_POINT, t] = min(empty, mark + price)
        out[_PASSING, t] = min(out[_PASSING_NO_POINT, t], point + price)
        out[_PASSING_ANY, t], out[_LETTER, t] = min(empty, letter), letter
        mark = min(mark, point)
        out[_AFTER, t] = min(empty, mark)
        out[_BEFORE, t + 1] = out[_BEFORE, t] + out[_AFTER, t]
        # A Latin word also ends where Chinese begins.
        opens = min(mark, opening, NEVER if prices[2] else foreign)
        out[_OPENING, t + 1] = min(opens, out[_OPENING, t] + empty)
        out[_CLOSING, t] = min(mark, NEVER if prices[3] else foreign)
    inside = closing
    for t in range(width - 1, -1, -1):
        if closing and costs[base + t, 0] < blank[base + t]:  # a letter and its vowel sign are one
            inside = INSIDE if kinds[base + t, 0] == UNSPACED_SIGN else closing
        empty = min(blank[base + t] / COST_STEPS, out[_LETTER, t] + edit)
        out[_CLOSING, t] = min(out[_CLOSING, t], inside, out[_CLOSING, t + 1] + empty)
        out[_AFTER, t] += out[_AFTER, t + 1]
