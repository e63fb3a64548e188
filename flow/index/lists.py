"""Reading the inverted index."""

import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from flow.index.grams import CODE_BITS
from flow.index.postings import FENCED_GRAMS
from flow.numeric.compiled import compiled

_CODE_MASK = (1 << CODE_BITS) - 1
_LONG_LIST = 1 << 20


class Rows(Protocol):
    """An array of records, wherever it is kept."""

    def whole(self) -> NDArray[Any]:
        """Every record."""

    def between(self, rows: range, *, keep: bool = False) -> NDArray[Any]:
        """Some records. `keep` says that they are likely to be wanted again."""

    def planes(self, rows: range) -> tuple[NDArray[np.uint8], int]:
        """(chunks, bytes of a record, rows) that hold some rows, and the place of the first."""

    def fetch(self, ranges: Iterable[range]) -> None:
        """Say which records are about to be read."""


class PostingList(NamedTuple):
    """The lines that may show one gram, in rising order, and the code of each."""

    lines: NDArray[np.int32]
    codes: NDArray[np.uint8]


_EMPTY = PostingList(np.empty(0, np.int32), np.empty(0, np.uint8))
# Different words share their common grams, whose lists are the long ones.
_DECODED: LRUCache[tuple[object, int], PostingList]
_DECODED = LRUCache(96 << 20, lambda found: 5 * len(found.lines) + 400)
_DECODED_LOCK = threading.Lock()


class Postings:
    """One segment's inverted index."""

    def __init__(self, fences: Rows, grams: Rows, postings: Rows) -> None:
        self._fences, self._grams, self._postings = fences, grams, postings
        self._owner = object()  # the cache must not keep the segment alive

    @cached_property
    def _first_keys(self) -> NDArray[np.uint32]:
        return self._fences.whole()["key"]

    def lists(self, keys: Sequence[int]) -> "Lists":
        """The lists of some grams. On an object store, they are fetched together."""
        places = self._find(sorted(set(keys)))
        with _DECODED_LOCK:
            new = [rows for rows in places.values() if (self._owner, rows.start) not in _DECODED]
        self._postings.fetch(rows for rows in new if len(rows) < _LONG_LIST)
        return Lists(self, places)

    def decoded(self, rows: range) -> PostingList:
        """The list that lies in some rows."""
        with _DECODED_LOCK:
            found = _DECODED.get((self._owner, rows.start))
        if found is None:
            found = PostingList(np.empty(len(rows), np.int32), np.empty(len(rows), np.uint8))
            _decode(*self._postings.planes(rows), *found)
            with _DECODED_LOCK, suppress(ValueError):  # it is larger than the cache
                _DECODED[self._owner, rows.start] = found
        return found

    def _find(self, keys: list[int]) -> dict[int, range]:
        """The rows of the postings of those keys that have any."""
        wanted = np.array(keys, np.uint32)
        fenced = set(self._first_keys.searchsorted(wanted, "right").tolist()) - {0}
        ranges = [range((n - 1) * FENCED_GRAMS, n * FENCED_GRAMS) for n in sorted(fenced)]
        self._grams.fetch(ranges)
        places = {}
        for rows in ranges:
            grams = self._grams.between(rows, keep=True)
            nearest = grams.take(grams["key"][:-1].searchsorted(wanted)).tolist()
            for key, (found, first, count) in zip(keys, nearest, strict=True):
                if found == key:
                    places[key] = range(first, first + count)
        return places


class Lists(dict[int, PostingList]):
    """Some grams' lists by their keys, each decoded when it is first asked for."""

    def __init__(self, postings: Postings, places: dict[int, range]) -> None:
        self._postings, self._places = postings, places

    def size(self, key: int) -> int:
        """How many lines a gram has."""
        return len(self._places.get(key, ()))

    def __missing__(self, key: int) -> PostingList:
        rows = self._places.get(key)
        return self.setdefault(key, self._postings.decoded(rows) if rows else _EMPTY)


@compiled
def _decode(
    planes: NDArray[np.uint8], first: int, lines: NDArray[np.int32], codes: NDArray[np.uint8]
) -> None:
    done = line = 0
    for chunk in planes:
        count = min(chunk.shape[1] - first, len(lines) - done)
        a, b, c, d = chunk[0, first:], chunk[1, first:], chunk[2, first:], chunk[3, first:]
        some_lines, some_codes = lines[done:], codes[done:]
        for n in range(count):
            line += (a[n] | b[n] << 8 | c[n] << 16 | d[n] << 24) >> CODE_BITS
            some_lines[n], some_codes[n] = line, a[n] & _CODE_MASK
        done, first = done + count, 0
