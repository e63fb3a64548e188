"""Jobs that rewrite a store without reading any picture: compacting and relocating."""

import os
from dataclasses import asdict, dataclass, replace
from typing import Any

from flow.config import Settings
from flow.errors import SourceError, StoreError, UsageError
from flow.media.listing.sources import list_sources
from flow.store.compaction import full_merge, merge
from flow.store.files import Location, open_files
from flow.store.garbage import collect_garbage
from flow.store.leases import lease_latest
from flow.store.manifest import Manifest
from flow.store.records import SourceRecord
from flow.store.rejects import read_rejects, with_rejects
from flow.store.writer import Writer
from flow.urls import is_remote


@dataclass(frozen=True)
class Compaction:
    """What `compact` did."""

    segments_before: int
    segments: int
    bytes_before: int
    bytes: int

    def to_json(self) -> dict[str, Any]:
        """As plain values."""
        return asdict(self)


@dataclass(frozen=True)
class Relocation:
    """What `relocate` did."""

    moved: int
    missing: int
    """Of those, how many are not at the new place."""
    changed: int
    """And how many have another size there, so that `index` will read them again."""

    def to_json(self) -> dict[str, Any]:
        """As plain values."""
        return asdict(self)


def compact(store: Location, settings: Settings | None = None) -> Compaction:
    """Merge a store into as few segments as `run.segment_lines` allows, and collect garbage."""
    files, run = open_files(store), (settings or Settings()).run
    with Writer(files) as writer:
        segments, size = len(writer.manifest.segments), sum(entry.size for entry in files.walk())
        while True:
            manifest, lease = lease_latest(files)
            if inputs := full_merge(manifest, run.segment_lines):
                writer.swap(inputs, merge(files, inputs))
            lease.release()
            if not inputs:
                break
    collect_garbage(files, run.keep_seconds, run.leases)
    return Compaction(segments, len(manifest.segments), size, sum(e.size for e in files.walk()))


def relocate(
    store: Location, old: Location, new: Location, settings: Settings | None = None
) -> Relocation:
    """Point the sources that were under `old` at the same names under `new`, in one commit.

    Copying changes a file's time, so one of the same name and size counts as the same file.
    """
    files, run = open_files(store), (settings or Settings()).run
    with Writer(files) as writer:
        manifest, lease = lease_latest(files)
        move = _Move(_prefix(old), _prefix(new), files.url)
        urls = {url for url in writer.catalog.held(manifest) if move.covers(url)}
        move.check(urls)
        touched = [e for e in manifest.segments if urls & writer.catalog.table(e).keys()]
        if any(entry.damaged for entry in manifest.segments):
            raise StoreError(f"{files.url}: has damaged segments; run `glyphflow index` first")
        # What is already stored under a new name gives way, so that no source is there twice.
        taken = {move.url(url) for url in urls} - urls
        inputs = writer.catalog.without(manifest.with_segments(touched), taken).segments
        rewritten = [merge(files, [entry], move.record) for entry in inputs]

        def change(base: Manifest) -> Manifest:
            if not set(touched) <= set(base.segments):
                raise StoreError(f"{files.url}: another writer changed the store; try again")
            rest = base.with_segments(entry for entry in base.segments if entry not in touched)
            rest = writer.catalog.without(rest, taken)
            for entry in rewritten:
                rest = writer.appended(rest, entry)
            stale = filter(move.covers, read_rejects(files, base) or ())
            return with_rejects(files, rest, dict.fromkeys(stale))

        writer.commit(change)
        lease.release()
    collect_garbage(files, run.keep_seconds, run.leases)
    return Relocation(len(urls), move.missing, move.changed)


class _Move:
    """The renaming, checked against what is at the new place."""

    def __init__(self, old: str, new: str, store: str) -> None:
        self._old, self._new, self._store = old, new, store
        self._found = {s.url: s for s in list_sources([new or "/"], exclude=[store]).sources}
        self.missing = self.changed = 0

    def covers(self, url: str) -> bool:
        """If the archive has moved into a folder of itself, what is there has moved already."""
        has_moved = _is_under(url, self._new) and len(self._new) > len(self._old)
        return _is_under(url, self._old) and not has_moved

    def url(self, url: str) -> str:
        return self._new + url.removeprefix(self._old)

    def check(self, urls: set[str]) -> None:
        if not urls:
            raise StoreError(f"{self._store}: holds no source under {self._old}")
        if not any(self.url(url) in self._found for url in urls):
            raise SourceError(f"{self._new}: has none of the files, such as {self.url(min(urls))}")

    def record(self, record: SourceRecord) -> SourceRecord:
        if not self.covers(record.url):
            return record
        url = self.url(record.url)
        found = self._found.get(url)
        if found and found.size == record.size:
            return replace(record, url=url, fingerprint=found.fingerprint)
        self.missing += not found
        self.changed += bool(found)
        return replace(record, url=url)


def _is_under(url: str, prefix: str) -> bool:
    return url == prefix or url.startswith(prefix + "/")


def _prefix(place: Location) -> str:
    text = os.fspath(place).removeprefix("file://")
    if not text:
        raise UsageError("an empty name is no file or folder")
    return (text if is_remote(text) else os.path.abspath(os.path.expanduser(text))).rstrip("/")
