"""Read any rows of a stored array, fetching only the chunks that hold them."""

import zlib
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flow.errors import StoreError
from flow.store.arrays.cache import CHUNKS
from flow.store.arrays.layout import INDEX_ENTRY, Layout
from flow.store.arrays.ranges import read_ranges
from flow.store.files import Files

# A shard up to this size is fetched together with its index, and kept.
_SMALL_SHARD = 128 << 10


class StoredArray:
    """An array that never changes. Opening it reads nothing. Thread-safe."""

    def __init__(
        self, files: Files, layout: Layout, rows: int, objects: Mapping[str, tuple[int, str]]
    ) -> None:
        self._files, self._layout, self._rows, self._objects = files, layout, rows, objects
        self._shard_chunks = layout.shard_chunks(rows)
        self._tails: dict[int, bytes] = {}
        self._owner = object()  # the cache must not keep the array itself alive

    def __len__(self) -> int:
        return self._rows

    def take(self, rows: NDArray[np.integer]) -> NDArray[Any]:
        """The records in these rows, in this order."""
        if len(rows) and not 0 <= rows.min() <= rows.max() < self._rows:
            raise IndexError(f"{self._layout.name} has only {self._rows} rows")
        chunk, within = np.divmod(rows.astype(np.int64), self._layout.chunk_rows)
        numbers = np.unique(chunk[np.diff(chunk, prepend=-1) != 0])
        planes = self._planes(numbers.tolist(), keep=True)
        return self._records(planes[np.searchsorted(numbers, chunk), :, within])

    def between(self, start: int, stop: int, *, keep: bool = False) -> NDArray[Any]:
        """The records of a range of rows. Their chunks are cached only if `keep` says so."""
        stop = min(stop, self._rows)
        first, skipped = divmod(start, self._layout.chunk_rows)
        planes = self._planes(range(first, -(-stop // self._layout.chunk_rows)), keep=keep)
        records = np.empty((len(planes), *planes.shape[:0:-1]), np.uint8)
        for byte in range(planes.shape[1]):  # several times as fast as one transposed copy
            records[:, :, byte] = planes[:, byte]
        return self._records(records)[skipped : skipped + max(stop - start, 0)]

    def _records(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        return np.ascontiguousarray(data).reshape(-1).view(self._layout.dtype)

    def _planes(self, numbers: Sequence[int], *, keep: bool) -> NDArray[np.uint8]:
        """(chunks, bytes of a record, rows of a chunk), for chunk numbers in rising order."""
        held = CHUNKS.get(self._owner, numbers)
        missing = [number for number in numbers if number not in held]
        for shard, members in groupby(missing, lambda number: number // self._shard_chunks):
            loaded = self._load(shard, list(members))
            held.update(loaded)
            if keep:
                CHUNKS.put(self._owner, loaded)
        data = np.frombuffer(b"".join([held[number] for number in numbers]), np.uint8)
        return data.reshape(-1, self._layout.dtype.itemsize, self._layout.chunk_rows)

    def _load(self, shard: int, numbers: list[int]) -> dict[int, bytes]:
        name = self._layout.shard_name(shard)
        size, index_size = self._objects[name][0], self._shard_chunks * INDEX_ENTRY.itemsize
        if (tail := self._tails.get(shard)) is None:
            wanted = size if size <= _SMALL_SHARD else index_size
            tail = self._tails[shard] = bytes(self._read(name, [(size - wanted, wanted)])[0])
        index = np.frombuffer(tail, INDEX_ENTRY, offset=len(tail) - index_size)
        ranges = index[np.array(numbers) % self._shard_chunks].tolist()
        try:
            if any(not 0 < length <= size - offset for offset, length in ranges):
                raise self._damage(name, "its index is wrong")
            stored: Sequence[bytes | memoryview]
            if len(tail) == size:
                stored = [tail[offset : offset + length] for offset, length in ranges]
            else:
                stored = self._read(name, ranges)
            return dict(zip(numbers, map(self._layout.decode, stored), strict=True))
        except zlib.error as error:
            raise self._damage(name, "a chunk fails its checksum") from error

    def _read(self, name: str, ranges: Sequence[tuple[int, int]]) -> Sequence[bytes | memoryview]:
        pieces = read_ranges(self._files, name, ranges)
        if pieces is None:
            raise self._damage(name, "it is missing")
        if sum(map(len, pieces)) != sum(size for _, size in ranges):
            raise self._damage(name, "it is cut short")
        return pieces

    def _damage(self, name: str, why: str) -> StoreError:
        self._tails.clear()  # the object may yet be restored
        return StoreError(
            f"{self._files.path(name)}: damaged ({why}); run `glyphflow verify`, then `index`"
        )
