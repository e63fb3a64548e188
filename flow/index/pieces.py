"""The lines over which a term may run, by the grams that cross their breaks.

Such a match must have every one of its grams, each on the line of its middle letter. The index
does not say which line a gram crosses into, so any other line of the source is taken to be able to.
"""

import numpy as np
from numpy.typing import NDArray

from flow.index.candidates import Lines, costs_of, union
from flow.index.grams import LEAST_COST, LIMIT
from flow.index.lists import Lists
from flow.index.pattern import Pattern
from flow.lines import COST_STEPS
from flow.numeric.compiled import compiled


def pieces(lists: Lists, pattern: Pattern, owners: NDArray[np.int32], most: int) -> Lines:
    """Lines that may hold a piece of a match in which no gram has a stored cost over `most`."""
    windows = pattern.centred

    def broken(key: int, extra: int) -> Lines:
        lines, codes = lists[key + 1]
        return lines[codes < int(np.count_nonzero(most - extra >= LEAST_COST))]

    crossing = [union([broken(*gram) for gram in window.grams]) for window in windows]
    # Most lines have no partner in their source, and the long lists are not probed for those.
    paired = [np.zeros(len(members), bool) for members in crossing]
    for n in range(len(windows) - 1):
        for one, other in ((n, n + 1), (n + 1, n)):
            _pair(crossing[one], crossing[other], owners, paired[one])
    crossing = [members[keep] for members, keep in zip(crossing, paired, strict=True)]
    if not len(lines := union(crossing)):
        return lines
    at_break = np.zeros((len(windows), len(lines)), bool)
    for row, members in zip(at_break, crossing, strict=True):
        row[lines.searchsorted(members)] = True
    within = costs_of(lists, windows, lines) <= most
    for end, inside in zip((0, -1), pattern.inside, strict=True):
        within[end] |= inside * COST_STEPS < LIMIT  # the word need not have an edge there
    return lines[_on_a_path(lines, owners, within, at_break)]


def sources_with_grams(
    lists: Lists, pattern: Pattern, owners: NDArray[np.int32]
) -> NDArray[np.bool_]:
    """Whether each source has all of a term's runs of three letters, in lines or over breaks.

    Beside a wildcard the grams are unknown, so any line of such a source may hold a piece.
    """
    able = np.ones(owners[-1] + 1, bool)
    for window in pattern.inner:
        lines = union([lists[key + broken].lines for key, _ in window.grams for broken in (0, 1)])
        able &= np.bincount(owners[lines], minlength=len(able)) > 0
    return able


@compiled
def _pair(lines: Lines, others: Lines, owners: NDArray[np.int32], out: NDArray[np.bool_]) -> None:
    """Mark each of some lines whose source also has one of `others`."""
    other = 0
    for n in range(len(lines)):
        while other < len(others) and owners[others[other]] < owners[lines[n]]:
            other += 1
        out[n] |= other < len(others) and owners[others[other]] == owners[lines[n]]


@compiled
def _on_a_path(
    lines: Lines, owners: NDArray[np.int32], within: NDArray[np.bool_], at_break: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Whether each line can be part of a match that runs over several lines.

    It must hold some letter of the term, while its source has lines for all the letters before and
    after that one.
    """
    letters, count = within.shape
    able = np.zeros((2, letters, count), np.bool_)
    for way in range(2):
        for done in range(letters):
            j = letters - 1 - done if way else done
            i = j + 1 if way else j - 1
            stop = arriving = 0
            for b in range(count):
                if b == stop:  # a source begins: count its lines that can hand the match on
                    arriving = 0
                    while done and stop < count and owners[lines[stop]] == owners[lines[b]]:
                        arriving += at_break[i, stop] and able[way, i, stop]
                        stop += 1
                if within[j, b] or at_break[j, b]:
                    able[way, j, b] = (
                        not done or able[way, i, b] or (at_break[j, b] and arriving > 0)
                    )
    useful = np.zeros(count, np.bool_)
    for j in range(letters):
        for b in range(count):
            useful[b] |= able[0, j, b] and able[1, j, b] and at_break[j, b]
    return useful
