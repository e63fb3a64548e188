"""Segments: immutable zarr groups of sources, lines, evidence and postings."""

import json
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from cachetools import LRUCache, cached
from numpy.typing import ArrayLike, NDArray

from flow.filesystems.passwords import take_password
from flow.index.building import BLOCK_LINES
from flow.numeric.ragged import Columns, offsets_of, spans
from flow.store.arrays.reading import StoredArray
from flow.store.arrays.spec import CHUNKS, ArraySpec
from flow.store.arrays.writing import checksum
from flow.store.files import LocalFiles, open_files
from flow.store.segments import schema
from flow.store.segments.old_segments import current_index, is_outdated
from flow.store.segments.places import places_of
from flow.store.segments.schema import SegmentInfo
from flow.store.segments.segment_writer import Block, write_blocks, write_segment
from flow.store.segments.table import HEAD, LineTable, with_defaults
from flow.store.sources.records import SourceRecord

if TYPE_CHECKING:
    from flow.index.lists import Postings, Rows

__all__ = ["Segment", "SegmentInfo", "check_segment", "merge_segments", "write_segment"]

_RECORDS_AT_ONCE = _LINES_AT_ONCE = 16384
_URL = re.compile(rb'\n\[("[^"\\]*(?:\\.[^"\\]*)*")')  # the string that opens a record
_WARNINGS = SourceRecord.__slots__.index("warnings")  # older records end there


