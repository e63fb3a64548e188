"""Point a store at sources that have moved, without reading them."""

import os
from dataclasses import asdict, dataclass, replace
from typing import Any

from flow.config import Settings
from flow.errors import SourceError, StoreError, UsageError
from flow.media.listing.sources import list_sources
from flow.store.files import Location, open_files
from flow.store.garbage import collect_garbage
from flow.store.leases import lease_latest
from flow.store.records import SourceRecord
from flow.store.rejects import read_rejects
from flow.store.renaming import rename_sources
from flow.store.writer import Writer
from flow.urls import is_remote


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
        if any(entry.damaged for entry in manifest.segments):
            raise StoreError(f"{files.url}: has damaged segments; run `glyphflow index` first")
        stale = filter(move.covers, read_rejects(files, manifest) or ())
        rename_sources(writer, {url: move.url(url) for url in urls}, move.record, list(stale))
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
