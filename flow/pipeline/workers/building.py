"""What a worker process does with lines: turn parts into a segment, or merge segments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from flow.store.compaction import merge
from flow.store.files import open_files
from flow.store.manifest import SegmentEntry
from flow.store.parts import Piece, read_part
from flow.store.records import SourceRecord
from flow.store.table import LineTable
from flow.store.writer import build_segment
from flow.timing import Timer


@dataclass(frozen=True)
class Built:
    """A segment that is written, and not yet published."""

    entry: SegmentEntry | None
    """None if there was nothing to put in it."""
    records: list[SourceRecord]
    stages: dict[str, float]


def build(store: str, sources: dict[str, list[str]]) -> Built:
    """Write a segment of sources, each given with the names of its parts in order of time.

    A source is left out if a part of it has gone: another writer may have published it.
    """
    files, timer = open_files(store), Timer()
    with timer("part"):
        names = {name for parts in sources.values() for name in parts}
        pieces = {
            (name, piece.record.url): (piece, table)
            for name in names
            for piece, table in read_part(files, name) or ()
        }
    whole = [url for url in sorted(sources) if all((n, url) in pieces for n in sources[url])]
    records: list[SourceRecord] = []

    def entries() -> Iterator[tuple[SourceRecord, LineTable]]:
        for url in whole:
            with timer("stitch"):
                record, table = _joined([pieces.pop((name, url)) for name in sources[url]])
            records.append(record)
            yield record, table

    with timer("invert"):
        entry = build_segment(files, entries()) if whole else None
    return Built(entry, records, timer.seconds)


def merge_segments(store: str, inputs: Sequence[SegmentEntry]) -> Built:
    """Write one segment with the live sources of several."""
    timer = Timer()
    with timer("merge"):
        entry = merge(open_files(store), inputs)
    return Built(entry, [], timer.seconds)


def _joined(pieces: list[tuple[Piece, bytes]]) -> tuple[SourceRecord, LineTable]:
    records = [piece.record for piece, _ in pieces]
    if records[0].kind == "still":
        return records[0], LineTable.from_bytes(pieces[0][1])
    from flow.stages.video.stitch import stitch

    lines = stitch([LineTable.from_bytes(table).lines() for _, table in pieces])
    warnings = tuple(dict.fromkeys(warning for record in records for warning in record.warnings))
    return replace(records[-1], warnings=warnings), LineTable.from_lines(lines)
