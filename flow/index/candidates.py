"""The lines that may show a term, each with a score that its alignment cannot beat.

A path that spells a term passes through each of its windows, and pays there at least what the
line's postings say. Windows that share no letter share no column, so their costs add up. As in
MaxScore (Turtle and Flood, "Query evaluation: strategies and optimizations"), only the shortest
lists that a good enough line must be in are walked, and the others are probed.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.index.grams import LEAST_COST, PLAIN_COST, is_exact
from flow.index.lists import Lists
from flow.index.pattern import CLOSES, OPENS, Floats, Pattern, Scorer, Window
from flow.lines import COST_STEPS
from flow.numeric.compiled import compiled

Lines = NDArray[np.int32]
Costs = NDArray[np.uint8]

NO_POSTING = 255
_DENSE = 400
AT_ONCE = 1 << 15
"""Lines. One letter is in half of a segment's, and arrays should fit the processor's cache."""


class Candidates(NamedTuple):
    """Lines in rising order."""

    lines: Lines
    bounds: Floats


def listed(lists: Lists, pattern: Pattern, score: Scorer, floor: float) -> Lines | None:
    """A set of lines that includes all that may score `floor`; None if no line is ruled out."""
    windows = pattern.windows
    order = np.argsort([sum(lists.size(key) for key, _ in w.grams) for w in windows], kind="stable")
    # Column n is the best line that is in none of the n shortest lists.
    costs = np.zeros((len(windows), len(windows) + 1), np.uint8)
    costs[order] = NO_POSTING * np.triu(np.ones_like(costs), 1)
    hopeless = np.flatnonzero(_bounds(pattern, costs, score) < floor)
    if not len(hopeless):
        return None
    return union([lists[key].lines for n in order[: hopeless[0]] for key, _ in windows[n].grams])


def bounded(lists: Lists, pattern: Pattern, score: Scorer, lines: Lines) -> Candidates:
    """The highest score that each of some lines can have."""
    bounds = np.empty(len(lines))
    for first in range(0, len(lines), AT_ONCE):
        costs = costs_of(lists, pattern.windows, lines[first : first + AT_ONCE])
        bounds[first : first + AT_ONCE] = _bounds(pattern, costs, score)
    return Candidates(lines, bounds)


def shared_grams(lists: Lists, pattern: Pattern, lines: int) -> NDArray[np.uint8]:
    """How many of the term's windows each line of the segment has."""
    counts = np.zeros(lines, np.uint8)
    for window in pattern.windows[:255]:
        counts[union([lists[key].lines for key, _ in window.grams])] += 1
    return counts


def proven(lists: Lists, pattern: Pattern, score: Scorer, lines: Lines) -> Floats:
    """A score that each line surely reaches, by its plain grams. For a term of letters alone."""
    own = [[key for key, extra in window.grams if not extra] for window in pattern.windows]
    if not (len(lines) and own and all(is_exact(key) for keys in own for key in keys)):
        return np.zeros(len(lines))
    costs = np.full((len(own), len(lines)), NO_POSTING, np.uint8)
    for keys, row in zip(own, costs, strict=True):
        for key in keys:
            _probe(lines, *lists[key], PLAIN_COST, row)

    def along(rows: list[int]) -> Floats:
        """Each line's cost over these windows. Every second one covers all the columns."""
        cost = costs[sorted({*rows[::2], rows[-1]})].sum(axis=0) / COST_STEPS
        return np.where((costs[rows] < NO_POSTING).all(axis=0), cost, np.inf)

    inner = [n for n, window in enumerate(pattern.windows) if not window.edges]
    whole = [pattern.windows.index(window) for window in pattern.centred]
    whole = whole or [n for n, window in enumerate(pattern.windows) if window.edges]
    return score(along(inner), along(whole))


def costs_of(lists: Lists, windows: list[Window], lines: Lines) -> Costs:
    """(windows, lines) the least stored cost of each window, or NO_POSTING."""
    costs = np.full((len(windows), len(lines)), NO_POSTING, np.uint8)
    for window, row in zip(windows if len(lines) else (), costs, strict=False):
        for key, extra in window.grams:
            _probe(lines, *lists[key], LEAST_COST + np.uint8(extra), row)
    return costs


