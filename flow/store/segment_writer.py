"""Write a segment from a stream of sources and lines, in bounded memory."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from operator import attrgetter

import numpy as np

from flow.errors import StoreError
from flow.index.invert import invert
from flow.ragged import offsets_of, spans
from flow.store import schema
from flow.store.arrays.writing import GroupWriter
from flow.store.files import open_files
from flow.store.manifest import FORMAT
from flow.store.postings import MOST_LINES, PostingsWriter
from flow.store.records import SourceRecord
from flow.store.schema import SegmentInfo
from flow.store.table import HEAD, LineTable

BATCH_LINES = 2048
"""Lines that are handled at once: enough to hide Python's overhead, and few enough for a cache."""

Batch = tuple[Sequence[tuple[SourceRecord, int]], LineTable]
"""The next sources, each with its number of lines, and the next lines. Neither need keep pace."""

_ATTRIBUTES = {"format": FORMAT, "record_fields": SourceRecord.__slots__}
_record_values = attrgetter(*SourceRecord.__slots__)


def write_segment(url: str, entries: Iterable[tuple[SourceRecord, LineTable]]) -> SegmentInfo:
    """Write sources with their lines. Sources are numbered in the order given."""
    return write_batches(url, _batched(entries))


def write_batches(url: str, batches: Iterable[Batch]) -> SegmentInfo:
    """Write sources and lines that are already in the segment's order."""
    group = GroupWriter(open_files(url), schema.LAYOUTS)
    with closing(PostingsWriter()) as postings:
        for sources, table in batches:
            first_line = group.rows[schema.LINES.name]
            if first_line + len(table) > MOST_LINES:
                raise StoreError(f"{url}: a segment cannot hold more than {MOST_LINES:,} lines")
            _append_sources(group, sources)
            _append_lines(group, table)
            postings.add(invert(table.columns, first_line))
        postings.write(group)
    group.close(_ATTRIBUTES)
    return SegmentInfo(group.rows, group.objects)


def segment_metadata(info: SegmentInfo) -> dict[str, bytes]:
    """Every ``zarr.json`` of a segment, by its object's name, byte for byte as it was written."""
    group = {"zarr_format": 3, "node_type": "group", "attributes": _ATTRIBUTES}
    documents = {"zarr.json": group} | {
        f"{array.name}/zarr.json": array.metadata(info.rows[array.name]) for array in schema.LAYOUTS
    }
    return {name: json.dumps(document).encode() for name, document in documents.items()}


def _batched(entries: Iterable[tuple[SourceRecord, LineTable]]) -> Iterator[Batch]:
    held, size = [], 0
    for record, table in entries:
        held.append((record, table))
        if (size := size + len(table) + 1) >= BATCH_LINES:
            yield from _in_order(held)
            held, size = [], 0
    yield from _in_order(held)


def _in_order(entries: Sequence[tuple[SourceRecord, LineTable]]) -> Iterator[Batch]:
    """Each source's lines by page, start and group, so that what is seen together lies together."""
    sources = [(record, len(table)) for record, table in entries]
    table = LineTable.concat([table for _, table in entries])
    source = np.repeat(np.arange(len(sources)), [count for _, count in sources])
    heads = table.heads
    order = np.lexsort((heads["group"], heads["start"], heads["page"], source))
    for n, rows in enumerate(np.array_split(order, max(len(order) // BATCH_LINES, 1))):
        yield () if n else sources, table.take(rows)


def _append_sources(group: GroupWriter, sources: Sequence[tuple[SourceRecord, int]]) -> None:
    # JSON's escapes keep the surrogates of a name that is not UTF-8.
    texts = [json.dumps(_record_values(record), default=_plain) + "\n" for record, _ in sources]
    sizes = [(count, len(text)) for (_, count), text in zip(sources, texts, strict=True)]
    group.append(schema.SOURCES, np.array(sizes, schema.SOURCES.dtype))
    group.append(schema.RECORDS, np.frombuffer("".join(texts).encode(), np.uint8))


def _plain(number: np.generic) -> object:
    return number.item()


def _append_lines(group: GroupWriter, table: LineTable) -> None:
    evidence = np.empty(len(table.blank), schema.EVIDENCE.dtype)
    evidence["classes"], evidence["costs"] = table.classes, table.costs
    evidence["blank"] = table.blank
    steps = np.rint(np.clip(table.positions, 0, 1) * schema.POSITION_STEPS).astype(np.uint16)
    firsts = table.columns.offsets[:-1][table.heads["columns"] > 0]
    evidence["step"] = steps - np.roll(steps, 1)
    evidence["step"][firsts] = steps[firsts]
    group.append(schema.EVIDENCE, evidence)
    group.append(schema.LENGTHS, table.heads["columns"])

    point_bytes, text_bytes = table.heads["points"] * 8, table.heads["text_bytes"]
    offsets = offsets_of(point_bytes + text_bytes)
    display = np.empty(offsets[-1], np.uint8)
    display[spans(offsets[:-1], point_bytes)] = np.frombuffer(table.points.tobytes(), np.uint8)
    display[spans(offsets[:-1] + point_bytes, text_bytes)] = table.text
    lines = np.empty(len(table), schema.LINES.dtype)
    lines[list(HEAD.names or ())] = table.heads
    lines["first_byte"] = offsets[:-1] + group.rows[schema.DISPLAY.name]
    group.append(schema.LINES, lines)
    group.append(schema.DISPLAY, display)
