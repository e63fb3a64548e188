"""A search of a store: from a typed query to hits."""

import math
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, get_args

import numpy as np

from flow.config.search import Ranker, SearchSettings
from flow.errors import UsageError
from flow.search.describe import describe
from flow.search.filters import Filters
from flow.search.hits import Hit, locate_source
from flow.search.match.combine import answer
from flow.search.match.matches import Matches
from flow.search.match.terms import WIDENING, Finder, Findings
from flow.search.query import Query, check_readable, parse
from flow.search.rank.spelling import FOUND

if TYPE_CHECKING:
    from flow.store.records import SourceRecord
    from flow.store.snapshot import LiveSegment, Snapshot

_FEWEST_CANDIDATES = 16
_LARGE = 200_000  # lines; a smaller segment's time goes to Python, which threads do not share
_THREADS = 4
_FOR_WEAK = 24  # times the candidates: weak matches share few grams with a term

Answers = dict["LiveSegment", Matches]


def search(
    snapshot: "Snapshot",
    query: str,
    settings: SearchSettings | None = None,
    *,
    limit: int | None = None,
    min_score: float | None = None,
    rank: str | None = None,
    source: str | None = None,
    source_id: str | None = None,
    after: float | None = None,
    before: float | None = None,
    exhaustive: bool = False,
) -> list[Hit]:
    """The hits for a query, best first: one for a still, and one for each appearance in a video.

    `limit`, `min_score` and `rank` override the settings. `source` is a glob, and `source_id` a
    hit's, which gives a hit for each page. `after` and `before` are seconds, and leave out stills.
    `exhaustive` aligns every line, to measure what the index loses.
    """
    settings = override(settings, limit=limit, min_score=min_score, rank=rank)
    only = None
    if source_id is not None:
        live, number = locate_source(snapshot, source_id)
        only = (live.name, number)
    answers = find_answers(
        snapshot, query, settings, Filters(source, only, after, before), exhaustive
    )
    return _best_hits(query, answers, settings.limit)


def override(settings: SearchSettings | None, **options: object) -> SearchSettings:
    """The settings with those options that are not None."""
    given = {name: value for name, value in options.items() if value is not None}
    settings = (settings or SearchSettings()).model_copy(update=given)
    if settings.rank not in get_args(Ranker):
        raise UsageError(f"no ranker is called {settings.rank!r}: {', '.join(get_args(Ranker))}")
    if settings.limit < 0:
        raise UsageError(f"a limit of {settings.limit} makes no sense; 0 means no limit")
    if not 0 <= settings.min_score <= 1:
        raise UsageError(f"scores are from 0 to 1, so {settings.min_score} is no threshold")
    return settings


def find_answers(
    snapshot: "Snapshot", text: str, settings: SearchSettings, filters: Filters, exhaustive: bool
) -> Answers:
    """Each segment's answers, best first: at least the best `settings.limit` of them all."""
    query = parse(text)
    check_readable(query, snapshot.alphabet)
    finders = _finders(snapshot, settings, filters, exhaustive)
    answers: Answers = {}
    while finders:
        wider = {}
        found = _each(partial(_answer, query=query, filters=filters), list(finders.values()))
        for (live, finder), (rows, more) in zip(finders.items(), found, strict=True):
            answers[live] = rows
            if more:
                wider[live] = replace(finder, budget=finder.budget * WIDENING)
        good = sum(np.count_nonzero(rows["score"][:, 0] >= FOUND / 2) for rows in answers.values())
        finders = {} if 0 < settings.limit <= good else wider
    return answers


def _each(work: Callable[[Finder], Findings], finders: list[Finder]) -> list[Findings]:
    """Large segments are searched side by side, and remote ones wait for their bytes together."""
    segments = [finder.segment for finder in finders]
    if sum(segment.info.lines > _LARGE or "://" in segment.url for segment in segments) < 2:
        return list(map(work, finders))
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(work, finders))


def _finders(
    snapshot: "Snapshot", settings: SearchSettings, filters: Filters, exhaustive: bool
) -> dict["LiveSegment", Finder]:
    """The segments share the candidates by their size."""
    budget = settings.candidates
    if not settings.limit and settings.min_score < FOUND:
        budget *= _FOR_WEAK
    total = sum(live.segment.info.lines for live in snapshot.segments)
    finders = {}
    for live in snapshot.segments:
        sources = filters.sources(live)
        if (lines := live.segment.info.lines) and (sources is None or sources.any()):
            share = 0 if exhaustive else max(math.ceil(budget * lines / total), _FEWEST_CANDIDATES)
            in_time = partial(filters.lines_in_time, live.segment) if filters.is_timed else None
            finders[live] = Finder(
                live.segment, settings.rank, settings.min_score, share, sources, in_time
            )
    return finders


def _answer(finder: Finder, query: Query, filters: Filters) -> Findings:
    rows, more = answer(finder, query)
    rows = rows[filters.in_time(rows[:, 0]) & (rows["score"][:, 0] >= finder.least)]
    rows = rows[np.lexsort((rows["lines"][:, 0, 0], -rows["score"][:, 0]))]
    # A still has one hit, on its best page, unless it alone is asked about.
    keep = ~np.isnan(rows["start"][:, 0]) | (filters.only is not None)
    keep[np.unique(rows["source"][:, 0], return_index=True)[1]] = True
    return Findings(rows[keep], more)


def _best_hits(query: str, answers: Answers, limit: int) -> list[Hit]:
    """Equal scores go by name, so that the order does not hang on how the store was built."""
    scores = np.concatenate([[0.0], *(rows["score"][:, 0] for rows in answers.values())])
    lowest = np.partition(scores, -limit)[-limit] if 0 < limit < len(scores) else 0.0
    ranked = []
    for live, rows in answers.items():
        firsts = rows[rows["score"][:, 0] >= lowest, 0]
        records = live.segment.records(firsts["source"]) if len(firsts) else []
        for n, (score, record) in enumerate(zip(firsts["score"].tolist(), records, strict=True)):
            ranked.append((live, n, record, score))
    ranked.sort(key=lambda entry: (-entry[3], entry[2].url))
    chosen: dict[LiveSegment, dict[int, SourceRecord]] = defaultdict(dict)
    for live, n, record, _ in ranked[: limit or None]:
        chosen[live][n] = record
    hits = [
        hit
        for live, records_of in chosen.items()
        for hit in describe(live, query, answers[live][list(records_of)], list(records_of.values()))
    ]
    return sorted(hits, key=lambda hit: (-hit.score, hit.source))
