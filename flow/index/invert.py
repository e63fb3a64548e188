"""From evidence to postings: every short run of characters that a line may show, with its cost.

A gram is one, two or three characters along any cheap path through a line's columns, so second
guesses are indexed too. Spaces and punctuation are stepped over. A gram may also hold the edge of a
word, which puts whole words before parts, or the end of the line, which finds words cut short.
"""

import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow.lines import MAX_COST, TOP_K
from flow.ragged import Columns, offsets_of, spans

EDGE = ord(" ")
"""Stands for the edge of a word in a gram."""
END = ord("\n")
"""Stands for either end of the line."""

LEVEL_BITS = 4
LEVEL_COST = 4
"""A posting keeps its gram's cost as a level, in steps of this much."""

# The dearest grams that are posted. Going up to 52 and 44 doubled the index and found no more.
_DEAREST = 34
_DEAREST_PAIR = 26
_DEAREST_EDGE = 12
_MOST_FOLLOWERS = 32  # a long run of faint guesses would give a number of grams that is its cube


Integers = NDArray[np.int64]


class _Guesses(NamedTuple):
    """Characters that columns may show, in the order of the columns."""

    column: Integers
    code: NDArray[np.uint32]
    cost: Integers

    def where(self, keep: NDArray[np.bool_]) -> "_Guesses":
        rows = np.flatnonzero(keep)
        return _Guesses(self.column[rows], self.code[rows], self.cost[rows])


def is_separator(character: str) -> bool:
    """Whether grams step over a character: a space, a punctuation mark or a symbol."""
    return unicodedata.category(character)[0] in "ZPS"


