"""The second stage of a search: answer the shortlisted sources, the most promising first.

A source's answers depend on its own lines and on the query, and on nothing else. Once no bound
that is left can match the last of the best hits, these are the best of the whole segment.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from flow.config.search import SearchSettings
from flow.index.pattern import Floats
from flow.ragged import Numbers, spans
from flow.search.dates import days_of
from flow.search.inquiry import Inquiry
from flow.search.match.combine import answer
from flow.search.match.matches import MATCH, Matches
from flow.search.match.terms import Offer
from flow.search.shortlist import Shortlist

if TYPE_CHECKING:
    from flow.store.segment import Segment

_GROWTH = 4
_MOST_SOURCES = 4096  # in one round


class Ranking:
    """One segment's answers to one query, found as they are needed."""

    def __init__(self, segment: "Segment", inquiry: Inquiry, listed: Shortlist) -> None:
        self._segment, self._inquiry, self._listed = segment, inquiry, listed
        self._waiting = np.ones(len(listed.sources), bool)
        self._found = 0

    def best(self, rivals: Floats) -> Matches:
        """The answers that are within the limit, or tie with the last that is, beside other
        segments' hits with the scores `rivals`.
        """
        if self._inquiry.scope.by_date:
            return self._newest()
        settings, bounds = self._inquiry.scope.settings, self._listed.bounds
        rounds = [np.empty((0, len(self._inquiry.query.wanted)), MATCH)]
        lowest, sizes = last_score(rivals, settings.limit), _round_sizes(settings)
        while len(hopeful := np.flatnonzero(self._waiting & (bounds >= lowest))):
            if len(hopeful) > (size := next(sizes)) * 5 // 4:
                hopeful = np.sort(hopeful[np.argpartition(-bounds[hopeful], size)[:size]])
            rounds.append(self._answer(hopeful))
            rivals = np.append(rivals, rounds[-1]["score"][:, 0])
            lowest = last_score(rivals, settings.limit)
        return np.concatenate([rows[rows["score"][:, 0] >= lowest] for rows in rounds], dtype=MATCH)

    def _newest(self) -> Matches:
        """The answers of the latest days, which are whole, and enough to fill the limit."""
        settings, days = self._inquiry.scope.settings, days_of(self._segment, self._listed.sources)
        rounds = [np.empty((0, len(self._inquiry.query.wanted)), MATCH)]
        waiting, size, last_day = np.argsort(-days, kind="stable"), settings.candidates, 0
        while len(waiting := waiting[days[waiting] >= last_day]):
            some, waiting = waiting[:size], waiting[size:]
            rounds.append(self._answer(np.sort(some)))
            if not last_day and 0 < settings.limit <= self._found:
                last_day = days[some[-1]]
            size = min(size * _GROWTH, _MOST_SOURCES)
        return np.concatenate(rounds, dtype=MATCH)

    @property
    def counted(self) -> int:
        """The hits that have been found or proven so far."""
        return self._found + int(np.count_nonzero(self._waiting & self._listed.proven))

    def count(self, most: int) -> None:
        """Go on until all hits are `counted`, or more than `most`."""
        size = self._inquiry.scope.settings.candidates
        doubtful = np.flatnonzero(self._waiting & ~self._listed.proven)
        while len(doubtful) and (lacking := most + 1 - self.counted) > 0:
            size = min(size * _GROWTH, _MOST_SOURCES, 2 * lacking + size)
            self._answer(doubtful[:size])
            doubtful = doubtful[size:]

    def _answer(self, rows: Numbers) -> Matches:
        sources, firsts = self._listed.sources[rows], self._segment.first_lines
        ends = np.array([firsts[sources], firsts[sources + 1]], np.int32)

        def narrowed(offers: list[Offer]) -> list[Offer]:
            return [
                Offer(each.spelling, *(_within(lines, ends) for lines in each[1:]))
                for each in offers
            ]

        offers = {term: narrowed(each) for term, each in self._listed.offers.items()}
        answers = answer(
            self._segment, self._inquiry, offers, [*map(narrowed, self._listed.exclusions)]
        )
        self._waiting[rows] = False
        self._found += len(answers)
        return answers


def last_score(scores: Floats, limit: int) -> float:
    """The score that a hit needs to be within the limit."""
    return float(np.partition(scores, -limit)[-limit]) if 0 < limit <= len(scores) else 0.0


def _round_sizes(settings: SearchSettings) -> Iterator[int]:
    """Sources for each round. About twice the limit usually settles a search, and on an object
    store each one more is a request.
    """
    if limit := min(settings.limit, _MOST_SOURCES):
        yield from (limit + limit // 4, limit - limit // 4, limit - limit // 4)
    size = max(settings.candidates, limit) if limit else _MOST_SOURCES
    while True:
        yield (size := min(size, _MOST_SOURCES))
        size *= _GROWTH


def _within(lines: np.ndarray, ends: np.ndarray) -> np.ndarray:
    if not len(lines):
        return lines
    first, stop = np.searchsorted(lines, ends)
    return lines[spans(first, stop - first)]
