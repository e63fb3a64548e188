"""What a child process does with lines: stitch them, invert them, write a segment, and merge."""

import pickle
from collections.abc import Sequence, Set
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from flow.errors import StoreError
from flow.media.sidecars import sidecar_date
from flow.media.sources import Source, Unreachable
from flow.pipeline.dispatch.results import Built, Packed, Tally
from flow.progress.timing import Timer
from flow.store.files import Files, open_files
from flow.store.manifest import SegmentEntry
from flow.store.runs.parts import Part, Piece, read_part
from flow.store.segments.segment_writer import invert_sources, write_inverted
from flow.store.segments.table import LineTable
from flow.store.snapshot import open_segment
from flow.store.sources.records import SourceRecord
from flow.store.upkeep import compaction
from flow.store.writer import new_segment
from flow.times.dates import unstated


def prepare(_: object, stages: Set[str]) -> None:
    """Import what these stages need, so that this is not mistaken for a hang."""
    if "segment" in stages:
        import zarr  # noqa: F401


def stitch(store: str, parts: Sequence[Part]) -> Packed:
    """Make one table of the slices of a video."""
    from flow.stages.video.stitch import stitch as consolidate
    from flow.stages.video.texts.text import unpacked

    files, timer = open_files(store), Timer()
    parts = sorted(parts, key=lambda part: part.pieces[0].start)
    records = [part.pieces[0].record for part in parts]
    with timer("part"):
        tables = [_tables(files, part).get(part.pieces[0]) for part in parts]
    if None in tables:
        return Packed(Tally.of_lost(records[-1]))
    with timer("stitch"):
        slices = [(LineTable.from_bytes(data).lines(), data) for data in filter(None, tables)]
        lines = consolidate((t for s in slices for t in unpacked(*s)), records[-1].duration or 0.0)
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
    with timer("segment"):
        entry = new_segment(files, lambda url: write_inverted(url, blocks))
    tally.stages.update(timer.seconds)
    return Built(tally, entry)


def merge(store: str, inputs: Sequence[SegmentEntry]) -> Built:
    """Write one segment with the live sources of several."""
    timer, tally = Timer(), Tally()
    with timer("merge"):
        entry = compaction.merge(open_files(store), inputs)
    tally.stages.update(timer.seconds)
    return Built(tally, entry, tuple(inputs))


def copy(store: str, originals: Sequence[tuple[Source, SegmentEntry, int]]) -> Packed:
    """As `invert`, for files that each have the bytes of a stored source."""
    segment_of, copies = cache(partial(open_segment, open_files(store))), []
    for source, entry, number in originals:
        copied = Packed(Tally(lost={source.url: (source.fingerprint, "")}))
        with suppress(StoreError, Unreachable):  # then it is read like any other
            record = (stored := segment_of(entry)).source(number)
            if record.content == source.content:
                tally = Tally([_as_copy(record, source)], copies={source.url})
                copied = Packed(tally, stored.read(stored.line_range(number)).to_bytes())
        copies.append(copied)
    return invert(store, copies)


def _as_copy(record: SourceRecord, source: Source) -> SourceRecord:
    """The original's record under the copy's name, with its own date unless the bytes give it."""
    if record.date_from in ("sidecar", "name", "modified", "none"):
        day, origin = sidecar_date(source.url) or unstated(source.url, source.modified)
        record = replace(record, date=day, date_from=origin)
    return replace(record, url=source.url, fingerprint=source.fingerprint)


def _tables(files: Files, part: Part) -> dict[Piece, bytes]:
    return dict(read_part(files, part.name) or ())


def _unpacked(files: Files, each: Part | Packed) -> list[Packed]:
    """Split an input into one `Packed` for each source.

    A part may hold more sources than are wanted of it, or may have gone.
    """
    if isinstance(each, Packed):
        return [each]
    tables = _tables(files, each)
    sources = [
        Packed(Tally([piece.record]), tables[piece])
        if piece in tables
        else Packed(Tally.of_lost(piece.record))
        for piece in each.pieces
    ]
    return [*sources, Packed(Tally(parts=[each.name]))]