def gram_keys(*characters: ArrayLike) -> NDArray[np.uint64]:
    """A 32-bit hash of each gram, given the code points of its first character, second, and so on.

    Two grams that share a key only bring each other's lines as candidates, which are then ranked.
    """
    key = np.zeros(1, np.uint64)
    for codes in characters:
        key = (key + np.asarray(codes, np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    key ^= key >> np.uint64(32)
    key *= np.uint64(0xD6E8FEB86659FD93)
    return key >> np.uint64(32)


def invert(columns: Columns, first_line: int = 0) -> NDArray[np.uint64]:
    """The lines' postings, sorted: ``key << 32 | line << LEVEL_BITS | level``.

    A line has one posting for a gram, at the level of its cheapest path.
    """
    pieces = []
    for characters, lines, costs in _grams(columns):
        places = (lines + first_line) << LEVEL_BITS | costs // LEVEL_COST
        pieces.append(gram_keys(*characters) << np.uint64(32) | places.view(np.uint64))
    ordered = np.sort(np.concatenate(pieces))
    return ordered[np.diff(ordered >> np.uint64(LEVEL_BITS), prepend=~np.uint64(0)) != 0]


def _grams(columns: Columns) -> Iterator[tuple[tuple[ArrayLike, ...], Integers, Integers]]:
    """For each kind of gram: the characters, line and cost of every cheap path."""
    letters, marks, gap, skip = _read_columns(columns)
    offsets, (column, code, cost) = columns.offsets, letters
    line_of = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    line, passed = line_of[column], offsets_of(skip)
    to_start = passed[column] - passed[offsets[line]]
    to_end = passed[offsets[line + 1]] - passed[column + 1]
    before, after = _separator_costs(gap, passed, column)
    before, after = np.minimum(before, to_start), np.minimum(after, to_end)

    marks = marks.where(marks.code != EDGE)
    yield (marks.code,), line_of[marks.column], marks.cost
    yield (code,), line, cost
    rows, costs = _with_edge(cost, before + after)
    yield (EDGE, code[rows], EDGE), line[rows], costs

    a, b, pair_cost = _pairs(letters, line, passed)
    rows = np.flatnonzero(pair_cost <= _DEAREST_PAIR)
    yield (code[a[rows]], code[b[rows]]), line[a[rows]], pair_cost[rows]
    rows, costs = _with_edge(pair_cost, before[a])
    yield (EDGE, code[a[rows]], code[b[rows]]), line[a[rows]], costs
    rows, costs = _with_edge(pair_cost, after[b])
    yield (code[a[rows]], code[b[rows]], EDGE), line[a[rows]], costs

    followers = np.bincount(a, minlength=len(code))
    pair = np.repeat(np.arange(len(a)), followers[b])
    onward = spans(offsets_of(followers)[b], followers[b])
    triple_cost = pair_cost[pair] + (pair_cost - cost[a])[onward]
    rows = np.flatnonzero(triple_cost <= _DEAREST)
    a, b, c, triple_cost = a[pair[rows]], b[pair[rows]], b[onward[rows]], triple_cost[rows]
    yield (code[a], code[b], code[c]), line[a], triple_cost
    rows, costs = _with_edge(triple_cost, to_start[a], _DEAREST_PAIR)
    yield (END, code[a[rows]], code[b[rows]], code[c[rows]]), line[a[rows]], costs
    rows, costs = _with_edge(triple_cost, to_end[c], _DEAREST_PAIR)
    yield (code[a[rows]], code[b[rows]], code[c[rows]], END), line[a[rows]], costs


def _read_columns(
    columns: Columns,
) -> tuple[_Guesses, _Guesses, Integers, Integers]:
    """The letters and the separators; each column's cost as a separator, and as nothing new."""
    classes, costs = columns.classes.ravel(), columns.costs.ravel()
    slots = np.flatnonzero((costs <= _DEAREST) & (classes != 0))
    guesses = _Guesses(slots // TOP_K, classes[slots], costs[slots].astype(np.int64))
    separators = np.bincount(guesses.code) > 0
    separators[separators] = [is_separator(chr(code)) for code in np.flatnonzero(separators)]
    marks, letters = (guesses.where(separators[guesses.code] == kind) for kind in (True, False))
    gap = np.full(len(columns.blank), MAX_COST, np.int64)
    np.minimum.at(gap, marks.column, marks.cost)

    # A letter that fills several columns in a row counts once, where it is likeliest.
    starts = np.zeros(len(gap) + 1, bool)
    starts[columns.offsets] = True
    column, code, cost = letters
    echo = np.zeros(len(column), bool)
    for step in range(1, 2 * TOP_K):
        one = np.flatnonzero(code[:-step] == code[step:])
        one = one[(column[one] + 1 == column[one + step]) & ~starts[column[one + step]]]
        echo[np.where(cost[one] <= cost[one + step], one + step, one)] = True
    skip = np.minimum(gap, columns.blank)
    np.minimum.at(skip, column[echo], cost[echo])
    return letters.where(~echo), marks, gap, skip


def _separator_costs(
    gap: Integers, passed: Integers, column: Integers
) -> tuple[Integers, Integers]:
    """The cost of the cheapest way from each column back to a separator, and on to one.

    It may lead into another line, but is then never cheaper than stopping at this one's end.
    """
    back = np.minimum.accumulate(np.concatenate([[MAX_COST], gap - passed[1:]]))
    on = np.minimum.accumulate(np.append(gap + passed[:-1], passed[-1] + MAX_COST)[::-1])[::-1]
    return back[column] + passed[column], on[column + 1] - passed[column + 1]


def _pairs(
    letters: _Guesses, line: Integers, passed: Integers
) -> tuple[Integers, Integers, Integers]:
    """Each letter, each that can cheaply follow it, and the cost of the path through both."""
    column, _, cost = letters
    apart = line * (_DEAREST + 1)  # puts the next line out of reach
    arrive, leave = passed[column] + apart, passed[column + 1] + apart
    first = np.cumsum(np.bincount(column))[column]
    last = np.searchsorted(arrive, leave + _DEAREST - cost, "right")
    counts = np.clip(last - first, 0, _MOST_FOLLOWERS)
    left, right = np.repeat(np.arange(len(column)), counts), spans(first, counts)
    costs = cost[left] + arrive[right] - leave[left] + cost[right]
    cheap = np.flatnonzero(costs <= _DEAREST)
    return left[cheap], right[cheap], costs[cheap]


def _with_edge(cost: Integers, edge: Integers, most: int = _DEAREST) -> tuple[Integers, Integers]:
    """Which paths are still cheap once they are carried on to an edge, and their new costs."""
    rows = np.flatnonzero((edge <= _DEAREST_EDGE) & (cost + edge <= most))
    return rows, cost[rows] + edge[rows]
