"""mAP among synthetic lines, beside SQLite FTS5."""

import sqlite3
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from benchmarks.scale.text import TEXT_SEARCHES, TextSearch
from flow.evaluation.metrics import average_precision
from flow.evaluation.truth import read_truth
from flow.search.engine import scope_of, scores
from flow.search.inquiry import Scope
from flow.store.snapshot import Snapshot

Scores = NDArray[np.float64]
Ranker = Callable[[str], Scores]
"""From a query to the score of each source."""

ALL_HITS = "All hits, with no threshold"


def rankers(large: Snapshot, tables: Sequence[sqlite3.Connection]) -> dict[str, Ranker]:
    """Glyphflow's searches through the index, and FTS5's."""
    return {
        "The hits of the default settings": partial(best_scores, large, scope_of(large)),
        ALL_HITS: partial(best_scores, large, scope_of(large, limit=0, min_score=0)),
        **{name: partial(_text_scores, large, tables, way) for name, way in TEXT_SEARCHES.items()},
    }


def relevant_sources(large: Snapshot, real: Snapshot, truth: Path) -> dict[str, list[int]]:
    """For each query, the places of its files among the large store's sources."""
    places = {url: place for place, url in enumerate(_urls(large))}
    real_urls = [url for url in _urls(real) if url]
    return {
        query: [places[real_urls[n]] for n in files.values() if n is not None]
        for query, files in read_truth(truth, real_urls)[0].items()
    }


def mean_precision(ranker: Ranker, relevant: dict[str, list[int]]) -> float:
    """mAP, from 0 to 100."""
    return 100 * fmean(average_precision(ranker(q), places) for q, places in relevant.items())


def best_scores(snapshot: Snapshot, scope: Scope, query: str) -> Scores:
    """Each source's best hit; 0 for one that is beyond the limit."""
    best = [np.zeros(live.segment.info.sources) for live in snapshot.segments]
    for row, found in zip(best, scores(snapshot, query, scope), strict=True):
        np.maximum.at(row, *found)
    ranking = np.concatenate(best)
    if limit := scope.settings.limit:
        ranking[np.argsort(-ranking, kind="stable")[limit:]] = 0
    return ranking


def _urls(snapshot: Snapshot) -> list[str]:
    """Each source of each segment in turn; empty if it is deleted."""
    urls = []
    for live in snapshot.segments:
        records = dict(live.sources())
        urls += [records[n].url if n in records else "" for n in range(live.segment.info.sources)]
    return urls


def _text_scores(
    snapshot: Snapshot, tables: Sequence[sqlite3.Connection], search: TextSearch, query: str
) -> Scores:
    scores = []
    for live, table in zip(snapshot.segments, tables, strict=True):
        scores.append(np.zeros(live.segment.info.sources))
        lines, found = np.array(search(table, query, None)).reshape(-1, 2).T
        np.maximum.at(scores[-1], live.segment.source_of(lines.astype(np.int64)), found)
    return np.concatenate(scores)
