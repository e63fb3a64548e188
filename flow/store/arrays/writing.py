"""Write a zarr group from start to end, holding at most one shard of each array."""

import hashlib
import json
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flow.ragged import offsets_of
from flow.store.arrays.layout import INDEX_ENTRY, METADATA, Layout
from flow.store.files import Files


def checksum(data: bytes) -> str:
    """What is recorded of each object, to find damage by."""
    return hashlib.sha256(data).hexdigest()[:16]


class GroupWriter:
    """A group of arrays that only grow."""

    def __init__(self, files: Files, layouts: Iterable[Layout]) -> None:
        self._files = files
        self._rest = dict.fromkeys(layouts, b"")
        self._chunks: dict[Layout, list[bytes]] = {layout: [] for layout in self._rest}
        self._shards = dict.fromkeys(self._rest, 0)
        self.rows = {layout.name: 0 for layout in self._rest}
        """How long each array is so far."""
        self.objects: dict[str, tuple[int, str]] = {}
        """The size and checksum of each object written."""

    def append(self, layout: Layout, records: NDArray[Any]) -> None:
        """Add records of the layout's type to the end of its array."""
        self.rows[layout.name] += len(records)
        self._pack(layout, self._rest[layout] + records.tobytes())

    def close(self, attributes: dict[str, Any]) -> None:
        """Write what is left, and the metadata that makes it all a zarr group."""
        group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        last = {METADATA: json.dumps(group).encode()}
        for layout, rest in self._rest.items():
            if rest:
                self._pack(layout, rest.ljust(layout.chunk_rows * layout.dtype.itemsize, b"\0"))
            if self._chunks[layout]:
                last.update(self._shard(layout))
            metadata = layout.metadata(self.rows[layout.name])
            last[f"{layout.name}/{METADATA}"] = json.dumps(metadata).encode()
        self._write(last)

    def _pack(self, layout: Layout, data: bytes) -> None:
        shape = (layout.chunk_rows, layout.dtype.itemsize)
        whole = len(data) - len(data) % (shape[0] * shape[1])
        self._rest[layout] = data[whole:]
        for chunk in np.frombuffer(data, np.uint8, whole).reshape(-1, *shape):
            self._chunks[layout].append(layout.encode(chunk))
            if len(self._chunks[layout]) == layout.most_chunks:
                self._write(self._shard(layout))

    def _shard(self, layout: Layout) -> dict[str, bytes]:
        chunks, self._chunks[layout] = self._chunks[layout], []
        index = np.empty(layout.shard_chunks(self.rows[layout.name]), INDEX_ENTRY)
        index.view(np.uint8).fill(0xFF)  # zarr's mark for a chunk that is absent
        offsets = offsets_of([len(chunk) for chunk in chunks])
        index["offset"][: len(chunks)], index["size"][: len(chunks)] = (
            offsets[:-1],
            np.diff(offsets),
        )
        name = layout.shard_name(self._shards[layout])
        self._shards[layout] += 1
        return {name: b"".join([*chunks, index.tobytes()])}

    def _write(self, objects: dict[str, bytes]) -> None:
        # All at once: a small segment is mostly waiting, for the disk's journal or the network.
        with ThreadPoolExecutor(len(objects)) as pool:
            list(pool.map(self._files.write, objects, objects.values()))
        self.objects |= {name: (len(data), checksum(data)) for name, data in objects.items()}
