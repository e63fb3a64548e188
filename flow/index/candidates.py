"""The lines that are worth aligning with a term, from a segment's inverted index."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.index.invert import EDGE, END, gram_keys, is_separator
from flow.search.rank.spelling import is_unspaced
from flow.store.segment import Segment

Keep = Callable[[NDArray[np.int64]], NDArray[np.bool_]]
"""Given line numbers, says which may be returned."""

Grams = dict[tuple[int, ...], int]
"""Code points, and what a line earns for each level by which it has them cheaper than absent."""

_ABSENT = 13
"""The level that a gram is taken to have in a line that has no posting for it."""
_WEIGHTS = {3: 4, 2: 3, 1: 1}
"""Of a run of so many letters."""
_AT_EDGE = 7  # so a wrong letter costs about the same at a word's end as in its middle
_COMPLETE = 8
"""For having all the runs. It puts a part of a word before words that only begin like it."""
_CUT_SHARE = 0.5
"""Of the grams that lie beyond the end of a line, the share that it is credited with."""
_MOST_CUT = 5
_SURE = 0.8
_SAMPLING = 64
_MOST_LETTERS = 256  # keeps a score within 16 bits


class Candidates(NamedTuple):
    """Lines, best first; lines of equal weight in rising order."""

    lines: NDArray[np.int64]
    weights: NDArray[np.float32]
    """From 0 to 1: how much of the term's grams each line has, and how surely."""


def candidates(
    segment: Segment, term: str, limit: int, keep: Keep | None = None, least: float = 0.0
) -> Candidates:
    """Up to `limit` lines that may show a folded term; with a limit of 0, all that share a gram.

    The longest grams are the rarest and say the most. Shorter ones are read only while too few
    lines have been found, and not at all if the lines must have a weight above `least`.
    """
    return _score(segment, term, limit or segment.info.lines, keep, least).best()


def sources_with_all(segment: Segment, terms: Iterable[str], least: float) -> NDArray[np.bool_]:
    """Whether each source has, for every term, a line with a weight above `least`."""
    passing = np.ones(segment.info.sources, bool)
    for term in terms:
        lines = _score(segment, term, segment.info.lines, None, least).passing()
        passing &= np.bincount(segment.source_of(lines), minlength=len(passing)) > 0
    return passing


def _score(segment: Segment, term: str, limit: int, keep: Keep | None, least: float) -> "_Tally":
    letters = [ord(c) for c in term if not is_separator(c)][:_MOST_LETTERS]
    tally = _Tally(segment, limit, keep, least)
    if len(letters) < 3:  # in "c++" or "5%", the signs are much of what tells lines apart
        signs = (c for c in term[:_MOST_LETTERS] if is_separator(c) and not c.isspace())
        tally.add({(ord(sign),): _AT_EDGE for sign in signs})
    tally.add(_edges(letters))
    if " " not in term:
        tally.add(_cuts(letters), counted=False)
    # Most lines hold any one letter, so its list is spared if it is a word often enough.
    if len(letters) == 1 and np.count_nonzero(tally.best().weights >= _SURE) == limit:
        return tally
    longest = min(len(letters), 3)
    tally.add(_runs(letters, longest), bonus=_COMPLETE)
    for length in reversed(range(1, longest)):
        if not least and len(tally.best().lines) < limit:
            tally.add(_runs(letters, length))
    return tally


def _runs(letters: list[int], length: int) -> Grams:
    starts = range(len(letters) - length + 1) if letters else ()
    return {tuple(letters[start:][:length]): _WEIGHTS[length] for start in starts}


def _edges(letters: list[int]) -> Grams:
    """The grams of the term as a whole word. They count for little where words have no spaces."""
    if not letters:
        return {}
    word = [EDGE, *letters, EDGE]
    ends = {tuple(word[:3]): letters[0], tuple(word[-3:]): letters[-1]}
    return {gram: 1 if is_unspaced(chr(letter)) else _AT_EDGE for gram, letter in ends.items()}


