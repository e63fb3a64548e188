"""mAP among synthetic lines: through the index, by aligning every line, and with SQLite FTS5."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flow.config.search import SearchSettings
from flow.evaluation.metrics import average_precision
from flow.evaluation.truth import read_truth
from flow.search.engine import find_answers
from flow.search.filters import Filters
from flow.store.snapshot import Snapshot

Scores = NDArray[np.float64]

_EVERYTHING = SearchSettings(limit=0, min_score=0)
# With no limit, a short word is followed through every line that holds it, for seconds. A hit
# below the first thousand adds next to nothing to mAP.
_DEEP = SearchSettings(limit=1000, min_score=0, candidates=1000)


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
    large: Snapshot, real: Snapshot, truth: Path, databases: Sequence[Path], every_line: bool
) -> dict[str, float]:
    """mAP, from 0 to 100, by "index", "every line" and "text".

    Aligning a million lines takes seconds a query. So unless `every_line` is set, that figure is
    an upper bound: every real line is aligned, but of the synthetic ones only the index's
    candidates. No synthetic line is relevant, so the others could only lower it.
    """
    urls = _urls(large)
    places = {url: place for place, url in enumerate(urls)}
    real_urls = _urls(real)
    known = [n for n, url in enumerate(real_urls) if url]
    real_places = np.array([places[real_urls[n]] for n in known])
    precisions: dict[str, list[float]] = {"index": [], "every line": [], "text": []}
    with open_text(databases) as tables:
        for query, files in read_truth(truth, [real_urls[n] for n in known])[0].items():
            indexed = _scores(large, query, exhaustive=False)
            if every_line:
                aligned = _scores(large, query, exhaustive=True)
            else:
                aligned = indexed.copy()
                aligned[real_places] = _scores(real, query, exhaustive=True)[known]
            relevant = real_places[[n for n in files.values() if n is not None]].tolist()
            rankings = (indexed, aligned, _text_scores(large, tables, query))
            for found, scores in zip(precisions.values(), rankings, strict=True):
                found.append(average_precision(scores, relevant))
    return {name: 100 * float(np.mean(found)) for name, found in precisions.items()}


def _urls(snapshot: Snapshot) -> list[str]:
    """Each source of each segment in turn; empty if it is deleted."""
    urls = []
    for live in snapshot.segments:
        records = dict(live.sources())
        urls += [records[n].url if n in records else "" for n in range(live.segment.info.sources)]
    return urls


def _scores(snapshot: Snapshot, query: str, *, exhaustive: bool) -> Scores:
    """Each source's best hit."""
    scores = {live: np.zeros(live.segment.info.sources) for live in snapshot.segments}
    settings = _EVERYTHING if exhaustive else _DEEP
    for live, rows in find_answers(snapshot, query, settings, Filters(), exhaustive).items():
        np.maximum.at(scores[live], rows["source"][:, 0], rows["score"][:, 0])
    return np.concatenate(list(scores.values()))


def _text_scores(snapshot: Snapshot, tables: Sequence[sqlite3.Connection], query: str) -> Scores:
    scores = []
    for live, table in zip(snapshot.segments, tables, strict=True):
        scores.append(np.zeros(live.segment.info.sources))
        lines, found = np.array(search_text(table, query)).reshape(-1, 2).T
        np.maximum.at(scores[-1], live.segment.source_of(lines.astype(np.int64)), found)
    return np.concatenate(scores)
