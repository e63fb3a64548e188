"""The lines that are worth aligning with a term, from a segment's inverted index."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.stages.invert import EDGE, gram_keys, is_separator
from flow.store.segment import Segment

Keep = Callable[[NDArray[np.int64]], NDArray[np.bool_]]
"""Given line numbers, says which may be returned."""

_ABSENT = 20
"""The level that a gram is taken to have in a line that has no posting for it."""
_TRIPLE, _AT_EDGE, _PAIR, _SINGLE = 4, 2, 3, 1
_CHEAP_POSTINGS = 60_000
_MOST_GRAMS = 256


class Candidates(NamedTuple):
    """Lines, best first; lines of equal weight in rising order."""

    lines: NDArray[np.int64]
    weights: NDArray[np.float32]
    """From 0 to 1: how much of the term's grams each line has, and how surely."""


def candidates(segment: Segment, term: str, limit: int, keep: Keep | None = None) -> Candidates:
    """Up to `limit` lines that may show a folded term; with a limit of 0, all that share a gram.

    The longest grams are the rarest and say the most. Shorter ones are added while their lists
    are cheap to read, or while too few lines have been found.
    """
    limit = limit or segment.info.lines
    scores = np.zeros(segment.info.lines, np.uint16)
    lines, most, spent = np.empty(0, np.int64), 0, 0
    for essential, grams in _rounds(term):
        found = segment.postings.find(np.concatenate([gram_keys(*gram) for gram in grams]))
        spent += int(found["count"].sum())
        if not essential and spent > _CHEAP_POSTINGS and len(lines) >= limit:
            break
        for (_, first, count), weight in zip(found.tolist(), grams.values(), strict=True):
            listed, levels = segment.postings.read(first, count)
            scores[listed] += (_ABSENT - levels) * np.uint16(weight)
            most += _ABSENT * weight
        lines = _best(scores, limit, keep)
    return Candidates(lines, scores[lines] / np.float32(max(most, 1)))


def _rounds(term: str) -> list[tuple[bool, dict[tuple[int, ...], int]]]:
    """The term's grams with their weights, longest first, and whether a round must be read."""
    letters = [ord(c) for c in term if not is_separator(c)][:_MOST_GRAMS]
    marks = {(ord(c),): _PAIR for c in term[:_MOST_GRAMS] if is_separator(c) and not c.isspace()}
    word = [EDGE, *letters, EDGE]
    triples = {
        gram: _AT_EDGE if EDGE in gram else _TRIPLE
        for gram in zip(word, word[1:], word[2:], strict=False)
    }
    pairs = dict.fromkeys(zip(letters, letters[1:], strict=False), _PAIR)
    singles = {(letter,): _SINGLE for letter in letters}
    rounds = [
        (True, triples),
        (len(letters) < 3, marks),
        (len(letters) == 2, pairs),
        (False, singles),
    ]
    return [(essential, dict(grams.items())) for essential, grams in rounds if grams]


def _best(scores: NDArray[np.uint16], limit: int, keep: Keep | None) -> NDArray[np.int64]:
    lines = np.flatnonzero(scores > 0)
    if keep:
        lines = lines[keep(lines)]
    found = scores[lines]
    if len(lines) > limit:
        lines = lines[found >= np.partition(found, -limit)[-limit]]
    return lines[np.argsort(~scores[lines], kind="stable")[:limit]]