def _cuts(letters: list[int]) -> Grams:
    """The grams of a word that has lost its first or last letters with the end of the line."""
    grams: Grams = {}
    for lost in range(1, min(len(letters) - 3, _MOST_CUT) + 1):
        credit = round(_CUT_SHARE * (_AT_EDGE + lost * _WEIGHTS[3]))
        grams[END, *letters[lost:][:3]] = grams[*letters[:-lost][-3:], END] = credit
    return grams


class _Tally:
    """What each line of a segment has earned."""

    def __init__(self, segment: Segment, limit: int, keep: Keep | None, least: float) -> None:
        self._limit = limit
        self._postings, self._keep, self._least = segment.postings, keep, least
        self._scores = np.zeros(segment.info.lines, np.uint16)
        self._most = 0
        self._best: Candidates | None = None

    def add(self, grams: Grams, *, bonus: int = 0, counted: bool = True) -> None:
        """Credit the lines that have some grams, and give `bonus` to those that have them all.

        Unless they are `counted`, a perfect line is not expected to have them.
        """
        if not grams:
            return
        self._best = None
        keys = np.concatenate([gram_keys(*gram) for gram in grams])
        common, worst = np.empty(0, np.int64), np.empty(0, np.uint8)
        lists = zip(self._postings.lists(keys), grams.values(), strict=True)
        for n, ((lines, levels), weight) in enumerate(lists):
            np.add.at(self._scores, lines, (_ABSENT - levels) * np.uint16(weight))
            if bonus and (n == 0 or not len(lines)):
                common, worst = lines, levels
            elif bonus:
                places = np.searchsorted(lines[:-1], common)
                shared = np.flatnonzero(lines[places] == common)
                common, worst = common[shared], np.maximum(worst[shared], levels[places[shared]])
        np.add.at(self._scores, common, (_ABSENT - worst) * np.uint16(bonus))
        self._most += _ABSENT * (sum(grams.values()) + bonus) * counted

    def passing(self) -> NDArray[np.int64]:
        """The lines that weigh enough, in rising order."""
        return np.flatnonzero(self._scores > int(self._least * self._most))

    def best(self) -> Candidates:
        """The best lines that weigh enough and may be kept."""
        if self._best is None:
            lines = self._best_lines()
            weights = self._scores[lines] / np.float32(max(self._most, 1))
            self._best = Candidates(lines, np.minimum(weights, 1))
        return self._best

    def _best_lines(self) -> NDArray[np.int64]:
        """Go down the scores in growing bands, set by a sample: most lines that score are weak."""
        least = int(self._least * self._most)
        sample = np.sort(self._scores[::_SAMPLING])[::-1]
        kept, place, ceiling = np.empty(0, np.int64), 2 * self._limit // _SAMPLING + 8, None
        while len(kept) < self._limit and ceiling != least:
            floor = max(least, int(sample[place:].max(initial=0)) - 1)
            if floor != ceiling:
                band = np.flatnonzero(self._scores > floor)
                band = band if ceiling is None else band[self._scores[band] <= ceiling]
                kept = np.concatenate([kept, self._first_of(band, self._limit - len(kept))])
            place, ceiling = place * 16, floor
        return kept

    def _first_of(self, lines: NDArray[np.int64], count: int) -> NDArray[np.int64]:
        """The best of some lines that may be kept. A filter can be dear, so it sees few more."""
        ranked = lines[np.argsort(~self._scores[lines], kind="stable")]
        if not self._keep:
            return ranked[:count]
        kept, seen, wanted = ranked[:0], 0, count
        while len(kept) < count and seen < len(ranked):
            batch = ranked[seen:wanted]
            kept, seen, wanted = np.append(kept, batch[self._keep(batch)]), wanted, wanted * 8
        return kept[:count]
