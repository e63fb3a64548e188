"""mAP among synthetic lines: beside SQLite FTS5, and whether the answers are exact."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flow.config.search import SearchSettings
from flow.evaluation.metrics import average_precision
from flow.evaluation.truth import read_truth
from flow.search.engine import results, scope_of, scores
from flow.store.snapshot import Snapshot

Scores = NDArray[np.float64]

_EVERYTHING = SearchSettings(limit=0, min_score=0)
_DEFAULTS = SearchSettings()


@contextmanager
def open_text(databases: Sequence[Path]) -> Iterator[list[sqlite3.Connection]]:
    """The tables of likeliest text, one for each segment."""
    with ExitStack() as stack:
        connections = (sqlite3.connect(path, check_same_thread=False) for path in databases)
        yield [stack.enter_context(closing(connection)) for connection in connections]


def search_text(table: sqlite3.Connection, query: str, limit: int = -1) -> list[tuple[int, float]]:
    """Lines whose text holds every word of a query, best first, with their BM25 scores.

    Trigrams cannot find a word of one or two characters, so FTS5 finds nothing for it.
    """
    words = " ".join('"{}"'.format(word.replace('"', "")) for word in query.split())
    statement = "select rowid - 1, -rank from lines where lines match ? order by rank limit ?"
    return table.execute(statement, (words, limit)).fetchall()


def mean_precisions(
    large: Snapshot, real: Snapshot, truth: Path, databases: Sequence[Path]
) -> dict[str, float]:
    """mAP, from 0 to 100: of the hits at the default settings, of all hits, and of FTS5's."""
    places = {url: place for place, url in enumerate(_urls(large))}
    real_urls = [url for url in _urls(real) if url]
    precisions: dict[str, list[float]] = {"defaults": [], "no limit": [], "text": []}
    with open_text(databases) as tables:
        for query, files in read_truth(truth, real_urls)[0].items():
            relevant = [places[real_urls[n]] for n in files.values() if n is not None]
            rankings = [_scores(large, query, settings) for settings in (_DEFAULTS, _EVERYTHING)]
            rankings.append(_text_scores(large, tables, query))
            for found, ranking in zip(precisions.values(), rankings, strict=True):
                found.append(average_precision(ranking, relevant))
    return {name: 100 * float(np.mean(found)) for name, found in precisions.items()}


def inexact(snapshot: Snapshot, queries: Sequence[str]) -> list[str]:
    """The queries whose hits or total differ from those of aligning every line."""
    scopes = [scope_of(snapshot, counted=True, exhaustive=way) for way in (False, True)]
    answers = ([results(snapshot, query, scope) for scope in scopes] for query in queries)
    return [
        q
        for q, (a, b) in zip(queries, answers, strict=True)
        if (a.hits, a.total) != (b.hits, b.total)
    ]


def _urls(snapshot: Snapshot) -> list[str]:
    """Each source of each segment in turn; empty if it is deleted."""
    urls = []
    for live in snapshot.segments:
        records = dict(live.sources())
        urls += [records[n].url if n in records else "" for n in range(live.segment.info.sources)]
    return urls


def _scores(snapshot: Snapshot, query: str, settings: SearchSettings) -> Scores:
    """Each source's best hit; 0 for one that is beyond the limit."""
    best = [np.zeros(live.segment.info.sources) for live in snapshot.segments]
    for row, found in zip(best, scores(snapshot, query, scope_of(snapshot, settings)), strict=True):
        np.maximum.at(row, *found)
    ranking = np.concatenate(best)
    if settings.limit:
        ranking[np.argsort(-ranking, kind="stable")[settings.limit :]] = 0
    return ranking


def _text_scores(snapshot: Snapshot, tables: Sequence[sqlite3.Connection], query: str) -> Scores:
    scores = []
    for live, table in zip(snapshot.segments, tables, strict=True):
        scores.append(np.zeros(live.segment.info.sources))
        lines, found = np.array(search_text(table, query)).reshape(-1, 2).T
        np.maximum.at(scores[-1], live.segment.source_of(lines.astype(np.int64)), found)
    return np.concatenate(scores)
