"""How an array of records is cut into chunks and shards, and how zarr is told so."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

METADATA = "zarr.json"

INDEX_ENTRY = np.dtype([("offset", "<u8"), ("size", "<u8")])
"""A shard ends with one of these for each of its chunks."""

_GZIP = 16 + zlib.MAX_WBITS
_LEVEL = 4


@dataclass(frozen=True, eq=False)
class ArraySpec:
    """To zarr, an array is (rows, bytes of a record) uint8.

    A chunk is transposed before it is compressed. That puts like bytes together: all the first
    bytes of a field, then all the second. Its gzip trailer is the checksum of every read.
    """

    name: str
    dtype: np.dtype[Any]
    chunk_rows: int
    most_chunks: int
    """In a shard. An array that has fewer is one shard of just its size."""
    strategy: int = zlib.Z_RLE
    """Of deflate. Only text gains from looking further back than one byte."""

    def shard_chunks(self, rows: int) -> int:
        """The chunks in each shard of an array that has so many rows."""
        return min(max(-(-rows // self.chunk_rows), 1), self.most_chunks)

    def shard_name(self, shard: int) -> str:
        """A shard's object, within the group."""
        return f"{self.name}/c.{shard}.0"

    def encode(self, records: NDArray[np.uint8]) -> bytes:
        """One chunk as it is stored, from (chunk_rows, bytes of a record)."""
        packer = zlib.compressobj(_LEVEL, wbits=_GZIP, strategy=self.strategy)
        return packer.compress(records.T.tobytes()) + packer.flush()

    def decode(self, data: bytes | memoryview) -> bytes:
        """A stored chunk's bytes, still transposed. Raises `zlib.error` if it is damaged."""
        return zlib.decompress(data, _GZIP, self.chunk_rows * self.dtype.itemsize)

    def metadata(self, rows: int) -> dict[str, Any]:
        """The array's ``zarr.json``."""
        width = self.dtype.itemsize
        sharding = {
            "chunk_shape": [self.chunk_rows, width],
            "codecs": [
                _named("transpose", order=[1, 0]),
                {"name": "bytes"},
                _named("gzip", level=_LEVEL),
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


def _named(name: str, **configuration: object) -> dict[str, Any]:
    return {"name": name, "configuration": configuration}
