"""The lines over which a term may run, by the grams that cross their breaks.

Such a match must have every one of its grams, each on the line of its middle letter.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from flow.compiled import compiled
from flow.index.candidates import Lines, costs_of, union
from flow.index.grams import LEAST_COST, LIMIT
from flow.index.links import NEAR
from flow.index.lists import Lists
from flow.index.pattern import Pattern
from flow.lines import COST_STEPS
from flow.ragged import Numbers, offsets_of


def pieces(lists: Lists, pattern: Pattern, owners: NDArray[np.int32], most: int) -> Lines:
    """Lines that may hold a piece of a match in which no gram has a stored cost over `most`."""
    windows = pattern.centred

    def broken(key: int, extra: int) -> Lines:
        lines, codes = lists[key + 1]
        return lines[LEAST_COST[codes] <= most - extra]

    crossing = [union([broken(*gram) for gram in window.grams]) for window in windows]
    if not any(len(a) and len(b) for a, b in pairwise(crossing)):
        return np.empty(0, np.int32)
    lines = union(crossing)
    at_break = np.zeros((len(windows), len(lines)), bool)
    for row, members in zip(at_break, crossing, strict=True):
        row[np.searchsorted(lines, members)] = True
    places = offsets_of([len(members) for members in crossing])
    rows = np.nonzero(at_break)[1]
    # Most lines have no partner near them, and the long lists are not probed for those.
    paired = _paired(lines, owners, places, rows)
    lines, at_break = lines[paired], np.ascontiguousarray(at_break[:, paired])
    within = costs_of(lists, windows, lines) <= most
    for end, inside in zip((0, -1), pattern.inside, strict=True):
        within[end] |= inside * COST_STEPS < LIMIT  # the word need not have an edge there
    return lines[_on_a_path(lines, owners, within, at_break)]


@compiled
def _paired(
    lines: Lines, owners: NDArray[np.int32], places: Numbers, rows: Numbers
) -> NDArray[np.bool_]:
    """Whether each line has one side of a break whose other side is in a line near it."""
    paired = np.zeros(len(lines), np.bool_)
    for letter in range(len(places) - 2):
        low, stop = places[letter + 1], places[letter + 2]
        for a in rows[places[letter] : places[letter + 1]]:
            while low < stop and lines[rows[low]] < lines[a] - NEAR:
                low += 1
            for b in rows[low:stop]:
                if lines[b] > lines[a] + NEAR:
                    break
                if a != b and owners[lines[a]] == owners[lines[b]]:
                    paired[a] = paired[b] = True
    return paired


@compiled
def _on_a_path(
    lines: Lines, owners: NDArray[np.int32], within: NDArray[np.bool_], at_break: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Whether each line can hold some letter, with lines for all the letters before and after."""
    letters, count = within.shape
    able = np.zeros((2, letters, count), np.bool_)
    for way in range(2):
        for done in range(letters):
            j = letters - 1 - done if way else done
            i = j + 1 if way else j - 1
            for b in range(count):
                if not (within[j, b] or at_break[j, b]):
                    continue
                able[way, j, b] = not done or able[way, i, b]
                for step in (-1, 1):
                    a = b + step
                    while at_break[j, b] and not able[way, j, b] and 0 <= a < count:
                        if abs(lines[a] - lines[b]) > NEAR or owners[lines[a]] != owners[lines[b]]:
                            break
                        able[way, j, b] = at_break[i, a] and able[way, i, a]
                        a += step
    useful = np.zeros(count, np.bool_)
    for j in range(letters):
        for b in range(count):
            useful[b] |= able[0, j, b] and able[1, j, b] and at_break[j, b]
    return useful
