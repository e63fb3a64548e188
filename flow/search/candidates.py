"""The lines that are worth aligning with a term, from a segment's inverted index."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.stages.invert import EDGE, END, gram_keys, is_separator
from flow.store.segment import Segment

Keep = Callable[[NDArray[np.int64]], NDArray[np.bool_]]
"""Given line numbers, says which may be returned."""

Grams = dict[tuple[int, ...], int]
"""Code points, and what a line earns for each level by which it has them cheaper than absent."""

_ABSENT = 13
"""The level that a gram is taken to have in a line that has no posting for it."""
# A wrong letter loses three triples in mid-word, and one and an edge at the end: about the same.
_TRIPLE, _AT_EDGE, _PAIR, _SINGLE = 4, 7, 3, 1
_CUT_SHARE = 0.5
"""Of the grams that lie beyond the end of a line, the share that it is credited with."""
_MOST_CUT = 5
_MOST_LETTERS = 256  # keeps a score within 16 bits


class Candidates(NamedTuple):
    """Lines, best first; lines of equal weight in rising order."""

    lines: NDArray[np.int64]
    weights: NDArray[np.float32]
    """From 0 to 1: how much of the term's grams each line has, and how surely."""


def candidates(segment: Segment, term: str, limit: int, keep: Keep | None = None) -> Candidates:
    """Up to `limit` lines that may show a folded term; with a limit of 0, all that share a gram.

    The longest grams are the rarest and say the most. Shorter ones are read only while too few
    lines have been found.
    """
    limit = limit or segment.info.lines
    letters = [ord(c) for c in term if not is_separator(c)][:_MOST_LETTERS]
    marks = [ord(c) for c in term[:_MOST_LETTERS] if is_separator(c) and not c.isspace()]
    first, *fallbacks = _rounds(letters, marks)
    scores = np.zeros(segment.info.lines, np.uint16)
    most = _add(scores, segment, first)
    if " " not in term:
        _add(scores, segment, _cuts(letters))
    lines = _best(scores, limit, keep)
    for grams in fallbacks:
        if len(lines) < limit:
            most += _add(scores, segment, grams)
            lines = _best(scores, limit, keep)
    return Candidates(lines, np.minimum(scores[lines] / np.float32(max(most, 1)), 1))


def _rounds(letters: list[int], marks: list[int]) -> list[Grams]:
    """The term's grams, in the order in which they are read."""
    word = [EDGE, *letters, EDGE]
    triples: Grams = {
        gram: _AT_EDGE if EDGE in gram else _TRIPLE
        for gram in zip(word, word[1:], word[2:], strict=False)
    }
    pairs: Grams = dict.fromkeys(pairwise(letters), _PAIR)
    singles: Grams = {(letter,): _SINGLE for letter in letters}
    signs: Grams = {(mark,): _TRIPLE for mark in marks}
    if len(letters) > 2:
        return [triples, pairs, singles]
    # In a term as short as "c++" or "5%", the signs are much of what tells lines apart.
    return [triples | signs | pairs, singles] if pairs else [triples | signs, singles]


def _cuts(letters: list[int]) -> Grams:
    """The grams of a word that has lost its first or last letters with the end of the line."""
    grams: Grams = {}
    for lost in range(1, min(len(letters) - 3, _MOST_CUT) + 1):
        credit = round(_CUT_SHARE * (_AT_EDGE + lost * _TRIPLE))
        grams[END, *letters[lost:][:3]] = grams[*letters[:-lost][-3:], END] = credit
    return grams


def _add(scores: NDArray[np.uint16], segment: Segment, grams: Grams) -> int:
    """Credit the lines that have some grams. Returns the most that a line can have earned."""
    keys = np.array([gram_keys(*gram)[0] for gram in grams], np.uint64)
    for (lines, levels), weight in zip(segment.postings.lists(keys), grams.values(), strict=True):
        np.add.at(scores, lines, (_ABSENT - levels) * np.uint16(weight))
    return _ABSENT * sum(grams.values())


def _best(scores: NDArray[np.uint16], limit: int, keep: Keep | None) -> NDArray[np.int64]:
    """The best lines that may be kept. Filters can be dear, so they see few more than needed."""
    lines = np.flatnonzero(scores > 0)
    found = scores[lines]
    at_least = np.cumsum(np.bincount(found)[::-1])[::-1]
    kept, seen, wanted = np.empty(0, np.int64), 0, limit
    while len(kept) < limit and seen < len(lines):
        good = np.flatnonzero(found >= max(int(np.count_nonzero(at_least >= wanted)) - 1, 0))
        batch = lines[good[np.argsort(~found[good], kind="stable")[seen:wanted]]]
        kept = np.concatenate([kept, batch[keep(batch)] if keep else batch])
        seen, wanted = wanted, wanted * 8
    return kept[:limit]
