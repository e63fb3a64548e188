"""Write a segment from a stream of sources and lines, holding one source at most."""

import json
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from flow.errors import StoreError
from flow.index.building import BLOCK_LINES, NO_LINES, Indexed, index_arrays, index_lines
from flow.index.postings import MOST_LINES
from flow.numeric.ragged import offsets_of, spans
from flow.progress.heartbeat import beat
from flow.store.arrays.spec import METADATA
from flow.store.arrays.writing import GroupWriter, checksum, group_metadata
from flow.store.files import Files, open_files
from flow.store.manifest import FORMAT
from flow.store.segments import schema
from flow.store.segments.census import Census
from flow.store.segments.places import places_of
from flow.store.segments.schema import SegmentInfo
from flow.store.segments.table import HEAD, LineTable
from flow.store.sources.records import SourceRecord

Block = tuple[Sequence[tuple[SourceRecord, int]], LineTable]
"""The next sources, each with its number of lines, and the next lines. Lines may lag behind."""

_record_values = attrgetter(*SourceRecord.__slots__)


class Inverted(NamedTuple):
    """A block with its postings. Blocks can be inverted apart, and then written in a row."""

    sources: Sequence[tuple[SourceRecord, int]]
    table: LineTable
    indexed: Indexed
    """The postings of the next lines. They lag behind `table` until a source is whole."""

    @property
    def records(self) -> list[SourceRecord]:
        """Its sources."""
        return [record for record, _ in self.sources]


class SegmentGroup(GroupWriter):
    """A segment that is being written."""

    def __init__(self, files: Files, is_merge: bool = False) -> None:
        super().__init__(files, schema.ARRAYS, is_merge)
        self._census = Census()

    def append_sources(self, sources: Sequence[tuple[SourceRecord, int]]) -> None:
        """Add records, each with its number of lines."""
        # JSON's escapes keep the surrogates of a name that is not UTF-8.
        texts = [json.dumps(_record_values(record), default=_plain) + "\n" for record, _ in sources]
        sizes = [(count, len(text)) for (_, count), text in zip(sources, texts, strict=True)]
        self.append(schema.SOURCES, np.array(sizes, schema.SOURCES.dtype))
        self.append(schema.RECORDS, np.frombuffer("".join(texts).encode(), np.uint8))
        self._census.add(record for record, _ in sources)

    def finish(self) -> SegmentInfo:
        """Close the group, once all its rows have been appended."""
        self.close(_attributes(FORMAT))
        return SegmentInfo(self.rows, self.objects, FORMAT, self._census.to_json())


def write_segment(url: str, entries: Iterable[tuple[SourceRecord, LineTable]]) -> SegmentInfo:
    """Write sources with their lines. Sources are numbered in the order given."""
    return write_blocks(url, _blocked(entries))


def write_blocks(url: str, blocks: Iterable[Block]) -> SegmentInfo:
    """Write sources and lines that are already in the segment's order."""
    return write_inverted(url, invert_blocks(blocks))


def invert_sources(entries: Sequence[tuple[SourceRecord, LineTable]]) -> Inverted:
    """Put some sources' lines in a segment's order, and find their postings."""
    sources, tables, indexed = zip(*invert_blocks(_in_order(entries)), strict=True)
    firsts = offsets_of([len(each.traits) for each in indexed]).tolist()
    postings = [each.moved(first) for each, first in zip(indexed, firsts, strict=False)]
    whole = Indexed(np.concatenate(postings), np.concatenate([each.traits for each in indexed]))
    return Inverted(sources[0], LineTable.concat(tables), whole)


def invert_blocks(blocks: Iterable[Block]) -> Iterator[Inverted]:
    """Pass blocks on, and index each source once it is whole: any two lines may be linked."""
    no_lines, held, size = LineTable.from_lines([]), list[LineTable](), 0
    counts = np.empty(0, np.int64)  # of the lines of each source that is not yet indexed
    for sources, table in blocks:
        beat()
        yield Inverted(sources, table, NO_LINES)
        counts = np.append(counts, np.array([count for _, count in sources], np.int64))
        size += len(table)
        whole, counts = np.split(counts, [np.searchsorted(counts.cumsum(), size, "right")])
        if not (ready := int(whole.sum())):
            held.append(table)
            continue
        size -= ready
        last, rest = map(table.take, np.split(np.arange(len(table)), [len(table) - size]))
        lines, held = LineTable.concat([*held, last]), [rest]
        owners = np.repeat(np.arange(len(whole)), whole)
        for indexed in index_lines(lines.columns, lines.heads, lines.centrelines, owners):
            yield Inverted((), no_lines, indexed)


def write_inverted(url: str, blocks: Iterable[Inverted]) -> SegmentInfo:
    """Write blocks in a row. The result is what `write_segment` makes of the same sources."""
    group = SegmentGroup(open_files(url))

    def stored() -> Iterator[Indexed]:
        ahead = np.empty((0, 2))  # the size of the source of each line that is yet to come
        for block in blocks:
            if group.rows[schema.LINES.name] + len(block.table) > MOST_LINES:
                raise StoreError(f"{url}: a segment cannot hold more than {MOST_LINES:,} lines")
            group.append_sources(block.sources)
            _append_lines(group, table := block.table)
            sizes, ahead = np.split(np.append(ahead, _sizes(block.sources), axis=0), [len(table)])
            group.append(schema.PLACES, places_of(table.heads, table.points, sizes))
            yield block.indexed

    specs = {spec.name: spec for spec in schema.INDEX}
    for name, rows in index_arrays(stored()):
        group.append(specs[name], rows)
    return group.finish()


def segment_metadata(info: SegmentInfo) -> dict[str, bytes]:
    """Every ``zarr.json`` of a segment, by its object's name, byte for byte as it was written."""
    # Records gain fields at their end, and the group lists those that there were then.
    for fields in range(len(SourceRecord.__slots__), 0, -1):
        documents = group_metadata(info.arrays, info.rows, _attributes(info.format, fields))
        if checksum(documents[METADATA]) == info.objects[METADATA][1]:
            break
    return documents


def _attributes(version: int, fields: int | None = None) -> dict[str, object]:
    return {"format": version, "record_fields": SourceRecord.__slots__[:fields]}


def _blocked(entries: Iterable[tuple[SourceRecord, LineTable]]) -> Iterator[Block]:
    held, size = [], 0
    for record, table in entries:
        held.append((record, table))
        if (size := size + len(table) + 1) >= BLOCK_LINES:
            yield from _in_order(held)
            held, size = [], 0
    yield from _in_order(held)


def _in_order(entries: Sequence[tuple[SourceRecord, LineTable]]) -> Iterator[Block]:
    """Yield blocks with each source's lines sorted by page, start and group.

    Lines that are seen together are then stored together.
    """
    sources = [(record, len(table)) for record, table in entries]
    table = LineTable.concat([table for _, table in entries])
    source = np.repeat(np.arange(len(sources)), [count for _, count in sources])
    heads = table.heads
    order = np.lexsort((heads["group"], heads["start"], heads["page"], source))
    for n, rows in enumerate(np.array_split(order, max(len(order) // BLOCK_LINES, 1))):
        yield () if n else sources, table.take(rows)


def _sizes(sources: Sequence[tuple[SourceRecord, int]]) -> np.ndarray:
    """The width and height of some sources, once for each of their lines."""
    rows = np.array([(r.width, r.height, count) for r, count in sources], np.int64).reshape(-1, 3)
    return rows[:, :2].repeat(rows[:, 2], axis=0)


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
