"""Merge segments by copying their rows and renumbering their postings. Nothing is inverted."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow.errors import StoreError
from flow.index.grams import CODE_BITS
from flow.index.postings import MOST_LINES, posting_arrays, unpacked
from flow.numeric.ragged import Numbers, offsets_of
from flow.progress.heartbeat import beat
from flow.store.arrays.writing import GroupWriter
from flow.store.files import LocalFiles, open_files
from flow.store.manifest import FORMAT
from flow.store.segment import Segment
from flow.store.segments import schema
from flow.store.segments.schema import SegmentInfo
from flow.store.segments.segment_writer import SegmentGroup
from flow.store.sources.records import SourceRecord

# On a disk, a block stays in the processor's cache. On an object store, each is a round trip.
_LOCAL_LINES, _REMOTE_LINES = 1024, 32768
_SOURCES_AT_ONCE = 4096
_POSTINGS_AT_ONCE = 1 << 20


def can_copy(segment: Segment) -> bool:
    """Whether its arrays are as this version would write them."""
    return segment.info.format == FORMAT and segment.info.arrays == schema.FORMATS[FORMAT]


def copy_segments(
    url: str,
    inputs: Sequence[tuple[Segment, ArrayLike]],
    edit: Callable[[SourceRecord], SourceRecord] | None = None,
) -> SegmentInfo:
    """What `merge_segments` writes, byte for byte, in a fraction of the time."""
    files, places = open_files(url), []
    group = SegmentGroup(files, is_merge=True)
    step = _LOCAL_LINES if isinstance(files, LocalFiles) else _REMOTE_LINES
    for segment, deleted in inputs:
        is_live = np.ones(segment.info.sources, bool)
        is_live[np.asarray(deleted, np.int64)] = False
        counts, live = np.diff(segment.first_lines), np.flatnonzero(is_live)
        for numbers in np.split(live, range(_SOURCES_AT_ONCE, len(live), _SOURCES_AT_ONCE)):
            records = map(edit, segment.records(numbers)) if edit else segment.records(numbers)
            group.append_sources(list(zip(records, counts[numbers].tolist(), strict=True)))
        kept, before = is_live.repeat(counts), group.rows[schema.LINES.name]
        if before + np.count_nonzero(kept) > MOST_LINES:
            raise StoreError(f"{url}: a segment cannot hold more than {MOST_LINES:,} lines")
        places.append(np.where(kept, kept.cumsum(dtype=np.int32) + np.int32(before - 1), -1))
        for first in range(0, len(kept), step):
            _copy_lines(group, segment, first, kept[first : first + step])
    specs = {spec.name: spec for spec in schema.INDEX}
    for pieces in posting_arrays(_postings([segment for segment, _ in inputs], places)):
        for name, rows in pieces.items():
            group.append(specs[name], rows)
    return group.finish()


def _copy_lines(group: GroupWriter, segment: Segment, first: int, kept: NDArray[np.bool_]) -> None:
    """Copy those that are kept of some lines in a row."""
    beat()

    def rows(spec: Any, start: int, stop: int, repeats: Numbers | int = 1) -> NDArray[Any]:
        found = segment.stored(spec).between(range(start, stop), keep=spec is not schema.EVIDENCE)
        return found if kept.all() else found.compress(kept.repeat(repeats))

    if not kept.any():
        return
    stop, columns = first + len(kept), segment.first_columns[first : first + len(kept) + 1]
    for spec in (schema.LENGTHS, schema.PLACES, schema.TRAITS):
        group.append(spec, rows(spec, first, stop))
    group.append(schema.EVIDENCE, rows(schema.EVIDENCE, columns[0], columns[-1], np.diff(columns)))
    heads = segment.stored(schema.LINES).between(range(first, stop))
    sizes = heads["points"].astype(np.int64) * 8 + heads["text_bytes"]
    start = int(heads["first_byte"][0])
    heads = heads.compress(kept)
    heads["first_byte"] = offsets_of(sizes[kept])[:-1] + group.rows[schema.DISPLAY.name]
    group.append(schema.LINES, heads)
    group.append(schema.DISPLAY, rows(schema.DISPLAY, start, start + int(sizes.sum()), sizes))


def _postings(
    segments: Sequence[Segment], places: Sequence[NDArray[np.int32]]
) -> Iterator[NDArray[np.uint64]]:
    """All postings in order, by ranges of keys. `places` has each line's new number, or -1."""
    tables = [segment.stored(schema.GRAMS).whole() for segment in segments]
    marks = [np.empty(0, np.uint32)]
    for grams in tables:  # between two marks, no input has more than its share of a range
        shares = grams["first"] // (_POSTINGS_AT_ONCE // len(tables))
        marks.append(grams["key"][1:][shares[1:] != shares[:-1]])
    cuts = np.unique(np.concatenate(marks))[len(tables) :: len(tables) or 1]
    borders = [[0, *grams["key"].searchsorted(cuts).tolist(), len(grams)] for grams in tables]
    for ranges in zip(*map(pairwise, borders), strict=True):
        beat()
        pieces = [np.empty(0, np.uint64)]
        for segment, grams, place, (low, high) in zip(
            segments, tables, places, ranges, strict=True
        ):
            if len(some := grams[low:high]):
                rows = range(int(some["first"][0]), int(some["first"][-1] + some["count"][-1]))
                keys, lines, codes = unpacked(some, segment.stored(schema.POSTINGS).between(rows))
                lines = place.take(lines)
                packed = keys.astype(np.uint64) << np.uint64(32)
                packed |= lines.view(np.uint32) << CODE_BITS | codes
                pieces.append(packed[lines >= 0])
        ordered = np.concatenate(pieces)
        ordered.sort(kind="stable")  # it finds the sorted runs, and only merges them
        yield ordered
