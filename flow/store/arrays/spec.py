"""How an array of records is cut into chunks and shards, and how zarr is told so."""

import struct
import threading
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import zstandard

METADATA = "zarr.json"

INDEX_ENTRY = struct.Struct("<QQ")
"""A shard ends with the offset and size of each of its chunks."""

ZSTD_LEVEL = 6
DAMAGE = (zlib.error, zstandard.ZstdError)
"""What decoding a damaged chunk raises."""

_CODECS: dict[str, dict[str, Any]]
_CODECS = {"zstd": {"level": ZSTD_LEVEL, "checksum": True}, "gzip": {"level": 4}}
_GZIP = 16 + zlib.MAX_WBITS
_THREAD = threading.local()


@dataclass(frozen=True, eq=False)
class ArraySpec:
    """To zarr, an array is (rows, bytes of a record) uint8.

    A chunk is transposed before it is compressed. That puts like bytes together: all the first
    bytes of a field, then all the second. Its codec's checksum guards every read.
    """

    name: str
    dtype: np.dtype[Any]
    chunk_rows: int
    most_chunks: int
    """In a shard. An array that has fewer is one shard of just its size."""
    codec: str = "zstd"
    sections: tuple[int, ...] = ()
    """Bytes of a record at which its statistics change, so that the coder should start afresh."""

    @property
    def shard_bytes(self) -> int:
        """Of a full shard, before it is compressed."""
        return self.most_chunks * self.chunk_rows * self.dtype.itemsize

    def shard_chunks(self, rows: int) -> int:
        """The chunks in each shard of an array that has so many rows."""
        return min(max(-(-rows // self.chunk_rows), 1), self.most_chunks)

    def shard_name(self, shard: int) -> str:
        """A shard's object, within the group."""
        return f"{self.name}/c.{shard}.0"

    def decode(self, data: bytes | memoryview) -> bytes:
        """A stored chunk's bytes, still transposed. Raises one of DAMAGE."""
        size = self.chunk_rows * self.dtype.itemsize
        if self.codec == "gzip":
            return zlib.decompress(data, _GZIP, size)
        frame = zstandard.get_frame_parameters(data)
        if frame.content_size != size or not frame.has_checksum:
            raise zstandard.ZstdError("the header is wrong")
        if not hasattr(_THREAD, "zstd"):
            _THREAD.zstd = zstandard.ZstdDecompressor()
        return bytes(_THREAD.zstd.decompress(data))

    def metadata(self, rows: int) -> dict[str, Any]:
        """The array's ``zarr.json``."""
        width = self.dtype.itemsize
        sharding = {
            "chunk_shape": [self.chunk_rows, width],
            "codecs": [
                _named("transpose", order=[1, 0]),
                {"name": "bytes"},
                _named(self.codec, **_CODECS[self.codec]),
            ],
            "index_codecs": [_named("bytes", endian="little")],
            "index_location": "end",
        }
        shard_shape = [self.shard_chunks(rows) * self.chunk_rows, width]
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [rows, width],
            "data_type": "uint8",
            "fill_value": 0,
            "chunk_grid": _named("regular", chunk_shape=shard_shape),
            "chunk_key_encoding": _named("default", separator="."),
            "codecs": [_named("sharding_indexed", **sharding)],
            "dimension_names": [self.name, f"{self.name}_byte"],
            "attributes": {"fields": self.dtype.descr},
        }


CHUNKS = ArraySpec("chunks", np.dtype([("offset", "<u4"), ("size", "<u4")]), 4096, 4096)
"""The indexes of all the other arrays' shards in a row: on an object store, one request for all."""


def _named(name: str, **configuration: object) -> dict[str, Any]:
    return {"name": name, "configuration": configuration}
