"""What a child process does with lines: stitch them, invert them, write a segment, and merge."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from flow.pipeline.results import Built, Packed, Tally
from flow.store import compaction
from flow.store.catalog import Catalog
from flow.store.files import Files, open_files
from flow.store.manifest import Manifest, SegmentEntry
from flow.store.parts import Part, Piece, read_part
from flow.store.records import SourceRecord
from flow.store.segment_writer import invert_sources, write_inverted
from flow.store.snapshot import open_segment
from flow.store.table import LineTable
from flow.store.writer import new_segment
from flow.timing import Timer


def prepare(*_: object) -> None:
    """Nothing beyond importing this module, which must not be mistaken for a hang."""


def stitch(store: str, parts: Sequence[Part]) -> Packed:
    """Make one table of the slices of a video."""
    from flow.stages.video.stitch import stitch as stitch_lines

    files, timer = open_files(store), Timer()
    parts = sorted(parts, key=lambda part: part.pieces[0].start)
    records = [part.pieces[0].record for part in parts]
    with timer("part"):
        tables = [_tables(files, part).get(part.pieces[0]) for part in parts]
    if None in tables:
        return Packed(Tally(lost=records[-1:]))
    with timer("stitch"):
        lines = stitch_lines(
            [LineTable.from_bytes(table).lines() for table in filter(None, tables)]
        )
        table = LineTable.from_lines(lines).to_bytes()
    warnings = tuple(dict.fromkeys(warning for record in records for warning in record.warnings))
    tally = Tally([replace(records[-1], warnings=warnings)], parts=[part.name for part in parts])
    tally.stages.update(timer.seconds)
    return Packed(tally, table)


def invert(store: str, inputs: Sequence[Part | Packed]) -> Packed:
    """Put the lines of some sources in a segment's order, and make their postings."""
    files, timer = open_files(store), Timer()
    with timer("part"):
        sources = [one for each in inputs for one in _unpacked(files, each)]
    if not (tally := Tally.of(source.tally for source in sources)).records:
        return Packed(tally)
    with timer("invert"):
        tables = [LineTable.from_bytes(source.data) for source in sources if source.tally.records]
        data = pickle.dumps(invert_sources(list(zip(tally.records, tables, strict=True))))
    tally.stages.update(timer.seconds)
    return Packed(tally, data)


def segment(store: str, inverted: Sequence[Packed]) -> Built:
    """Write a segment that no manifest lists yet."""
    files, timer, tally = open_files(store), Timer(), Tally.of(each.tally for each in inverted)
    if not tally.records:
        return Built(tally)
    blocks = (pickle.loads(each.data) for each in inverted if each.tally.records)
    with timer("segment"), new_segment(files) as entry:
        entry = replace(entry, info=write_inverted(files.path(entry.folder), blocks).to_json())
    tally.stages.update(timer.seconds)
    return Built(tally, entry)


def merge(store: str, due: Manifest, unpublished: Sequence[SegmentEntry]) -> Built:
    """Write one segment with the live sources of several, less those that the newest replaces."""
    catalog, timer, tally = Catalog(open_files(store)), Timer(), Tally()
    with timer("merge"):
        new = [entry for entry in due.segments if entry in unpublished]
        old = due.with_segments(entry for entry in due.segments if entry not in new)
        replaced = {url for entry in new for url in catalog.table(entry)}
        inputs = (*catalog.without(old, replaced).segments, *new)
        entry = compaction.merge(catalog.files, inputs)
    tally.stages.update(timer.seconds)
    return Built(tally, entry, inputs)


def rewrite(store: str, entry: SegmentEntry, dates: Mapping[str, Mapping[str, Any]]) -> Built:
    """Copy a segment's lines to a new one, in which these sources have their headers' facts."""

    def dated(record: SourceRecord) -> SourceRecord:
        if not (found := dates.get(record.url)):
            return record
        if record.date_from == found["date_from"] == "modified":  # a copy has a time of its own
            found = {**found, "date": record.date}
        rate = "" if record.kind == "video" and not record.frame_rate else record.frame_rate
        return replace(record, **{"frame_rate": rate, **found})

    files = open_files(store)
    changed = {r.url for r in open_segment(files, entry).sources() if dated(r) != r}
    if not changed:
        return Built(Tally())
    return Built(Tally(dated=len(changed)), compaction.merge(files, [entry], dated), (entry,))


def _tables(files: Files, part: Part) -> dict[Piece, bytes]:
    return dict(read_part(files, part.name) or ())


def _unpacked(files: Files, each: Part | Packed) -> list[Packed]:
    """One for each source. A part may hold more than is wanted of it, or have gone."""
    if isinstance(each, Packed):
        return [each]
    tables = _tables(files, each)
    sources = [
        Packed(Tally([piece.record]), tables[piece])
        if piece in tables
        else Packed(Tally(lost=[piece.record]))
        for piece in each.pieces
    ]
    return [*sources, Packed(Tally(parts=[each.name]))]
