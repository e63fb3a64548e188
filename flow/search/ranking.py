"""The second stage of a search: answer the shortlisted sources, the most promising first.

A source's answers depend on its own lines and on the query, and on nothing else. Once no bound
that is left can match the last of the best hits, these are the best of the whole segment.
"""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from flow.config.search import SearchSettings
from flow.index.pattern import Floats
from flow.index.traits import TIMED
from flow.numeric.ragged import Numbers
from flow.search.dates import days_of
from flow.search.inquiry import Inquiry
from flow.search.match.combine import answer
from flow.search.match.matches import MATCH, Matches
from flow.search.match.terms import Offer
from flow.search.shortlist import Shortlist
from flow.search.stretches import Stretches, cut

if TYPE_CHECKING:
    from flow.store.snapshot import LiveSegment

_GROWTH = 4
_VIDEOS_AT_ONCE = 32
_MOST_SOURCES = 4096  # in one round


class Ranking:
    """One segment's answers to one query, found as they are needed."""

    def __init__(self, live: "LiveSegment", inquiry: Inquiry, listed: Shortlist) -> None:
        self._live, self._inquiry, self._listed = live, inquiry, listed
        self._segment = segment = live.segment
        first, stop = (segment.first_lines[listed.sources + n].astype(np.int32) for n in (0, 1))
        self._work = Stretches(first, stop, listed.bounds, listed.proven)
        self._waiting = np.ones(len(first), bool)
        self._uncut = self._waiting & False
        if any(len(each.lines) for each in listed.timed.values()):
            self._uncut = segment.traits_of(first)["flags"] & TIMED > 0
        self._found = 0

    def best(self, rivals: Floats) -> Matches:
        """The segment's answers that are within the limit, or tie with the last that is.

        `rivals` are the scores of other segments' hits, which count towards the limit too.
        """
        if self._inquiry.scope.by_date:
            return self._newest()
        settings = self._inquiry.scope.settings
        rounds = [np.empty((0, len(self._inquiry.query.wanted)), MATCH)]
        lowest, sizes = last_score(rivals, settings.limit), _round_sizes(settings)
        size = next(sizes)
        while len(hopeful := np.flatnonzero(self._waiting & (self._work.bounds >= lowest))):
            if len(hopeful) > size * 5 // 4:
                hopeful = hopeful[np.argpartition(-self._work.bounds[hopeful], size)[:size]]
            if settings.limit and self._cut_videos(hopeful):
                continue
            rounds.append(self._answer(hopeful))
            rivals = np.append(rivals, rounds[-1]["score"][:, 0])
            lowest, size = last_score(rivals, settings.limit), next(sizes)
        return np.concatenate([rows[rows["score"][:, 0] >= lowest] for rows in rounds], dtype=MATCH)

    def _newest(self) -> Matches:
        """The answers from the newest sources, in whole days, enough to fill the limit."""
        settings, days = self._inquiry.scope.settings, days_of(self._live, self._listed.sources)
        rounds = [np.empty((0, len(self._inquiry.query.wanted)), MATCH)]
        waiting, size, last_day = np.argsort(-days, kind="stable"), settings.candidates, 0
        while len(waiting := waiting[days[waiting] >= last_day]):
            some, waiting = waiting[:size], waiting[size:]
            rounds.append(self._answer(some))
            if not last_day and 0 < settings.limit <= self._found:
                last_day = days[some[-1]]
            size = min(size * _GROWTH, _MOST_SOURCES)
        return np.concatenate(rounds, dtype=MATCH)

    @property
    def counted(self) -> int:
        """The hits that have been found or proven so far."""
        return self._found + int(np.count_nonzero(self._waiting & self._work.proven))

    def count(self, most: int) -> None:
        """Go on until all hits are `counted`, or more than `most`."""
        size = self._inquiry.scope.settings.candidates
        while (lacking := most + 1 - self.counted) > 0:
            size = min(size * _GROWTH, _MOST_SOURCES, 2 * lacking + size)
            if not len(doubtful := np.flatnonzero(self._waiting & ~self._work.proven)[-size:]):
                break
            # A video may hold any number of hits, so the next are cut only when nothing else waits.
            if len(ready := doubtful[~self._uncut[doubtful]]):
                self._answer(ready)
            else:
                self._cut_videos(doubtful[:_VIDEOS_AT_ONCE])

    def _cut_videos(self, rows: Numbers) -> bool:
        """Replace the whole videos among some rows by their stretches. Returns whether any was."""
        if not len(rows := np.sort(rows[self._uncut[rows]])):
            return False
        more = cut(self._segment, self._inquiry.query, self._listed, self._work, rows)
        self._waiting[rows] = False
        pairs: Iterable[Any] = zip(self._work, more, strict=True)
        self._work = Stretches._make(map(np.concatenate, pairs))
        self._waiting = np.append(self._waiting, np.ones(len(more.first), bool))
        self._uncut = np.append(self._uncut, np.zeros(len(more.first), bool))
        return True

    def _answer(self, rows: Numbers) -> Matches:
        rows = rows[self._work.first[rows].argsort()]

        def narrowed(offers: list[Offer]) -> list[Offer]:
            return [
                Offer(spelling, *(some[self._work.rows_in(rows, some)] for some in lines))
                for spelling, *lines in offers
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
    """How many sources to rank in each round.

    About twice the limit usually settles a search. The rounds start small because, on an object
    store, each source costs a request.
    """
    if limit := min(settings.limit, _MOST_SOURCES):
        yield from (limit + limit // 4, limit - limit // 4, limit - limit // 4, 2 * limit)
    size = max(settings.candidates, limit) if limit else _MOST_SOURCES
    while True:
        yield (size := min(size, _MOST_SOURCES))
        size *= _GROWTH
