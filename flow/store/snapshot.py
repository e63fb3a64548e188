"""One whole generation of a store, open for reading."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.errors import StoreError
from flow.store.files import Files, Location, open_files
from flow.store.leases import lease_latest
from flow.store.manifest import SegmentEntry, latest_manifest, read_alphabet
from flow.store.sources.notes import Notes

if TYPE_CHECKING:
    from flow.store.segment import Segment
    from flow.store.sources.records import SourceRecord


@dataclass(frozen=True, eq=False)
class LiveSegment:
    """A segment, and which of its sources no longer count."""

    name: str
    segment: "Segment"
    deleted: NDArray[np.int64]
    """Source numbers, sorted."""
    notes: Notes = field(default_factory=Notes)
    """The store's catalogue."""

    def sources(self) -> Iterator[tuple[int, "SourceRecord"]]:
        """The number and record of each source that is not deleted."""
        deleted = set(self.deleted.tolist())
        return (pair for pair in enumerate(self.segment.sources()) if pair[0] not in deleted)


def live_urls(segments: list[LiveSegment]) -> set[str]:
    """The URLs of the sources that are not deleted."""
    kept = (np.delete(np.array(live.segment.urls(), object), live.deleted) for live in segments)
    return {url for urls in kept for url in urls.tolist()}


def open_segment(files: Files, entry: SegmentEntry) -> "Segment":
    """The segment that a manifest's entry names."""
    from flow.store.segment import Segment, SegmentInfo

    return Segment(files.path(entry.folder), SegmentInfo.from_json(entry.info))


class Snapshot:
    """A generation. It never changes, whatever writers do meanwhile."""

    def __init__(self, files: Files, opened: Mapping[str, "Segment"] | None = None) -> None:
        self.files = files
        self.manifest, self._lease = lease_latest(files)
        opened = opened or {}
        segments = [
            LiveSegment(
                entry.name,
                opened[entry.name] if entry.name in opened else open_segment(files, entry),
                entry.deleted,
            )
            for entry in self.manifest.segments
            if not entry.damaged
        ]
        self.notes = self._notes(segments)
        self.segments = [replace(live, notes=self.notes) for live in segments]
        """The segments to search."""

    def _notes(self, segments: list[LiveSegment]) -> Notes:
        # They must not refer to the snapshot, whose lease ends as soon as nothing does.
        return Notes(self.url, self.manifest.annotations, partial(live_urls, segments))

    @property
    def url(self) -> str:
        """The store's absolute path or URL."""
        return self.files.url

    @property
    def generation(self) -> int:
        """Counts the store's commits."""
        return self.manifest.generation

    @property
    def damaged(self) -> list[str]:
        """Segments that are left out until `index` has repaired them."""
        return [entry.name for entry in self.manifest.segments if entry.damaged]

    @cached_property
    def alphabet(self) -> str:
        """The folded characters that the store's models can read."""
        if (alphabet := read_alphabet(self.files, self.manifest)) is None:
            path = self.files.path(self.manifest.alphabet)
            raise StoreError(f"{path}: damaged; `glyphflow index` writes it again")
        return alphabet

    def of_only(self, entry: SegmentEntry) -> "Snapshot":
        """A copy of this snapshot that has only one segment, which need not be published."""
        only = copy(self)
        only.manifest = replace(self.manifest, segments=(entry,))
        live = LiveSegment(entry.name, open_segment(self.files, entry), entry.deleted)
        only.notes = self._notes([*self.segments, live])
        only.segments = [replace(live, notes=only.notes)]
        return only

    def refresh(self) -> "Snapshot":
        """The latest snapshot: this one if nothing has changed, or one that shares its segments."""

        if latest_manifest(self.files).history == self.manifest.history:
            return self
        return Snapshot(self.files, {live.name: live.segment for live in self.segments})


def open_snapshot(store: Location) -> Snapshot:
    """The latest generation of the store at a folder or fsspec URL."""
    return Snapshot(open_files(store))
