"""Read any rows of a stored array, fetching only the chunks that hold them."""

import threading
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from flow.errors import StoreError
from flow.store.arrays.ranges import Piece, Range, read_ranges
from flow.store.arrays.spec import INDEX_ENTRY, ArraySpec
from flow.store.files import Files

# A shard up to this size is fetched together with its index, and kept.
_SMALL_SHARD = 128 << 10
# One cache of decoded chunks for all the arrays that a process has open.
_CHUNKS: LRUCache[tuple[object, int], bytes] = LRUCache(96 << 20, len)
_CHUNKS_LOCK = threading.Lock()


class StoredArray:
    """An array that never changes. Opening it reads nothing. Thread-safe."""

    def __init__(
        self, files: Files, spec: ArraySpec, rows: int, objects: Mapping[str, tuple[int, str]]
    ) -> None:
        self._files, self._spec, self._rows, self._objects = files, spec, rows, objects
        self._shard_chunks = spec.shard_chunks(rows)
        self._tails: dict[int, bytes] = {}
        self._owner = object()  # the cache must not keep the array itself alive

    def take(self, rows: NDArray[np.integer]) -> NDArray[Any]:
        """The records in these rows, in this order."""
        if len(rows) and not 0 <= rows.min() <= rows.max() < self._rows:
            raise IndexError(f"{self._spec.name} has only {self._rows} rows")
        chunk, within = np.divmod(rows.astype(np.int64), self._spec.chunk_rows)
        numbers = np.unique(chunk[np.diff(chunk, prepend=-1) != 0])
        planes = self._planes(numbers.tolist(), keep=True)
        return self._records(planes[np.searchsorted(numbers, chunk), :, within])

    def between(self, rows: range, *, keep: bool = False) -> NDArray[Any]:
        """The records of a range of rows. Their chunks are cached only if `keep` says so."""
        rows = range(self._rows)[rows.start : rows.stop]
        records = self.chunks(self._chunks_of(rows), keep=keep)
        return records[rows.start % self._spec.chunk_rows :][: len(rows)]

    def chunks(self, numbers: Sequence[int], *, keep: bool) -> NDArray[Any]:
        """The records of whole chunks, given in rising order."""
        planes = self._planes(numbers, keep=keep)
        records = np.empty((len(planes), *planes.shape[:0:-1]), np.uint8)
        for byte in range(planes.shape[1]):  # several times as fast as one transposed copy
            records[:, :, byte] = planes[:, byte]
        padding = max((numbers[-1] + 1) * planes.shape[2] - self._rows, 0) if numbers else 0
        return self._records(records)[: -padding or None]

    def whole(self) -> NDArray[Any]:
        """Every record."""
        return self.between(range(self._rows))

    def fetch(self, ranges: Iterable[range]) -> None:
        """Cache some ranges of rows. On an object store, that is one round trip for them all."""
        self._decoded(sorted({n for rows in ranges for n in self._chunks_of(rows)}), keep=True)

    def _chunks_of(self, rows: range) -> range:
        size = self._spec.chunk_rows
        return range(rows.start // size, -(-rows.stop // size)) if rows else range(0)

    def _records(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        return np.ascontiguousarray(data).reshape(-1).view(self._spec.dtype)

    def _planes(self, numbers: Sequence[int], *, keep: bool) -> NDArray[np.uint8]:
        """(chunks, bytes of a record, rows of a chunk), for chunk numbers in rising order."""
        data = np.frombuffer(b"".join(self._decoded(numbers, keep=keep)), np.uint8)
        return data.reshape(-1, self._spec.dtype.itemsize, self._spec.chunk_rows)

    def _decoded(self, numbers: Sequence[int], *, keep: bool) -> list[bytes]:
        owner = self._owner
        with _CHUNKS_LOCK:
            held = {n: _CHUNKS[owner, n] for n in numbers if (owner, n) in _CHUNKS}
        if missing := [number for number in numbers if number not in held]:
            loaded = dict(zip(missing, self._load(missing), strict=True))
            held.update(loaded)
            if keep:
                with _CHUNKS_LOCK:
                    _CHUNKS.update(((owner, n), chunk) for n, chunk in loaded.items())
        return [held[number] for number in numbers]

    def _load(self, numbers: list[int]) -> list[bytes]:
        shards, within = np.divmod(numbers, self._shard_chunks)
        index_size = self._shard_chunks * INDEX_ENTRY.itemsize
        places: list[Range] = []
        at_hand: list[Piece] = []
        for shard, tail in self._read_tails(np.unique(shards).tolist()).items():
            name, size = self._object(shard)
            index = np.frombuffer(tail, INDEX_ENTRY, offset=len(tail) - index_size)
            entries = index[within[shards == shard]]
            if (entries["offset"] >= size).any() or (entries["size"] >= size).any():
                raise self._damage(name, "its index is wrong")
            places += [(name, offset, length) for offset, length in entries.tolist()]
            if len(tail) == size and len(at_hand) + len(entries) == len(places):
                at_hand += [tail[offset : offset + length] for offset, length in entries.tolist()]
        chunks = []
        try:
            for stored in at_hand + self._read(places[len(at_hand) :]):
                chunks.append(self._spec.decode(stored))
        except zlib.error as error:
            raise self._damage(places[len(chunks)][0], "a chunk fails its checksum") from error
        return chunks

    def _read_tails(self, shards: list[int]) -> dict[int, bytes]:
        """The end of each shard: its index, or all of it if it is small."""
        tails, ranges = self._tails, {}
        for shard in shards:
            if shard not in tails:
                name, size = self._object(shard)
                wanted = size if size <= _SMALL_SHARD else self._shard_chunks * INDEX_ENTRY.itemsize
                ranges[shard] = (name, size - wanted, wanted)
        tails.update(zip(ranges, map(bytes, self._read(list(ranges.values()))), strict=True))
        return {shard: tails[shard] for shard in shards}

    def _object(self, shard: int) -> tuple[str, int]:
        name = self._spec.shard_name(shard)
        return name, self._objects[name][0]

    def _read(self, ranges: Sequence[Range]) -> list[Piece]:
        pieces = read_ranges(self._files, ranges) if ranges else []
        for piece, (name, _, size) in zip(pieces, ranges, strict=True):
            if len(piece) != size:
                raise self._damage(name, "it is missing or cut short")
        return pieces

    def _damage(self, name: str, why: str) -> StoreError:
        self._tails = {}  # the object may yet be restored
        return StoreError(
            f"{self._files.path(name)}: damaged ({why}); run `glyphflow verify`, then `index`"
        )
