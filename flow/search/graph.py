"""Searches as a Dask graph: spell -> candidates -> rank -> reduce, the middle two by segment.

The stages are those of a local search, so the hits are the same. Queries travel in small groups,
and only a few groups are under way at once.
"""

import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from flow.config.run import RunSettings
from flow.errors import QueryError, StoreError
from flow.numeric.ragged import Numbers
from flow.scheduling.calls import call
from flow.scheduling.cluster import ClusterError, cluster_name, connect, result_of, worker_threads
from flow.search.describe import best_hits, order
from flow.search.engine import Results, Scores, source_scores
from flow.search.inquiry import MOST_COUNTED, Inquiry, Scope, alphabet_for, is_small
from flow.search.ranking import Ranking
from flow.search.shortlist import Shortlist, shortlist
from flow.store.segment import shared_segment
from flow.store.segments.schema import SegmentInfo
from flow.store.snapshot import LiveSegment, Snapshot
from flow.store.sources.notes import Notes

_MOST_QUERIES = 16  # in a task: enough to hide the scheduler's few milliseconds
_AHEAD = 3  # groups for each thread of the cluster

_Result = TypeVar("_Result")
_Asked = list[Inquiry | QueryError]


class _Place(NamedTuple):
    """A live segment, as it travels to a worker."""

    name: str
    url: str
    info: SegmentInfo
    deleted: Numbers
    notes: Notes

    def open(self) -> LiveSegment:
        return LiveSegment(self.name, shared_segment(self.url, self.info), self.deleted, self.notes)


def results_on_cluster(
    snapshot: Snapshot, texts: Sequence[str], scope: Scope, offset: int, run: RunSettings
) -> Iterator[Results | QueryError]:
    """What `engine.results` gives or raises for each query, in their order."""
    scope = scope.reaching(offset)
    merge = partial(_merged, slice(offset, scope.settings.limit or None), scope.by_date)
    return _run(snapshot, texts, scope, run, _described, merge)


def scores_on_cluster(
    snapshot: Snapshot, texts: Sequence[str], scope: Scope, run: RunSettings
) -> Iterator[list[Scores] | QueryError]:
    """What `engine.scores` gives or raises for each query, in their order."""
    return _run(snapshot, texts, scope, run, _scored, list)


def _run(
    snapshot: Snapshot,
    texts: Sequence[str],
    scope: Scope,
    run: RunSettings,
    finish: Callable[[LiveSegment, Inquiry, Ranking], Any],
    merge: Callable[[list[Any]], _Result],
) -> Iterator[_Result | QueryError]:
    places = [
        _Place(s.name, s.segment.url, s.segment.info, s.deleted, s.notes) for s in snapshot.segments
    ]
    alphabet = alphabet_for(snapshot, " ".join(texts))
    about, token = (scope, alphabet, is_small(snapshot)), uuid.uuid4().hex

    def graph(first: int, size: int) -> list[Any]:
        spelled = (f"spell-{token}", first)
        tasks, ranks = [call(spelled, _spell, texts[first : first + size], *about)], []
        for n, place in enumerate(places):
            listed, ranked = (f"candidates-{token}", first, n), (f"rank-{token}", first, n)
            tasks.append(call(listed, _candidates, place, needs=[spelled]))
            tasks.append(call(ranked, _rank, place, finish, needs=[spelled, listed]))
            ranks.append(ranked)
        return [*tasks, call((f"reduce-{token}", first), _reduce, merge, needs=[spelled, *ranks])]

    with connect(run) as client:
        try:
            client.wait_for_workers(1, timeout=run.connect_seconds)
        except TimeoutError:
            raise ClusterError(f"{cluster_name(run)}: has no workers") from None
        ahead = _AHEAD * max(sum(worker_threads(client, run).values()), 1)
        size, waiting = min(max(len(texts) // ahead, 1), _MOST_QUERIES), deque[Any]()
        try:
            for first in range(0, len(texts), size):
                tasks = graph(first, size)
                waiting.append(client.get({t.key: t for t in tasks}, tasks[-1].key, sync=False))
                if len(waiting) > ahead:
                    yield from result_of(waiting.popleft(), run)
            while waiting:
                yield from result_of(waiting.popleft(), run)
        except StoreError as error:
            hint = "if it can be searched here, the workers do not reach it under that name"
            raise StoreError(f"on a worker: {error} ({hint})") from None


def _spell(texts: Sequence[str], scope: Scope, alphabet: str, small: bool) -> _Asked:
    asked: _Asked = []
    for text in texts:
        try:
            asked.append(Inquiry.of(text, scope, alphabet, small))
        except QueryError as error:
            asked.append(error)
    return asked


def _candidates(place: _Place, asked: _Asked) -> list[Shortlist]:
    return [shortlist(place.open(), each) for each in asked if isinstance(each, Inquiry)]


def _rank(
    place: _Place, finish: Callable[..., Any], asked: _Asked, lists: list[Shortlist]
) -> list[Any]:
    live, inquiries = place.open(), [each for each in asked if isinstance(each, Inquiry)]
    return [
        finish(live, inquiry, Ranking(live, inquiry, listed))
        for inquiry, listed in zip(inquiries, lists, strict=True)
    ]


def _reduce(
    merge: Callable[[list[Any]], _Result], asked: _Asked, *segments: list[Any]
) -> list[_Result | QueryError]:
    shares = [iter(each) for each in segments]
    return [
        each if isinstance(each, QueryError) else merge([next(share) for share in shares])
        for each in asked
    ]


def _described(live: LiveSegment, inquiry: Inquiry, ranking: Ranking) -> Results:
    answers = {live: ranking.best(np.empty(0))}
    if inquiry.scope.counted:
        ranking.count(MOST_COUNTED)
    return Results(best_hits(inquiry.query.text, answers, 0, inquiry.scope), ranking.counted)


def _scored(_: LiveSegment, __: Inquiry, ranking: Ranking) -> Scores:
    return source_scores(ranking.best(np.empty(0)))


def _merged(page: slice, by_date: bool, shares: list[Results]) -> Results:
    hits = sorted(
        (hit for share in shares for hit in share.hits), key=partial(order, by_date=by_date)
    )
    return Results(hits[page], sum(share.counted for share in shares))
