"""Evidence and lines as lazy Dask arrays, for analysis on a cluster."""

from collections.abc import Callable, Iterable
from operator import getitem
from typing import Any

import dask.array
import numpy as np
import zarr
from dask.base import tokenize
from dask.task_spec import DataNode, Task, TaskRef
from numpy.typing import NDArray

from flow.filesystems.urls import fsspec_arguments
from flow.lines import TOP_K
from flow.numeric.ragged import Numbers, spans
from flow.store.segment import Segment, shared_segment
from flow.store.segments.schema import EVIDENCE, LINES, SegmentInfo
from flow.store.segments.table import HEAD, with_defaults
from flow.store.snapshot import LiveSegment, Snapshot
from flow.text.plaintext import plain

Tensors = dict[str, dask.array.Array]

_TASK_ROWS = 1 << 17
_TASK_LINES = 1 << 15
_HEADS = (
    "start",
    "end",
    "at",
    "confidence",
    "page",
    "group",
    "alternative",
    "columns",
    "kind",
    "real",
)

FIELDS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "classes": (np.uint32, ("column", "guess")),
    "costs": (np.uint8, ("column", "guess")),
    "blank": (np.uint8, ("column",)),
    "positions": (np.float32, ("column",)),
    "line_of": (np.int64, ("column",)),
    **{name: (HEAD[name], ("line",)) for name in _HEADS},
    "text": (object, ("line",)),
    "source_of": (np.int64, ("line",)),
    "url": (object, ("source",)),
}
"""The type and the dimensions of each of the live tensors."""


def live_tensors(
    snapshot: Snapshot, chosen: Callable[[LiveSegment], Iterable[int]] | None = None
) -> Tensors:
    """The `FIELDS` of all live sources, or of those whose numbers `chosen` gives for a segment."""
    graph: dict[Any, Any] = {}
    sizes: dict[str, list[int]] = {"column": [], "line": [], "source": []}
    blocks = []
    for live in snapshot.segments:
        segment = live.segment
        numbers = np.fromiter(chosen(live), np.int64) if chosen else range(segment.info.sources)
        numbers = np.setdiff1d(numbers, live.deleted)
        counts = np.diff(segment.first_lines)[numbers]
        cuts = np.flatnonzero(np.diff(np.cumsum(counts + 1) // _TASK_LINES)) + 1
        for sources in filter(len, np.split(numbers, cuts)):
            place = (segment.url, segment.info, sources, sum(sizes["source"]), sum(sizes["line"]))
            blocks.append(key := f"read-lines-{tokenize(segment.url, *place[2:])}")
            graph[key] = Task(key, _read_block, *(DataNode(None, part) for part in place))
            lines = _lines_of(segment, sources)
            sizes["column"].append(int(np.diff(segment.first_columns)[lines].sum()))
            sizes["line"].append(len(lines))
            sizes["source"].append(len(sources))

    tensors = {}
    for field, (dtype, (rows, *rest)) in FIELDS.items():
        empty = np.empty((0, *[TOP_K] * len(rest)), dtype)
        name = f"{field}-{tokenize(blocks)}"
        keys = [(name, n, *[0] * len(rest)) for n in range(len(blocks))]
        picks = {k: Task(k, getitem, TaskRef(b), field) for k, b in zip(keys, blocks, strict=True)}
        chunks = (tuple(sizes[rows]), *[(TOP_K,)] * len(rest))
        tensors[field] = (
            dask.array.Array(graph | picks, name, chunks, meta=empty)
            if blocks
            else dask.array.from_array(empty, chunks=-1)
        )
    return tensors


def open_tensors(segment: Segment) -> Tensors:
    """Each field of a segment's `evidence` and `lines`, by name, read through zarr.

    `classes` and `costs` are (columns, TOP_K), and `blank` is (columns,). `start`, `page` and the
    like are (lines,), and `columns` says how many columns each line has. Lines of deleted sources
    are among them.
    """
    url, options = fsspec_arguments(segment.url)
    group = zarr.open_group(url, mode="r", storage_options=options or None)
    stored = {spec.name: spec.dtype for spec in segment.info.arrays}
    tensors: Tensors = {}
    for spec in (EVIDENCE, LINES):
        rows = dask.array.from_zarr(group[spec.name], chunks=(_TASK_ROWS, -1))
        records = rows.map_blocks(
            _as_records, stored[spec.name], spec.dtype, drop_axis=1, meta=np.empty(0, spec.dtype)
        )
        tensors |= {field: records[field] for field in spec.dtype.names or ()}
    return tensors


def _lines_of(segment: Segment, sources: Numbers) -> Numbers:
    return spans(segment.first_lines[sources], np.diff(segment.first_lines)[sources])


def _read_block(
    url: str, info: SegmentInfo, sources: Numbers, first_source: int, first_line: int
) -> dict[str, NDArray[Any]]:
    segment = shared_segment(url, info)
    table = segment.read(_lines_of(segment, sources))
    counts = np.diff(segment.first_lines)[sources]
    return {
        **{name: getattr(table, name) for name in ("classes", "costs", "blank", "positions")},
        "line_of": first_line + np.repeat(np.arange(len(table)), table.heads["columns"]),
        **{name: table.heads[name].copy() for name in _HEADS},
        "text": np.array([plain(text) for text in table.texts()], object),
        "source_of": first_source + np.repeat(np.arange(len(sources)), counts),
        "url": np.array([plain(record.url) for record in segment.records(sources)], object),
    }


def _as_records(
    rows: NDArray[np.uint8], stored: np.dtype[Any], dtype: np.dtype[Any]
) -> NDArray[Any]:
    return with_defaults(np.ascontiguousarray(rows).view(stored)[:, 0], dtype)
