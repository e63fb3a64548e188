"""Read any rows of a stored array, fetching only the chunks that hold them."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from flow.errors import StoreError
from flow.store.arrays.ranges import Piece, Range, read_ranges
from flow.store.arrays.spec import DAMAGE, INDEX_ENTRY, ArraySpec
from flow.store.files import Files, LocalFiles

# A shard up to this size is fetched together with its index, and kept.
_SMALL_SHARD = 128 << 10
_LOCAL_CHUNKS, _REMOTE_CHUNKS, _MOST_KEPT = 64, 4096, 256
_FEW_BYTES = 10_000
# One cache of decoded chunks for all the arrays that a process has open.
_CHUNKS: LRUCache[tuple[object, int], bytes] = LRUCache(64 << 20, len)
_CHUNKS_LOCK = threading.Lock()


class StoredArray:
    """An array that never changes. Opening it reads nothing. Thread-safe."""

    def __init__(
        self,
        files: Files,
        spec: ArraySpec,
        rows: int,
        objects: Mapping[str, tuple[int, str]],
        places: Callable[[], NDArray[Any]] | None = None,
    ) -> None:
        """`places` gives where each chunk lies, to spare reading the shards' indexes."""
        self._places = places
        self._files, self._spec, self._rows, self._objects = files, spec, rows, objects
        self._shard_chunks = spec.shard_chunks(rows)
        self._tails: dict[int, bytes] = {}
        self._owner = object()  # the cache must not keep the array itself alive

    def take(self, rows: NDArray[np.integer]) -> NDArray[Any]:
        """The records in these rows, in this order."""
        if len(rows) and not 0 <= rows.min() <= rows.max() < self._rows:
            raise IndexError(f"{self._spec.name} has only {self._rows} rows")
        chunk = rows.astype(np.int64, copy=False) // self._spec.chunk_rows
        within = rows - chunk * self._spec.chunk_rows
        if (chunk[1:] < chunk[:-1]).any():
            order = np.argsort(chunk, kind="stable")
            return self.take(rows[order]).take(np.argsort(order))
        firsts = np.flatnonzero(np.append(True, chunk[1:] != chunk[:-1])[: len(chunk)])
        numbers, records = (
            chunk[firsts].tolist(),
            np.empty((len(rows), self._spec.dtype.itemsize), np.uint8),
        )
        # On a disk, a few chunks at a time stay in the processor's cache. Nor may a long read push
        # everything else out of ours.
        step = _LOCAL_CHUNKS if isinstance(self._files, LocalFiles) else _REMOTE_CHUNKS
        keep = len(numbers) <= _MOST_KEPT or step == _REMOTE_CHUNKS
        for n, (start, stop) in enumerate(pairwise([*firsts[::step].tolist(), len(rows)])):
            some = numbers[n * step : (n + 1) * step]
            places = np.searchsorted(some, chunk[start:stop])
            planes = self._planes(some, keep=keep)
            if planes.shape[1] == 1:
                records[start:stop, 0] = planes.take(places * planes.shape[2] + within[start:stop])
            else:
                records[start:stop] = planes[places, :, within[start:stop]]
        return self._records(records)

    def between(self, rows: range, *, keep: bool = False) -> NDArray[Any]:
        """The records of a range of rows. Their chunks are cached only if `keep` says so."""
        rows = range(self._rows)[rows.start : rows.stop]
        records = self.chunks(self._chunks_of(rows), keep=keep)
        return records[rows.start % self._spec.chunk_rows :][: len(rows)]

    def planes(self, rows: range) -> tuple[NDArray[np.uint8], int]:
        """The chunks that hold some rows, as they are stored; and the first row's place in them."""
        return self._planes(self._chunks_of(rows), keep=False), rows.start % self._spec.chunk_rows

    def chunks(self, numbers: Sequence[int], *, keep: bool) -> NDArray[Any]:
        """The records of whole chunks, given in rising order."""
        planes = self._planes(numbers, keep=keep)
        records = np.empty((len(planes), *planes.shape[:0:-1]), np.uint8)
        if planes.size < _FEW_BYTES:
            records[:] = planes.transpose(0, 2, 1)
        else:
            for byte in range(planes.shape[1]):  # several times as fast as one transposed copy
                records[:, :, byte] = planes[:, byte]
        padding = max((numbers[-1] + 1) * planes.shape[2] - self._rows, 0) if numbers else 0
        return self._records(records)[: -padding or None]

    def whole(self) -> NDArray[Any]:
        """Every record."""
        if not (self._tails or isinstance(self._files, LocalFiles)):  # one request for each shard
            shards = range(-(-len(self._chunks_of(range(self._rows))) // self._shard_chunks))
            ranges = [(name, 0, size) for name, size in map(self._object, shards)]
            self._tails = dict(enumerate(map(bytes, self._read(ranges))))
        return self.between(range(self._rows))

    def fetch(self, ranges: Iterable[range]) -> None:
        """Cache some ranges of rows. On an object store, that is one round trip for them all."""
        if not isinstance(self._files, LocalFiles):
            self._decoded(sorted({n for rows in ranges for n in self._chunks_of(rows)}), keep=True)

    def _chunks_of(self, rows: range) -> range:
        size = self._spec.chunk_rows
        return (
            range(rows.start // size, -(-min(rows.stop, self._rows) // size)) if rows else range(0)
        )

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
        shards = [number // self._shard_chunks for number in numbers]
        objects = {shard: self._object(shard) for shard in set(shards)}
        if self._places and not self._tails and self._object(0)[1] > _SMALL_SHARD:
            tails, entries = {}, self._places()[numbers].tolist()
        else:
            tails, size = self._read_tails(objects), self._shard_chunks
            entries = [
                INDEX_ENTRY.unpack_from(tails[shard], (number % size - size) * INDEX_ENTRY.size)
                for number, shard in zip(numbers, shards, strict=True)
            ]
        whole = {
            name: tails[n] for n, (name, size) in objects.items() if len(tails.get(n, "")) == size
        }
        places: list[Range] = []
        for shard, (offset, length) in zip(shards, entries, strict=True):
            if offset + length > objects[shard][1]:
                raise self._damage(objects[shard][0], "its index is wrong")
            places.append((objects[shard][0], offset, length))

        fetched, chunks = iter(self._read([each for each in places if each[0] not in whole])), []
        for name, offset, size in places:
            try:
                stored = whole[name][offset : offset + size] if name in whole else next(fetched)
                chunks.append(self._spec.decode(stored))
            except DAMAGE as error:
                raise self._damage(name, "a chunk fails its checksum") from error
        return chunks

    def _read_tails(self, objects: dict[int, tuple[str, int]]) -> dict[int, bytes]:
        """The end of each shard: its index, or all of it if it is small."""
        tails, ranges = self._tails, {}
        for shard, (name, size) in objects.items():
            if shard not in tails:
                wanted = size if size <= _SMALL_SHARD else self._shard_chunks * INDEX_ENTRY.size
                ranges[shard] = (name, size - wanted, wanted)
        tails.update(zip(ranges, map(bytes, self._read(list(ranges.values()))), strict=True))
        return tails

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
