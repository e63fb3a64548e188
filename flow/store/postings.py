"""A segment's inverted index: for each gram, the lines that may show it and how likely each is."""

import tempfile
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import IO

import numpy as np
from numpy.typing import NDArray

from flow.index.invert import LEVEL_BITS
from flow.store.arrays.reading import StoredArray
from flow.store.arrays.writing import GroupWriter
from flow.store.schema import FENCES, GRAMS, POSTINGS

MOST_LINES = 1 << 32 - LEVEL_BITS
"""A posting has no room for a higher line number."""

_RUN = 1 << 21
"""Postings that are sorted in memory at once."""
_BUCKETS = np.arange(1, 1024, dtype=np.uint64) << np.uint64(54)
_LONG_LIST = 1 << 17
_LEVEL_MASK = (1 << LEVEL_BITS) - 1


class PostingsWriter:
    """Sorts any number of postings, through a temporary file if they are many."""

    def __init__(self) -> None:
        self._held: list[NDArray[np.uint64]] = []
        self._spill: IO[bytes] | None = None
        self._runs: list[NDArray[np.int64]] = []
        """For each sorted run in the file, the byte at which each range of keys starts."""

    def add(self, postings: NDArray[np.uint64]) -> None:
        """Take what `invert` made of some lines."""
        self._held.append(postings)
        if sum(map(len, self._held)) >= _RUN:
            self._spill_run()

    def write(self, group: GroupWriter) -> None:
        """Write the index's arrays."""
        for ordered in self._in_order():
            keys, postings = (ordered >> np.uint64(32)).astype("<u4"), ordered.astype("<u4")
            firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]])[: len(keys)])
            grams = np.empty(len(firsts), GRAMS.dtype)
            grams["key"], grams["count"] = keys[firsts], np.diff(firsts, append=len(keys))
            grams["first"] = firsts + group.rows[POSTINGS.name]
            # Within a gram, a line is stored as the step from the line before.
            previous = np.roll(postings >> LEVEL_BITS << LEVEL_BITS, 1)
            previous[firsts] = 0
            to_next_chunk = -group.rows[GRAMS.name] % GRAMS.chunk_rows
            group.append(FENCES, grams["key"][to_next_chunk :: GRAMS.chunk_rows])
            group.append(GRAMS, grams)
            group.append(POSTINGS, postings - previous)

    def close(self) -> None:
        """Remove the temporary file."""
        if self._spill:
            self._spill.close()

    def _sorted_run(self) -> NDArray[np.uint64]:
        run, self._held = np.concatenate([np.empty(0, np.uint64), *self._held]), []
        run.sort()
        return run

    def _spill_run(self) -> None:
        self._spill = self._spill or tempfile.TemporaryFile()  # noqa: SIM115
        run = self._sorted_run()
        borders = np.concatenate([[0], np.searchsorted(run, _BUCKETS), [len(run)]])
        self._runs.append(self._spill.tell() + borders * run.itemsize)
        self._spill.write(run.data)

    def _in_order(self) -> Iterator[NDArray[np.uint64]]:
        """All the postings in sorted pieces, none of which splits a gram."""
        if self._spill:
            self._spill_run()
            borders = np.stack(self._runs)
            filled = (borders - borders[:, :1]).sum(axis=0) // (_RUN * 8)
            cuts = np.unique([0, *np.flatnonzero(np.diff(filled)), len(filled) - 1])
            for low, high in pairwise(cuts):
                for start, end in borders[:, [low, high]].tolist():
                    self._spill.seek(start)
                    self._held.append(np.frombuffer(self._spill.read(end - start), np.uint64))
                yield self._sorted_run()
        else:
            yield self._sorted_run()


class Postings:
    """The stored index."""

    def __init__(self, fences: StoredArray, grams: StoredArray, postings: StoredArray) -> None:
        self._fences, self._grams, self._postings = fences, grams, postings

    @cached_property
    def _first_keys(self) -> NDArray[np.uint32]:
        return self._fences.whole()["key"]

    def lists(
        self, keys: NDArray[np.uint64]
    ) -> Iterator[tuple[NDArray[np.int64], NDArray[np.uint8]]]:
        """For each gram's key, the lines that have it, in rising order, and their levels."""
        places = self._find(keys)
        self._postings.fetch(place for place in places if len(place) < _LONG_LIST)
        for place in places:
            postings = self._postings.between(place, keep=True)["posting"]
            lines = (postings >> LEVEL_BITS).astype(np.int64)
            levels = (postings.astype(np.uint8) & _LEVEL_MASK).view(np.uint8)
            yield np.cumsum(lines, out=lines), levels

    def _find(self, keys: NDArray[np.uint64]) -> list[range]:
        """The rows of each key's postings."""
        wanted = keys.astype(np.uint32)
        chunks = np.unique(np.searchsorted(self._first_keys, wanted, "right")) - 1
        grams = self._grams.chunks(chunks[chunks >= 0].tolist(), keep=True)
        if not len(grams):
            return [range(0)] * len(keys)
        nearest = grams[np.searchsorted(grams["key"][:-1], wanted)].tolist()
        return [
            range(first, first + count * (found == key))
            for key, (found, first, count) in zip(keys.tolist(), nearest, strict=True)
        ]
