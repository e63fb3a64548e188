"""Write a zarr group from start to end, holding at most one shard of each array."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flow.store.arrays.shards import join_chunks, make_shard
from flow.store.arrays.spec import CHUNKS, INDEX_ENTRY, METADATA, ArraySpec
from flow.store.files import Files


def checksum(data: bytes) -> str:
    """What is recorded of each object, to find damage by."""
    return hashlib.sha256(data).hexdigest()[:16]


def group_metadata(
    specs: Iterable[ArraySpec], rows: Mapping[str, int], attributes: dict[str, Any]
) -> dict[str, bytes]:
    """Each ``zarr.json`` of a group. They are worded here, so that repair can make the same bytes
    again under any version of zarr.
    """
    documents = {METADATA: {"zarr_format": 3, "node_type": "group", "attributes": attributes}}
    documents |= {f"{spec.name}/{METADATA}": spec.metadata(rows[spec.name]) for spec in specs}
    return {name: json.dumps(document).encode() for name, document in documents.items()}


class GroupWriter:
    """A group of arrays that only grow. It ends with `CHUNKS`, the places of their chunks."""

    def __init__(self, files: Files, specs: Iterable[ArraySpec], is_merge: bool = False) -> None:
        self._files, self._make_shard = files, join_chunks if is_merge else make_shard
        self._held = {spec: bytearray() for spec in (*specs, CHUNKS)}
        self._places: dict[ArraySpec, list[NDArray[Any]]] = {spec: [] for spec in self._held}
        self.rows = {spec.name: 0 for spec in self._held}
        """How long each array is so far."""
        self.objects: dict[str, tuple[int, str]] = {}
        """The size and checksum of each object written."""

    def append(self, spec: ArraySpec, records: NDArray[Any]) -> None:
        """Add records of an array's type to its end."""
        self.rows[spec.name] += len(records)
        self._held[spec] += records.tobytes()
        while len(self._held[spec]) >= spec.shard_bytes:
            self._write(self._shard(spec))

    def close(self, attributes: dict[str, Any]) -> None:
        """Write what is left, and the metadata that makes it all a zarr group."""
        last: dict[str, bytes] = {}
        for spec, held in self._held.items():
            if held:
                last |= self._shard(spec)
            for places in self._places[spec] if spec is not CHUNKS else ():
                self.append(CHUNKS, places.astype("<u4"))
        self._write(last | group_metadata(self._held, self.rows, attributes))

    def _shard(self, spec: ArraySpec) -> dict[str, bytes]:
        held, chunk_bytes = self._held[spec], spec.chunk_rows * spec.dtype.itemsize
        data = held[: spec.shard_bytes]
        del held[: spec.shard_bytes]
        data += bytes(-len(data) % chunk_bytes)
        room = spec.shard_chunks(self.rows[spec.name])
        shard = self._make_shard(
            spec, np.frombuffer(data, np.uint8).reshape(-1, spec.dtype.itemsize), room
        )
        index = np.frombuffer(shard[-room * INDEX_ENTRY.size :], "<u8").reshape(-1, 2)
        self._places[spec].append(index[: len(data) // chunk_bytes])
        return {spec.shard_name(len(self._places[spec]) - 1): shard}

    def _write(self, objects: dict[str, bytes]) -> None:
        # All at once: a small segment is mostly waiting, for the disk's journal or the network.
        with ThreadPoolExecutor(len(objects)) as pool:
            list(pool.map(self._files.write, objects, objects.values()))
        self.objects |= {name: (len(data), checksum(data)) for name, data in objects.items()}
