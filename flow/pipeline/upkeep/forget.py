"""Take sources down: erase their text from a store, and keep later runs from reading them."""

import itertools
import os
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from flow.config import Settings
from flow.errors import SourceError
from flow.filesystems.urls import is_remote
from flow.media.listing.area import Area, split_glob
from flow.media.listing.sources import list_sources, plain_name
from flow.store.files import Files, Location, open_files
from flow.store.leases import lease_latest
from flow.store.manifest import Manifest, SegmentEntry
from flow.store.runs.active import runs_at_work
from flow.store.snapshot import open_segment
from flow.store.sources.catalog import Catalog
from flow.store.sources.forgotten import Forgotten, erase_alerts, erase_logs, erase_parts
from flow.store.sources.rejects import read_rejects
from flow.store.upkeep.compaction import merge
from flow.store.upkeep.garbage import collect_garbage, replaced_segments
from flow.store.writer import Writer


@dataclass
class Takedown:
    """What `forget` did."""

    names: list[str]
    """The files and folders that runs now pass over."""
    sources: int = 0
    """Stored sources that were taken down."""
    segments: int = 0
    """Segments that were written again without their text."""
    parts: int = 0
    alerts: int = 0
    logs: int = 0
    copies: list[str] = field(default_factory=list)
    """Other sources with the same bytes, which are still found."""
    remains: list[dict[str, Any]] = field(default_factory=list)
    """What still holds the text: its `path`, `why`, and `until` when, if that can be told."""

    def to_json(self) -> dict[str, Any]:
        """The outcome as plain values."""
        return asdict(self)


def forget(
    store: Location, sources: Iterable[Location], settings: Settings | None = None
) -> Takedown:
    """Forget files, folders, or the stored sources that a glob matches. The files stay."""
    files, run = open_files(store), (settings or Settings()).run
    with Writer(files) as writer:
        manifest, lease = lease_latest(files)
        done = Takedown(_names(writer.catalog, manifest, list(map(plain_name, sources))))
        holders = _Holders(writer.catalog, Forgotten(done.names))
        done.copies = holders.copies(manifest)
        lease.release()

        def change(base: Manifest) -> Manifest:
            segments = [entry.without(holders.numbers(entry)) for entry in base.segments]
            live = [sum(e.live_sources for e in each) for each in (base.segments, segments)]
            done.sources = live[0] - live[1]
            cleared = dict.fromkeys(
                filter(holders.forgotten.covers, read_rejects(files, base) or ())
            )
            base = replace(base, forgotten=tuple(sorted({*base.forgotten, *done.names})))
            return writer.rejects.changed(base.with_segments(segments), cleared)

        writer.commit(change)
        done.alerts = erase_alerts(files, holders.forgotten)
        done.parts = erase_parts(files, holders.forgotten)
        done.logs = erase_logs(files, holders.forgotten)
        while True:  # earlier versions too, and wherever another writer's merge has put them
            manifest, lease = lease_latest(files)
            holding = (e for e in manifest.segments if not e.damaged and holders.numbers(e))
            if entry := next(holding, None):
                writer.swap([entry], merge(files, [entry]))
                done.segments += 1
            lease.release()
            if not entry:
                break
    collect_garbage(files, run.keep_seconds, run.leases)
    done.remains = list(_remains(files, holders, run.keep_seconds, run.leases))
    return done


def undo_forget(store: Location, sources: Iterable[Location]) -> list[str]:
    """Let runs read some forgotten files again. Returns the names that are no longer forgotten."""
    names, freed = list(map(plain_name, sources)), set[str]()

    def change(base: Manifest) -> Manifest:
        freed.clear()
        for name in names:
            if not (own := set(filter(_Argument(name).fits, base.forgotten))):
                whole = Forgotten(base.forgotten).covering(name)
                why = (
                    f"it is forgotten with all of {whole}; undo that" if whole else "not forgotten"
                )
                raise SourceError(f"{name}: {why}")
            freed.update(own)
        return replace(base, forgotten=tuple(sorted(set(base.forgotten) - freed)))

    with Writer(open_files(store)) as writer:
        writer.commit(change)
    return sorted(freed)


