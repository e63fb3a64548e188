"""A queue of sources that may be too many for memory."""

import sqlite3
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from flow.errors import GlyphflowError
from flow.media.sources import Source
from flow.pipeline.planning.units import guessed_work, looks_still

_RANKS: dict[str, Callable[[Source], float]] = {
    # The largest videos go first, so that the workers finish together.
    "any": lambda source: 0 if looks_still(source) else -1 - source.size,
    "path": lambda _: 0,
    "newest": lambda source: -source.modified,
    "oldest": lambda source: source.modified,
}
_SCHEMA = """
pragma journal_mode = off;
pragma cache_size = -32000;
create table queue (rank, url, size, fingerprint, modified, primary key (rank, url)) without rowid;
"""


class Spool:
    """Gives sources back in an order of `run.order`. Past 32 MB, it is a temporary file."""

    def __init__(self, order: str = "path") -> None:
        self._rank, self._count = _RANKS[order], 0
        self._database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self._database.executescript(_SCHEMA)
        self.work = 0.0
        """Pictures, or seconds of video, going by the listing."""

    def __len__(self) -> int:
        return self._count

    def add(self, sources: Sequence[Source]) -> None:
        """Queue some sources."""
        rows = (
            (self._rank(s), s.url.encode(errors="surrogatepass"), s.size, s.fingerprint, s.modified)
            for s in sources
        )
        with self._changing() as database:
            self._count += database.executemany(
                "insert or ignore into queue values (?, ?, ?, ?, ?)", rows
            ).rowcount
        self.work += sum(map(guessed_work, sources))

    def take(
        self, most: int, is_enough: Callable[[Source], bool] = lambda _: False
    ) -> list[Source]:
        """Remove and return the first sources: so many, or up to the one that `is_enough`."""
        taken = []
        with self._changing() as database:
            cursor = database.execute("select * from queue order by rank, url limit ?", [most])
            for row in cursor:
                taken.append(Source(row[1].decode(errors="surrogatepass"), *row[2:]))
                if is_enough(taken[-1]):
                    break
            cursor.close()
            if taken:
                database.execute("delete from queue where (rank, url) <= (?, ?)", row[:2])
        self._count -= len(taken)
        self.work = self.work - sum(map(guessed_work, taken)) if self._count else 0.0
        return taken

    @contextmanager
    def _changing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database:
                yield self._database
        except sqlite3.OperationalError as error:
            raise GlyphflowError(f"cannot keep the list of files under TMPDIR: {error}") from None
