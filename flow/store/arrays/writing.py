"""Write a zarr group from start to end, holding at most one shard of each array."""

import hashlib
import json
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flow.ragged import offsets_of
from flow.store.arrays.spec import INDEX_ENTRY, METADATA, ArraySpec
from flow.store.files import Files


def checksum(data: bytes) -> str:
    """What is recorded of each object, to find damage by."""
    return hashlib.sha256(data).hexdigest()[:16]


class GroupWriter:
    """A group of arrays that only grow."""

    def __init__(self, files: Files, specs: Iterable[ArraySpec]) -> None:
        self._files = files
        self._rest = dict.fromkeys(specs, b"")
        self._chunks: dict[ArraySpec, list[bytes]] = {spec: [] for spec in self._rest}
        self._shards = dict.fromkeys(self._rest, 0)
        self.rows = {spec.name: 0 for spec in self._rest}
        """How long each array is so far."""
        self.objects: dict[str, tuple[int, str]] = {}
        """The size and checksum of each object written."""

    def append(self, spec: ArraySpec, records: NDArray[Any]) -> None:
        """Add records of the spec's type to the end of its array."""
        self.rows[spec.name] += len(records)
        self._pack(spec, self._rest[spec] + records.tobytes())

    def close(self, attributes: dict[str, Any]) -> None:
        """Write what is left, and the metadata that makes it all a zarr group."""
        group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        last = {METADATA: json.dumps(group).encode()}
        for spec, rest in self._rest.items():
            if rest:
                self._pack(spec, rest.ljust(spec.chunk_rows * spec.dtype.itemsize, b"\0"))
            if self._chunks[spec]:
                last.update(self._shard(spec))
            metadata = spec.metadata(self.rows[spec.name])
            last[f"{spec.name}/{METADATA}"] = json.dumps(metadata).encode()
        self._write(last)

    def _pack(self, spec: ArraySpec, data: bytes) -> None:
        shape = (spec.chunk_rows, spec.dtype.itemsize)
        whole = len(data) - len(data) % (shape[0] * shape[1])
        self._rest[spec] = data[whole:]
        for chunk in np.frombuffer(data, np.uint8, whole).reshape(-1, *shape):
            self._chunks[spec].append(spec.encode(chunk))
            if len(self._chunks[spec]) == spec.most_chunks:
                self._write(self._shard(spec))

    def _shard(self, spec: ArraySpec) -> dict[str, bytes]:
        chunks, self._chunks[spec] = self._chunks[spec], []
        index = np.empty(spec.shard_chunks(self.rows[spec.name]), INDEX_ENTRY)
        index.view(np.uint8).fill(0xFF)  # zarr's mark for a chunk that is absent
        offsets = offsets_of([len(chunk) for chunk in chunks])
        index["offset"][: len(chunks)], index["size"][: len(chunks)] = (
            offsets[:-1],
            np.diff(offsets),
        )
        name = spec.shard_name(self._shards[spec])
        self._shards[spec] += 1
        return {name: b"".join([*chunks, index.tobytes()])}

    def _write(self, objects: dict[str, bytes]) -> None:
        # All at once: a small segment is mostly waiting, for the disk's journal or the network.
        with ThreadPoolExecutor(len(objects)) as pool:
            list(pool.map(self._files.write, objects, objects.values()))
        self.objects |= {name: (len(data), checksum(data)) for name, data in objects.items()}
