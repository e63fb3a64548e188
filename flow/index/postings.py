"""Writing the inverted index: for each gram, the lines that may show it and how likely each is."""

import tempfile
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from flow.index.grams import CODE_BITS

FENCE = np.dtype([("key", "<u4")])
GRAM = np.dtype([("key", "<u4"), ("first", "<u8"), ("count", "<u4")])
POSTING = np.dtype([("posting", "<u4")])

FENCED_GRAMS = 512
"""Grams from one fence to the next."""
MOST_LINES = 1 << 32 - CODE_BITS
"""A posting has no room for a higher line number."""

_RUN = 1 << 21
"""Postings that are sorted in memory at once."""
_BUCKETS = np.arange(1, 2048, dtype=np.uint64) << np.uint64(53)


def posting_arrays(pieces: Iterable[NDArray[np.uint64]]) -> Iterator[dict[str, NDArray[Any]]]:
    """The rows of `fences`, `grams` and `postings` for sorted pieces that split no gram."""
    grams_before = postings_before = 0
    for ordered in pieces:
        keys, postings = (ordered >> np.uint64(32)).astype("<u4"), ordered.astype("<u4")
        firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]])[: len(keys)])
        grams = np.empty(len(firsts), GRAM)
        grams["key"], grams["count"] = keys[firsts], np.diff(firsts, append=len(keys))
        grams["first"] = firsts + postings_before
        # Within a gram, a line is stored as the step from the line before.
        previous = np.roll(postings >> CODE_BITS << CODE_BITS, 1)
        previous[firsts] = 0
        fences = grams["key"][-grams_before % FENCED_GRAMS :: FENCED_GRAMS].copy()
        steps = (postings - previous).view(POSTING)
        yield {"fences": fences.view(FENCE), "grams": grams, "postings": steps}
        grams_before, postings_before = grams_before + len(grams), postings_before + len(keys)


def unpacked(grams: NDArray[Any], postings: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """The key, line and code of each of the stored postings of some grams in a row."""
    stored, counts = postings["posting"], grams["count"]
    travelled = np.zeros(len(stored) + 1, np.uint32)
    np.cumsum(stored >> CODE_BITS, out=travelled[1:])  # it may wrap, which the difference undoes
    before = travelled[grams["first"] - grams["first"][0]].repeat(counts)
    return grams["key"].repeat(counts), travelled[1:] - before, stored & (1 << CODE_BITS) - 1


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

    def arrays(self) -> Iterator[dict[str, NDArray[Any]]]:
        """The next rows of `fences`, `grams` and `postings`, by name, until all are given."""
        return posting_arrays(self._in_order())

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