class _Argument:
    """The stored names for which an argument stands."""

    def __init__(self, name: str) -> None:
        self.name, self._real = name.rstrip("/") or name, ""
        if not is_remote(name):
            self._real = os.path.realpath(name)
        self.own = Forgotten([self.name, self._real] if self._real else [self.name])
        self._base = name.rpartition("/")[2]
        root, pattern = split_glob(name, os.path.isdir)
        self._glob = Area(root, pattern) if pattern and not os.path.lexists(name) else None

    def fits(self, url: str) -> bool:
        if self.own.covers(url) or (self._glob and self._glob.covers(url)):
            return True
        is_namesake = self._real and url.endswith(f"/{self._base}") and not is_remote(url)
        return bool(is_namesake) and os.path.realpath(url) == self._real


def _names(catalog: Catalog, manifest: Manifest, given: list[str]) -> list[str]:
    """Spell the arguments as the store does. One that names nothing at all is an error."""
    arguments = [_Argument(name) for name in given]
    by_base, folders = dict[str, list[_Argument]](), list[_Argument]()
    for argument in arguments:  # a takedown may name thousands of files
        if os.path.isfile(argument.name) and not os.path.islink(argument.name):
            by_base.setdefault(os.path.basename(argument.name), []).append(argument)
        else:
            folders.append(argument)
    names, unmet = set[str](), set(arguments)
    stored = (url for entry in manifest.segments for url in _urls(catalog, entry))
    for url in itertools.chain(manifest.forgotten, stored):
        for argument in by_base.get(url.rpartition("/")[2], []) + folders:
            if argument.fits(url):
                names.add(argument.own.covering(url) or url)
                unmet.discard(argument)
    for argument in (argument for argument in arguments if argument in unmet):
        try:  # it is not stored, and now never will be
            listing = list_sources([argument.name])
        except SourceError:
            raise SourceError(f"{argument.name}: no such file, and no stored source") from None
        names.update(argument.own.covering(s.url) or s.url for s in listing.sources)
    return sorted(names)


def _urls(catalog: Catalog, entry: SegmentEntry) -> list[str]:
    if entry.damaged:
        return list(catalog.table(entry))
    return open_segment(catalog.files, entry).urls()


class _Holders:
    """Where segments have the forgotten sources, deleted or not."""

    def __init__(self, catalog: Catalog, forgotten: Forgotten) -> None:
        self.catalog, self.forgotten = catalog, forgotten
        self._numbers: dict[str, list[int]] = {}

    def numbers(self, entry: SegmentEntry) -> list[int]:
        if entry.name not in self._numbers:
            urls = enumerate(_urls(self.catalog, entry))
            self._numbers[entry.name] = [n for n, url in urls if self.forgotten.covers(url)]
        return self._numbers[entry.name]

    def copies(self, manifest: Manifest) -> list[str]:
        """The other live sources that have the same bytes as one of them."""
        sound = [entry for entry in manifest.segments if not entry.damaged]
        own = (r for e in sound for r in self.catalog.records(e, np.array(self.numbers(e), int)))
        if not (contents := {record.content for record in own} - {""}):
            return []
        return sorted(
            record.url
            for entry in sound
            for deleted in [set(entry.deleted.tolist())]
            for number, record in enumerate(open_segment(self.catalog.files, entry).sources())
            if record.content in contents
            and number not in deleted
            and not self.forgotten.covers(record.url)
        )


def _remains(
    files: Files, holders: _Holders, keep_seconds: float, use_leases: bool
) -> Iterator[dict[str, Any]]:
    """Segments that still have the text, though no new search can find it."""
    manifest, _lease = lease_latest(files)
    live = {entry.name: entry for entry in manifest.segments}
    replaced, until = replaced_segments(files, keep_seconds, use_leases)
    for name in files.names("segments"):
        entry, path = live.get(name) or SegmentEntry(name, {}), files.path(f"segments/{name}")
        if name in live and not entry.damaged:
            continue
        urls = _urls(holders.catalog, entry) if name in live else holders.catalog.spare(entry)
        if urls and not any(map(holders.forgotten.covers, urls)):
            continue
        if name in live:
            why = "it is damaged; `index` repairs it, and `verify --forget-damaged` drops it"
        elif name not in replaced:
            why = "a writer has not published it; it goes with that writer, or after a day"
        elif until:
            why = "searches elsewhere may have it open (run.keep_seconds)"
        else:
            why = "a running search, such as `serve`, has it open"
        yield {"path": path, "why": why, "until": until if name in replaced else None}
    if runs_at_work(files)[0]:
        why = "a run is at work; what it has yet to publish of them is erased when it comes to that"
        yield {"path": files.path("parts"), "why": why, "until": None}