class Segment:
    """One segment, read as it is needed. Thread-safe. Any read that meets damage is a StoreError.

    The lines of a source are numbered in a row, by page, then start, then group.
    """

    def __init__(self, url: str, info: SegmentInfo) -> None:
        self.url, self.info = url, info
        files, specs = open_files(url), info.arrays
        self._arrays: dict[str, StoredArray] = {}
        directory = None
        if CHUNKS in specs and not isinstance(files, LocalFiles):
            directory = cache(
                StoredArray(files, CHUNKS, info.rows[CHUNKS.name], info.objects).whole
            )
        first = 0
        for spec in specs:
            rows = info.rows[spec.name]
            places = directory and partial(_from_row, directory, first)
            self._arrays[spec.name] = StoredArray(files, spec, rows, info.objects, places)
            first += -(-rows // spec.chunk_rows)
        self._indexing = threading.Lock()

    @property
    def postings(self) -> "Postings":
        """The inverted index."""
        with self._indexing:
            return self._index[0]

    def stored(self, spec: ArraySpec) -> StoredArray:
        """One of its arrays, as it is stored."""
        return self._arrays[spec.name]

    def traits_of(self, lines: NDArray[np.integer]) -> NDArray[np.void]:
        """The `TRAITS` of some lines."""
        with self._indexing:
            traits = self._index[1]
        return traits.view(np.uint16).take(lines).view(traits.dtype)

    def places_of(self, lines: NDArray[np.integer]) -> NDArray[np.void]:
        """The `PLACE` of some lines. An earlier segment's are worked out from their polygons."""
        if schema.PLACES.name in self._arrays:
            return self._places.take(lines)
        places = []
        for some in np.split(lines, range(_LINES_AT_ONCE, len(lines), _LINES_AT_ONCE)):
            heads, (sources, rows) = self.heads(some), np.unique_inverse(self.owners[some])
            sizes = np.array([(record.width, record.height) for record in self.records(sources)])
            places.append(places_of(heads, self._display(heads)[0], sizes[rows]))
        return np.concatenate(places)

    @cached_property
    def _places(self) -> NDArray[np.void]:
        return self._arrays[schema.PLACES.name].whole()

    @cached_property
    def _index(self) -> "tuple[Postings, NDArray[np.void]]":
        from flow.index.lists import Postings  # only a search needs numba

        arrays: Mapping[str, Rows] = self._arrays
        if is_outdated(self.info, self.first_lines):
            arrays = current_index(self.url, self.info, self.blocks([]))
        traits, *lists = (arrays[spec.name] for spec in schema.INDEX)
        return Postings(*lists), traits.whole()

    @cached_property
    def owners(self) -> NDArray[np.int32]:
        """The number of every line's source."""
        return np.repeat(np.arange(self.info.sources, dtype=np.int32), np.diff(self.first_lines))

    @cached_property
    def _source_offsets(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        sizes = self._arrays[schema.SOURCES.name].whole()
        return offsets_of(sizes["lines"]), offsets_of(sizes["bytes"])

    @cached_property
    def first_columns(self) -> NDArray[np.signedinteger]:
        """The row of each line's first column of evidence, and then the number of columns."""
        offsets = offsets_of(self._arrays[schema.LENGTHS.name].whole()["columns"])
        return offsets.astype(np.int32) if offsets[-1] < 1 << 31 else offsets

    @property
    def first_lines(self) -> NDArray[np.int64]:
        """The number of each source's first line, and then the number of lines."""
        return self._source_offsets[0]

    def sources(self) -> Iterator[SourceRecord]:
        """Every source's record, in order."""
        offsets = self._source_offsets[1]
        for first in range(0, self.info.sources, _RECORDS_AT_ONCE):
            start, end = offsets[[first, min(first + _RECORDS_AT_ONCE, self.info.sources)]].tolist()
            yield from _parse_records(self._arrays[schema.RECORDS.name].between(range(start, end)))

    def urls(self) -> list[str]:
        """Every source's URL, in order. This is several times as quick as `sources`."""
        text = self._arrays[schema.RECORDS.name].whole().tobytes()
        urls = json.loads(b"[" + b",".join(_URL.findall(b"\n" + text)) + b"]")
        return [take_password(url, is_stored=True) if "@" in url else url for url in urls]

    def source(self, number: int) -> SourceRecord:
        """One source's record."""
        return self.records([number])[0]

    def records(self, numbers: ArrayLike) -> list[SourceRecord]:
        """The records of some sources, fetched together."""
        rows = _runs(self._source_offsets[1], numbers)[0]
        return _parse_records(self._arrays[schema.RECORDS.name].take(rows))

    def source_of(self, lines: ArrayLike) -> NDArray[np.int64]:
        """The number of each line's source."""
        return np.searchsorted(self.first_lines, np.asarray(lines), "right") - 1

    def line_range(self, source: int) -> range:
        """The numbers of a source's lines."""
        return range(self.first_lines[source], self.first_lines[source + 1])

    def evidence(self, lines: ArrayLike) -> Columns:
        """Only the evidence of some lines, in the order given."""
        rows, lengths = _runs(self.first_columns, lines)
        stored = self._arrays[schema.EVIDENCE.name].take(rows)
        offsets = offsets_of(lengths)
        travelled = np.cumsum(np.concatenate([np.zeros(1, np.uint16), stored["step"]]), dtype="u2")
        steps = travelled[1:] - np.repeat(travelled[offsets[:-1]], lengths)
        positions = steps / np.float32(schema.POSITION_STEPS)
        classes, costs, blank = (stored[name].copy() for name in ("classes", "costs", "blank"))
        return Columns(offsets, classes, costs, blank, positions)

    def heads(self, lines: ArrayLike) -> NDArray[Any]:
        """Only the single values of some lines: the fields of `HEAD`, such as start and page."""
        stored = self._arrays[schema.LINES.name].take(np.asarray(lines, np.int64))
        return with_defaults(stored, schema.LINES.dtype)

    def read(self, lines: ArrayLike) -> LineTable:
        """Some lines, whole, in the order given."""
        heads = self.heads(lines)
        points, text = self._display(heads)
        heads = heads[list(HEAD.names or ())].astype(HEAD)
        return LineTable(heads, *self.evidence(lines)[1:], points, text)

    def _display(self, heads: NDArray[Any]) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        """The points and the text of some lines, each end to end."""
        point_bytes, text_bytes = heads["points"] * 8, heads["text_bytes"]
        sizes = point_bytes + text_bytes
        display = self._arrays[schema.DISPLAY.name].take(spans(heads["first_byte"], sizes))
        is_text = np.tile([False, True], len(heads)).repeat(np.c_[point_bytes, text_bytes].ravel())
        points, text = display.view(np.uint8)[~is_text], display.view(np.uint8)[is_text]
        return points.view("<f4").reshape(-1, 2), text

    def blocks(
        self, deleted: ArrayLike, edit: Callable[[SourceRecord], SourceRecord] | None = None
    ) -> Iterator[Block]:
        """Yield all sources but the deleted ones, with their lines, in blocks for a writer."""
        live = np.delete(np.arange(self.info.sources), np.asarray(deleted, np.int64))
        for first in range(0, len(live), BLOCK_LINES):
            numbers = live[first : first + BLOCK_LINES]
            records = self.records(numbers)
            lines, counts = _runs(self.first_lines, numbers)
            sources = zip(map(edit, records) if edit else records, counts.tolist(), strict=True)
            yield list(sources), LineTable.from_lines([])
            for start in range(0, len(lines), BLOCK_LINES):
                yield (), self.read(lines[start : start + BLOCK_LINES])


@cached(LRUCache(64), lambda url, _: url, threading.Lock())
def shared_segment(url: str, info: SegmentInfo) -> Segment:
    """A segment that stays open from one of a worker's tasks to the next."""
    return Segment(url, info)


def _from_row(rows: Callable[[], NDArray[Any]], first: int) -> NDArray[Any]:
    return rows()[first:]


def _runs(
    offsets: NDArray[np.signedinteger], numbers: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows of some of the runs that `offsets` bounds, and the length of each."""
    numbers = np.asarray(numbers, np.int64)
    lengths = (offsets[numbers + 1] - offsets[numbers]).astype(np.int64)
    return spans(offsets[numbers], lengths), lengths


def _parse_records(text: NDArray[Any]) -> list[SourceRecord]:
    rows = json.loads(b"[" + text.tobytes().rstrip().replace(b"\n", b",") + b"]")
    for row in rows:
        row[_WARNINGS] = tuple(row[_WARNINGS])
    return [SourceRecord(*row) for row in rows]


def merge_segments(
    url: str,
    inputs: Iterable[tuple[Segment, ArrayLike]],
    edit: Callable[[SourceRecord], SourceRecord] | None = None,
) -> SegmentInfo:
    """Write one segment from several, each given with the numbers of the sources to leave out.

    The result is what `write_segment` makes of the same sources, byte for byte.
    """
    blocks = (block for segment, deleted in inputs for block in segment.blocks(deleted, edit))
    return write_blocks(url, blocks)


def check_segment(url: str, info: SegmentInfo) -> list[str]:
    """Name each object that is missing or has changed. A failure to read one is raised."""
    files, problems = open_files(url), []
    for name, (size, expected) in info.objects.items():
        if (data := files.read(name)) is None:
            problems.append(f"{files.path(name)}: missing")
        elif len(data) != size:
            problems.append(f"{files.path(name)}: has {len(data):,} bytes instead of {size:,}")
        elif checksum(data) != expected:
            problems.append(f"{files.path(name)}: its checksum is wrong")
    return problems
