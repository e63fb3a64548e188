"""Merge a whole store, without reading any picture."""

from dataclasses import asdict, dataclass
from typing import Any

from flow.config import Settings
from flow.store.files import Location, open_files
from flow.store.leases import lease_latest
from flow.store.upkeep.compaction import full_merge, merge
from flow.store.upkeep.garbage import collect_garbage, replaced_segments
from flow.store.upkeep.old_passwords import drop_twins, erase_passwords
from flow.store.writer import Writer


@dataclass(frozen=True)
class Compaction:
    """What `compact` did."""

    segments_before: int
    segments: int
    bytes_before: int
    bytes: int
    segments_kept: int = 0
    """Replaced segments that stay for running searches, with any deleted text in them."""
    kept_until: str | None = None
    """When they can go; None if that is as soon as those searches end."""

    def to_json(self) -> dict[str, Any]:
        """The outcome as plain values."""
        return asdict(self)


def compact(store: Location, settings: Settings | None = None) -> Compaction:
    """Merge a store into as few segments as `run.segment_lines` allows, and collect garbage."""
    files, run = open_files(store), (settings or Settings()).run
    with Writer(files) as writer:
        segments, size = len(writer.manifest.segments), sum(entry.size for entry in files.walk())
        drop_twins(writer)
        erase_passwords(writer)
        while True:
            manifest, lease = lease_latest(files)
            if inputs := full_merge(manifest, run.segment_lines):
                writer.swap(inputs, merge(files, inputs))
            lease.release()
            if not inputs:
                break
    collect_garbage(files, run.keep_seconds, run.leases)
    kept, until = replaced_segments(files, run.keep_seconds, run.leases)
    now = sum(entry.size for entry in files.walk())
    return Compaction(segments, len(manifest.segments), size, now, len(kept), until)
