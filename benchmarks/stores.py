"""Reading a small store whole."""

from flow.store.segments.table import LineTable
from flow.store.snapshot import Snapshot
from flow.store.sources.records import SourceRecord

Entries = list[tuple[SourceRecord, LineTable]]


def entries_of(snapshot: Snapshot) -> Entries:
    """Every live source with its lines, in the order of their URLs."""
    entries = [
        (record, live.segment.read(live.segment.line_range(number)))
        for live in snapshot.segments
        for number, record in live.sources()
    ]
    return sorted(entries, key=lambda entry: entry[0].url)