def union(runs: list[Lines]) -> Lines:
    """The lines that are in any of some rising runs."""
    if len(runs := [run for run in runs if len(run)]) < 2:
        return runs[0] if runs else np.empty(0, np.int32)
    return reduce(_merged, sorted(runs, key=len))


def _bounds(pattern: Pattern, costs: Costs, score: Scorer) -> Floats:
    windows = np.array([window[:4] for window in pattern.windows], np.int64).reshape(-1, 4)
    return score(*_least_costs(windows, costs, pattern.most, *pattern.inside))


@compiled
def _merged(a: Lines, b: Lines) -> Lines:
    out = np.empty(len(a) + len(b), np.int32)
    i = j = n = 0
    while i < len(a) and j < len(b):
        x, y = a[i], b[j]
        out[n] = min(x, y)
        i, j, n = i + (x <= y), j + (y <= x), n + 1
    for rest in (a[i:], b[j:]):
        for line in rest:
            out[n] = line
            n += 1
    return out[:n]


@compiled
def _place(lines: Lines, line: int) -> int:
    low, high = 0, len(lines)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if lines[middle] < line else (low, middle)
    return low


@compiled
def _probe(wanted: Lines, lines: Lines, codes: Costs, table: Costs, out: Costs) -> None:
    """For each `wanted` line that is in `lines`, lower `out` to the `table` cost of its code."""
    at, low, span = 0, wanted[0], wanted[-1] - wanted[0] + 1
    if span < _DENSE * len(wanted):  # a table of the whole span has no branch to guess wrong
        spread = np.full(span, NO_POSTING, np.uint8)
        for n in range(_place(lines, low), _place(lines, low + span)):
            spread[lines[n] - low] = table[codes[n]]
        for n in range(len(wanted)):
            out[n] = min(out[n], spread[wanted[n] - low])
        return
    for n in range(len(wanted)):
        line, step = wanted[n], 8
        while at + step < len(lines) and lines[at + step] < line:
            at, step = at + step, 2 * step
        while step > 8:
            step //= 2
            at += step * (at + step < len(lines) and lines[at + step] < line)
        while at < len(lines) and lines[at] < line:
            at += 1
        if at < len(lines) and lines[at] == wanted[n]:
            out[n] = min(out[n], table[codes[at]])


@compiled
def _least_costs(
    windows: NDArray[np.int64], costs: Costs, most: int, opening: float, closing: float
) -> Floats:
    """Lower bounds on a match's cost in each line, as an array of shape (2, lines).

    The first row is for the characters alone. The second adds the cost of the match's ends.
    """
    count = costs.shape[1]
    out = np.empty((2, count))
    last = windows[-1, 1] if len(windows) else 0
    # The dearest set of disjoint windows up to each letter, for a stretch of lines at a time.
    dearest = np.empty((last + 1, 1024), np.int16)
    for first in range(0, count, 1024):
        size = min(1024, count - first)
        for edges in range(OPENS + CLOSES + 1):
            for n in range(size):
                dearest[0, n] = 0
            reached = 0
            for w in range(len(windows)):
                start, stop, absent = windows[w, 0], windows[w, 1], min(windows[w, 3], most)
                while reached < stop:
                    for n in range(size):
                        dearest[reached + 1, n] = dearest[reached, n]
                    reached += 1
                for n in range(0 if windows[w, 2] & ~edges else size):
                    cost = dearest[start, n] + min(costs[w, first + n], absent)
                    dearest[stop, n] = max(dearest[stop, n], cost)
            inside = (0 if edges & OPENS else opening) + (0 if edges & CLOSES else closing)
            for n in range(size):
                nats = dearest[last, n] / COST_STEPS
                if not edges:
                    out[0, first + n], out[1, first + n] = nats, np.inf
                out[1, first + n] = min(out[1, first + n], nats + inside)
    return out
