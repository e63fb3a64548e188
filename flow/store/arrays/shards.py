"""Make one shard of an array, in memory."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from flow.store.arrays.spec import INDEX_ENTRY, ZSTD_LEVEL, ArraySpec


def make_shard(spec: ArraySpec, records: NDArray[np.uint8], chunks: int) -> bytes:
    """Have zarr make a shard with room for `chunks` chunks, from (rows, bytes of a record)."""
    import zarr
    from zarr.codecs import BytesCodec, ShardingCodec, TransposeCodec, ZstdCodec

    compress = _compressor(spec)

    class Sectioned(ZstdCodec):
        """zarr's codec, without a thread's hop for each chunk."""

        async def encode(self, chunks: Iterable[Any]) -> list[Any]:
            return [
                data and about.prototype.buffer.from_bytes(compress(data.to_bytes()))
                for data, about in chunks
            ]

    zstd = Sectioned(level=ZSTD_LEVEL, checksum=True)
    objects: dict[str, Any] = {}
    width = spec.dtype.itemsize
    sharding = ShardingCodec(
        chunk_shape=(spec.chunk_rows, width),
        codecs=[TransposeCodec(order=(1, 0)), BytesCodec(), zstd],
        index_codecs=[BytesCodec(endian="little")],
    )
    array = zarr.create_array(
        objects,
        shape=records.shape,
        dtype=np.uint8,
        chunks=(chunks * spec.chunk_rows, width),
        serializer=sharding,
        compressors=None,
        config={"write_empty_chunks": True},
    )
    array[:] = records
    return bytes(objects["c/0/0"].to_bytes())


def join_chunks(spec: ArraySpec, records: NDArray[np.uint8], chunks: int) -> bytes:
    """Make the same bytes as `make_shard` without zarr, which would double a merge's time."""
    compress, index, offset = _compressor(spec), [], 0
    frames = [
        compress(r.T.tobytes()) for r in records.reshape(-1, spec.chunk_rows, records.shape[1])
    ]
    for frame in frames:
        index.append(INDEX_ENTRY.pack(offset, len(frame)))
        offset += len(frame)
    return b"".join([*frames, *index, b"\xff" * INDEX_ENTRY.size * (chunks - len(frames))])


def _compressor(spec: ArraySpec) -> Callable[[bytes], bytes]:
    """Ordinary zstd, with a block for each section. That makes evidence 8% smaller."""
    # Among numbers, a short repeat is chance, and costs more to point at than to spell.
    tuning = zstandard.ZstdCompressionParameters.from_level(
        ZSTD_LEVEL,
        source_size=spec.chunk_rows * spec.dtype.itemsize,
        write_checksum=True,
        min_match=7 if spec.sections else 4,
    )
    compressor = zstandard.ZstdCompressor(compression_params=tuning)
    cuts = [byte * spec.chunk_rows for byte in (0, *spec.sections)]

    def compress(data: bytes) -> bytes:
        frame, pieces = compressor.compressobj(len(data)), list[bytes]()
        for start, end in pairwise(cuts):
            pieces += (
                frame.compress(data[start:end]),
                frame.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK),
            )
        return b"".join([*pieces, frame.compress(data[cuts[-1] :]), frame.flush()])

    return compress
