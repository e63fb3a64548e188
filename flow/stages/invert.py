"""From evidence to postings: every short run of characters that a line may show, with its cost.

A gram is one, two or three characters along any cheap path through a line's columns, so second
guesses are indexed too. Spaces and punctuation are stepped over. A three-character gram may also
begin or end with the edge of a word, which lets whole words come before parts of words.
"""

import unicodedata
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow.lines import MAX_COST, TOP_K
from flow.ragged import Columns, spans

EDGE = ord(" ")
"""Stands for the edge of a word in a gram."""

LEVEL_BITS = 4
LEVEL_COST = 4
"""A posting keeps its gram's cost as a level, in steps of this much."""

_DEAREST = 52
_DEAREST_PAIR = 44
_DEAREST_EDGE = 24
_MOST_FOLLOWERS = 32  # a long run of faint guesses would give a number of grams that is its cube
_CODE_BITS = np.uint64(21)


class _Guesses(NamedTuple):
    """Characters that columns may show, in the order of the columns."""

    column: NDArray[np.int64]
    code: NDArray[np.uint32]
    cost: NDArray[np.int64]

    def where(self, keep: NDArray[np.bool_]) -> "_Guesses":
        rows = np.flatnonzero(keep)
        return _Guesses(self.column[rows], self.code[rows], self.cost[rows])


def is_separator(character: str) -> bool:
    """Whether grams step over a character: a space, a punctuation mark or a symbol."""
    return unicodedata.category(character)[0] in "ZPS"


def gram_keys(*characters: ArrayLike) -> NDArray[np.uint64]:
    """A 32-bit hash of each gram, given the code points of its first, second and third character.

    Two grams that share a key only bring each other's lines as candidates, which are then ranked.
    """
    key = np.zeros(1, np.uint64)
    for codes in characters:
        key = key << _CODE_BITS | np.asarray(codes, np.uint64)
    key *= np.uint64(0x9E3779B97F4A7C15)
    key ^= key >> np.uint64(32)
    key *= np.uint64(0xD6E8FEB86659FD93)
    return key >> np.uint64(32)


def invert(columns: Columns, first_line: int = 0) -> NDArray[np.uint64]:
    """The lines' postings, sorted: ``key << 32 | line << LEVEL_BITS | level``.

    A line has one posting for a gram, at the level of its cheapest path.
    """
    letters, marks, gap, skip = _read_columns(columns)
    line_of = np.repeat(np.arange(len(columns.offsets) - 1), np.diff(columns.offsets))
    passed = np.concatenate([[0], np.cumsum(skip)])
    column, code, cost = letters
    line = line_of[column]
    before, after = (side[column] for side in _edge_costs(gap, passed, columns.offsets, line_of))

    left, right, between = _pairs(letters, line, passed)
    pair_cost = cost[left] + between + cost[right]
    followers = np.bincount(left, minlength=len(code))
    pair = np.repeat(np.arange(len(left)), followers[right])
    onward = spans((np.cumsum(followers) - followers)[right], followers[right])
    triple_cost = pair_cost[pair] + (pair_cost - cost[left])[onward]
    cheap = np.flatnonzero(triple_cost <= _DEAREST)
    pair, onward, triple_cost = pair[cheap], onward[cheap], triple_cost[cheap]

    postings = []

    def post(keys: NDArray[np.uint64], lines: NDArray[np.int64], costs: NDArray[np.int64]) -> None:
        places = (lines + first_line) << LEVEL_BITS | costs // LEVEL_COST
        postings.append(keys << np.uint64(32) | places.view(np.uint64))

    a, b, pair_line = code[left], code[right], line[left]
    post(gram_keys(a[pair], b[pair], b[onward]), pair_line[pair], triple_cost)
    rows = np.flatnonzero(pair_cost <= _DEAREST_PAIR)
    post(gram_keys(a[rows], b[rows]), pair_line[rows], pair_cost[rows])
    rows = _at_edge(pair_cost, before[left])
    post(gram_keys(EDGE, a[rows], b[rows]), pair_line[rows], (pair_cost + before[left])[rows])
    rows = _at_edge(pair_cost, after[right])
    post(gram_keys(a[rows], b[rows], EDGE), pair_line[rows], (pair_cost + after[right])[rows])
    rows = _at_edge(cost, before + after)
    post(gram_keys(EDGE, code[rows], EDGE), line[rows], (cost + before + after)[rows])
    for single in (letters, marks):
        single = single.where((single.cost <= _DEAREST_PAIR) & (single.code != EDGE))
        post(gram_keys(single.code), line_of[single.column], single.cost)

    ordered = np.sort(np.concatenate(postings))
    return ordered[np.diff(ordered >> np.uint64(LEVEL_BITS), prepend=~np.uint64(0)) != 0]


def _read_columns(
    columns: Columns,
) -> tuple[_Guesses, _Guesses, NDArray[np.int64], NDArray[np.int64]]:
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


def _edge_costs(
    gap: NDArray[np.int64],
    passed: NDArray[np.int64],
    offsets: NDArray[np.int64],
    line_of: NDArray[np.int64],
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each column, the cost of a word's starting just before it, and ending just after it."""
    opening, closing = -passed[offsets[line_of]], passed[offsets[line_of + 1]]
    opening[1:] = np.minimum(opening[1:], np.minimum.accumulate(gap - passed[1:])[:-1])
    closing[:-1] = np.minimum(
        closing[:-1], np.minimum.accumulate((gap + passed[:-1])[::-1])[-2::-1]
    )
    return opening + passed[:-1], closing - passed[1:]


def _pairs(
    letters: _Guesses, line: NDArray[np.int64], passed: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """Each letter, each that can cheaply follow it, and the cost of the columns between them."""
    column, _, cost = letters
    apart = line * (_DEAREST + 1)  # puts the next line out of reach
    arrive, leave = passed[column] + apart, passed[column + 1] + apart
    first = np.cumsum(np.bincount(column))[column]
    last = np.searchsorted(arrive, leave + _DEAREST - cost, "right")
    counts = np.clip(last - first, 0, _MOST_FOLLOWERS)
    left, right = np.repeat(np.arange(len(column)), counts), spans(first, counts)
    between = arrive[right] - leave[left]
    cheap = np.flatnonzero(cost[left] + between + cost[right] <= _DEAREST)
    return left[cheap], right[cheap], between[cheap]


def _at_edge(cost: NDArray[np.int64], edge_cost: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.flatnonzero((edge_cost <= _DEAREST_EDGE) & (cost + edge_cost <= _DEAREST))
