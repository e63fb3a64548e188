"""Point a store at sources that have moved, without reading them."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from flow.config import Settings
from flow.errors import SourceError, StoreError, UsageError
from flow.filesystems.passwords import take_password
from flow.filesystems.urls import is_remote
from flow.media.listing.sources import list_sources
from flow.store.files import Location, open_files
from flow.store.leases import lease_latest
from flow.store.manifest import Manifest
from flow.store.snapshot import open_segment
from flow.store.sources.catalog import Catalog, Held
from flow.store.sources.forgotten import Forgotten
from flow.store.sources.records import SourceRecord
from flow.store.sources.rejects import Reject, read_rejects
from flow.store.upkeep.garbage import collect_garbage
from flow.store.upkeep.renaming import rename_sources
from flow.store.writer import Writer


@dataclass(frozen=True)
class Relocation:
    """What `relocate` did."""

    moved: int
    missing: int
    """How many of the moved sources are not at the new place."""
    changed: int
    """How many are different files there, which `index` will read again."""
    left: int = 0
    """Sources that keep their old names, because the store has other text under the new ones."""

    def to_json(self) -> dict[str, Any]:
        """The outcome as plain values."""
        return asdict(self)


def relocate(
    store: Location, old: Location, new: Location, settings: Settings | None = None
) -> Relocation:
    """Point the sources that were under `old` at the same names under `new`, in one commit.

    Copying changes a file's time, so one of the same name and size counts as the same file,
    unless the store knows it for another.
    """
    files, run = open_files(store), (settings or Settings()).run
    with Writer(files) as writer:
        manifest, lease = lease_latest(files)
        move = _Move(_prefix(old), _prefix(new), files.url)
        held, rejects = writer.catalog.held(manifest), read_rejects(files, manifest) or {}
        urls = set(filter(move.covers, held))
        move.check(urls)
        if any(entry.damaged for entry in manifest.segments):
            raise StoreError(f"{files.url}: has damaged segments; run `glyphflow index` first")
        forgotten = Forgotten(manifest.forgotten)
        movable = {url for url in urls if not forgotten.covers(move.url(url))}
        move.plan(movable, held, rejects, _texts(writer.catalog, manifest))
        stale = list(filter(move.covers, rejects))
        if moved_too := set(map(move.url, filter(move.covers, manifest.forgotten))):
            # They stay forgotten under both names. A stored source never gives way to one.
            moved_too -= {Forgotten(moved_too).covering(url) for url in held.keys() - urls}
            writer.commit(lambda m: replace(m, forgotten=tuple(sorted({*m.forgotten, *moved_too}))))
        rename_sources(writer, move.names, move.record, stale, move.copies, manifest)
        lease.release()
    collect_garbage(files, run.keep_seconds, run.leases)
    moved = len(move.names) + len(move.copies)
    return Relocation(moved, move.missing, move.changed, len(urls) - moved)


class _Move:
    """The renaming, checked against what is at the new place."""

    def __init__(self, old: str, new: str, store: str) -> None:
        self._old, self._new, self._store = old, new, store
        self._found = {s.url: s for s in list_sources([new or "/"], exclude=[store]).sources}
        self._rejected: set[str] = set()
        self.names: dict[str, str] = {}
        self.copies: dict[str, str] = {}
        """Sources that are stored under their new names already, with the same text."""
        self.missing = self.changed = 0

    def covers(self, url: str) -> bool:
        """Whether a URL is to be renamed.

        If the archive has moved into a folder of itself, what is in that folder has moved already.
        """
        has_moved = _is_under(url, self._new) and len(self._new) > len(self._old)
        return _is_under(url, self._old) and not has_moved

    def url(self, url: str) -> str:
        return self._new + url.removeprefix(self._old)

    def check(self, urls: set[str]) -> None:
        if not urls:
            raise StoreError(f"{self._store}: holds no source under {self._old}")
        if not any(self.url(url) in self._found for url in urls):
            raise SourceError(f"{self._new}: has none of the files, such as {self.url(min(urls))}")

    def plan(
        self,
        urls: set[str],
        held: Mapping[str, Held],
        rejects: Mapping[str, Reject],
        text_of: Callable[[str], list[str]],
    ) -> None:
        """Decide the new name of each URL.

        A stored source gives up its name only to a file that is proven to have replaced it.
        """
        for url in sorted(urls, key=len):  # in a move upwards, the shorter name is freed first
            to, own = self.url(url), held[url].fingerprint
            there = self._found[to].fingerprint if to in self._found else None
            is_free = to not in held or to in self.names or to in self.copies or to == url
            if is_free or own == there != held[to].fingerprint:
                self.names[url] = to
                if to in rejects and rejects[to].fingerprint == there:
                    self._rejected.add(to)
            elif text_of(url) == text_of(to):
                self.copies[url] = to

    def record(self, record: SourceRecord) -> SourceRecord:
        if (url := self.names.get(record.url)) is None:
            return record
        found = self._found.get(url)
        if found and found.size == record.size and url not in self._rejected:
            return replace(record, url=url, fingerprint=found.fingerprint)
        self.missing += not found
        self.changed += bool(found)
        return replace(record, url=url)


def _texts(catalog: Catalog, manifest: Manifest) -> Callable[[str], list[str]]:
    """A function that gives the text of each line of a stored source."""
    segments = [open_segment(catalog.files, entry) for entry in manifest.segments]
    places = {
        url: (segment, held.number)
        for segment, entry in zip(segments, manifest.segments, strict=True)
        for url, held in catalog.live(entry)
    }

    def text_of(url: str) -> list[str]:
        segment, number = places[url]
        return [line.text for line in segment.read(segment.line_range(number)).lines()]

    return text_of


def _is_under(url: str, prefix: str) -> bool:
    return url == prefix or url.startswith(prefix + "/")


def _prefix(place: Location) -> str:
    text = take_password(os.fspath(place)).removeprefix("file://")
    if not text:
        raise UsageError("an empty name is no file or folder")
    return (text if is_remote(text) else os.path.abspath(os.path.expanduser(text))).rstrip("/")
