"""A search of a store: from a typed query to hits.

Each segment gives a shortlist from its index, and then ranks it. The hits are the same, in the same
order, whatever the segments, the limit, or the place where that is done.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from flow.config.search import SearchSettings
from flow.errors import QueryError, UsageError
from flow.index.pattern import Floats
from flow.numeric.ragged import Numbers
from flow.search.copies import copies_among
from flow.search.dates import days_of
from flow.search.describe import best_hits
from flow.search.filters import filters_of
from flow.search.hits import Hit
from flow.search.inquiry import MOST_COUNTED, Inquiry, Scope, alphabet_for, is_small, override
from flow.search.match.matches import Matches
from flow.search.ranking import Ranking
from flow.search.shortlist import shortlist

if TYPE_CHECKING:
    from flow.store.snapshot import LiveSegment, Snapshot

_LARGE = 200_000  # lines; a smaller segment's time goes to Python, which threads do not share
_THREADS = 4

Answers = dict["LiveSegment", Matches]
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Results(NamedTuple):
    """The answer to a query."""

    hits: list[Hit]
    counted: int
    """If the scope says so: all the hits, or more than MOST_COUNTED of them."""

    @property
    def total(self) -> int:
        """How many hits there are, up to MOST_COUNTED."""
        return min(self.counted, MOST_COUNTED)

    @property
    def is_exact(self) -> bool:
        """False if there are more than `total`."""
        return self.counted <= MOST_COUNTED


class Scores(NamedTuple):
    """The score of each of a segment's hits, with the number of its source."""

    sources: Numbers
    scores: Floats


def search(
    snapshot: "Snapshot",
    query: str,
    settings: SearchSettings | None = None,
    *,
    offset: int = 0,
    **options: Any,
) -> list[Hit]:
    """The hits for a query, best first. `options` are those of `scope_of`."""
    return results(snapshot, query, scope_of(snapshot, settings, **options), offset).hits


def scope_of(
    snapshot: "Snapshot",
    settings: SearchSettings | None = None,
    *,
    limit: int | None = None,
    min_score: float | None = None,
    rank: str | None = None,
    sort: str | None = None,
    every: bool = False,
    collapse: bool = False,
    exhaustive: bool = False,
    counted: bool = False,
    **narrowing: Any,
) -> Scope:
    """Check a search's options.

    `limit`, `min_score` and `rank` override the settings. `sort` is "score" or "date". `collapse`
    shows one of the sources that have the same bytes. The rest are those of `filters_of`.
    """
    if sort not in (None, "score", "date"):
        raise UsageError(f"hits cannot be sorted by {sort!r}: choose score or date")
    settings = override(settings, limit=limit, min_score=min_score, rank=rank)
    filters = filters_of(snapshot, **narrowing)
    hidden, copies = copies_among(snapshot, filters) if collapse else ({}, {})
    filters = replace(filters, hidden=hidden)
    return Scope(settings, filters, every, exhaustive, counted, sort == "date", copies)


def results(snapshot: "Snapshot", text: str, scope: Scope, offset: int = 0) -> Results:
    """The hits from `offset` on: one for a still, and one for each appearance in a video."""
    scope = scope.reaching(offset)
    answers, counted = _answers(snapshot, text, scope)
    return Results(best_hits(text, answers, offset, scope), counted)


def scores(snapshot: "Snapshot", text: str, scope: Scope) -> list[Scores]:
    """The score and source of each hit, by segment. That is much quicker than `results`."""
    return list(map(source_scores, _answers(snapshot, text, scope)[0].values()))


def hits_by_day(snapshot: "Snapshot", text: str, scope: Scope) -> Counter[int]:
    """How many of the hits have each `day_number`."""
    answers = _answers(snapshot, text, scope)[0].items()
    days = (days_of(live, rows["source"][:, 0]).tolist() for live, rows in answers)
    return Counter(day for some in days for day in some)


def all_answers(snapshot: "Snapshot", text: str, scope: Scope) -> Answers:
    """Each segment's answers, however many there are."""
    return _answers(snapshot, text, replace(scope, settings=override(scope.settings, limit=0)))[0]


def source_scores(answers: Matches) -> Scores:
    """What an evaluation needs of a segment's answers."""
    return Scores(answers["source"][:, 0].copy(), answers["score"][:, 0].copy())


def each_query(
    work: Callable[[str], _Result], texts: Iterable[str]
) -> Iterator[_Result | QueryError]:
    """Run `work` on each query. A bad one yields its error, and the others still run."""
    for text in texts:
        try:
            yield work(text)
        except QueryError as error:
            yield error


def _answers(snapshot: "Snapshot", text: str, scope: Scope) -> tuple[Answers, int]:
    """Each segment's answers, among which are the best of all; and how many have been counted."""
    inquiry = Inquiry.of(text, scope, alphabet_for(snapshot, text), is_small(snapshot))
    segments = snapshot.segments
    is_remote = any("://" in live.segment.url for live in segments)
    are_large = sum(live.segment.info.lines > _LARGE for live in segments) > 1
    lists = _each(lambda live: shortlist(live, inquiry), segments, is_remote or are_large)
    rankings = [Ranking(live, inquiry, each) for live, each in zip(segments, lists, strict=True)]

    rivals = np.empty(0)
    if is_remote:  # they wait for their bytes together
        found = _each(lambda ranking: ranking.best(np.empty(0)), rankings, True)
    else:
        found = []
        for ranking in rankings:
            found.append(ranking.best(rivals))
            rivals = np.append(rivals, found[-1]["score"][:, 0])
    for ranking in rankings if scope.counted else ():
        ranking.count(
            MOST_COUNTED - sum(other.counted for other in rankings if other is not ranking)
        )
    return dict(zip(segments, found, strict=True)), sum(ranking.counted for ranking in rankings)


def _each(work: Callable[[_Item], _Result], items: Sequence[_Item], at_once: bool) -> list[_Result]:
    return list(_pool().map(work, items) if at_once and items[1:] else map(work, items))


@cache
def _pool() -> ThreadPoolExecutor:
    """The threads that all searches share. A pool for each would multiply the memory in use."""
    return ThreadPoolExecutor(_THREADS, "search")
