"""The yardstick: SQLite's FTS5, with a trigram index of the lines' likeliest text."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np

from benchmarks.fuzzy import FuzzyLines

Found = list[tuple[int, float]]
"""Numbers of lines with their scores, best first."""
TextSearch = Callable[[sqlite3.Connection, str, int | None], Found]

_CANDIDATES = 1000


@contextmanager
def open_text(databases: Sequence[Path]) -> Iterator[list[sqlite3.Connection]]:
    """The tables of likeliest text, one for each segment."""
    with ExitStack() as stack:
        connections = (sqlite3.connect(path, check_same_thread=False) for path in databases)
        yield [stack.enter_context(closing(connection)) for connection in connections]


def exact(table: sqlite3.Connection, query: str, limit: int | None) -> Found:
    """Lines whose text holds every word of a query, by BM25.

    Trigrams cannot find a word of one or two characters, so FTS5 finds nothing for it.
    """
    statement = "select rowid - 1, -rank from lines where lines match ? order by rank limit ?"
    return table.execute(statement, (_joined(query.split(), "AND"), limit or -1)).fetchall()


def fuzzy(table: sqlite3.Connection, query: str, limit: int | None) -> Found:
    """Of the lines that share any trigram with a query, the best by BM25, ranked again by edit
    distance as a peer's text is. A line scores as its worst match of the query's words.
    """
    words = query.split()
    trigrams = {word[n : n + 3] for word in words for n in range(max(len(word) - 2, 1))}
    statement = "select rowid - 1, text from lines where lines match ? order by rank limit ?"
    rows = table.execute(statement, (_joined(sorted(trigrams), "OR"), _CANDIDATES)).fetchall()
    lines = FuzzyLines([text for _, text in rows])
    scores = np.min([lines.scores(word) for word in words], axis=0)
    return [(rows[n][0], scores[n]) for n in np.argsort(-scores, kind="stable")[:limit]]


def _joined(strings: Iterable[str], operator: str) -> str:
    return f" {operator} ".join('"{}"'.format(string.replace('"', "")) for string in strings)


TEXT_SEARCHES: dict[str, TextSearch] = {"FTS5, exact": exact, "FTS5, fuzzy": fuzzy}
