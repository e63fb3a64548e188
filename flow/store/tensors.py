"""A segment's evidence and lines as lazy Dask arrays, for analysis on a cluster."""

from typing import Any

import dask.array
import numpy as np
import zarr
from numpy.typing import NDArray

from flow.store.schema import EVIDENCE, LINES
from flow.store.segment import Segment

_TASK_ROWS = 1 << 17


def open_tensors(segment: Segment) -> dict[str, dask.array.Array]:
    """Each field of a segment's `evidence` and `lines`, by name, read through zarr.

    `classes` and `costs` are (columns, TOP_K), and `blank` is (columns,). `start`, `page` and the
    like are (lines,), and `columns` says how many columns each line has. Lines of deleted sources
    are among them.
    """
    group = zarr.open_group(segment.url, mode="r")
    tensors: dict[str, dask.array.Array] = {}
    for layout in (EVIDENCE, LINES):
        rows = dask.array.from_zarr(group[layout.name], chunks=(_TASK_ROWS, -1))
        records = rows.map_blocks(
            _as_records, layout.dtype, drop_axis=1, meta=np.empty(0, layout.dtype)
        )
        tensors |= {field: records[field] for field in layout.dtype.names or ()}
    return tensors


def _as_records(rows: NDArray[np.uint8], dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(rows).view(dtype)[:, 0]
