"""Change a store: each method of `Writer` is one commit."""

import random
import time
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from flow.errors import StoreError
from flow.models.recipe import own_models
from flow.store.files import Files, Location, fresh_name, open_files
from flow.store.leases import WRITING, Lease, lease_latest
from flow.store.manifest import (
    Manifest,
    SegmentEntry,
    create_store,
    decode,
    generations,
    latest_manifest,
    manifest_name,
    publish_after,
    read_alphabet,
    write_alphabet,
)
from flow.store.snapshot import open_segment
from flow.store.sources.catalog import Catalog
from flow.store.sources.forgotten import Forgotten
from flow.store.sources.records import SourceRecord
from flow.store.sources.rejects import Reject, RejectList

if TYPE_CHECKING:
    from flow.store.segments.schema import SegmentInfo
    from flow.store.segments.table import LineTable

_ATTEMPTS = 50


class Writer:
    """Commits to a store. Any number of writers may work at once, and none waits for another."""

    def __init__(self, files: Files, catalog: Catalog | None = None) -> None:
        self.files = files
        self.catalog = catalog or Catalog(files)
        self.manifest = latest_manifest(files)
        """The latest manifest that this writer has seen."""
        self.rejects = RejectList(files)
        self._first_forgotten = self.manifest.forgotten
        self._lease = Lease(files, WRITING)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lease.release()

    def commit(self, change: Callable[[Manifest], Manifest]) -> Manifest:
        """Apply `change` to the latest manifest and publish it. Retry if another writer wins."""
        for attempt in range(_ATTEMPTS):
            base, lease = lease_latest(self.files)
            try:
                if base.store != self.manifest.store:
                    raise StoreError(f"{self.files.url}: the store was replaced during this run")
                if own_models(base.models) != own_models(self.manifest.models):
                    raise StoreError(f"{self.files.url}: another writer has changed the models")
                changed = change(base)
            finally:
                lease.release()
            manifest = base if changed == base else publish_after(self.files, changed)
            # Only the history is proof. A retried request may have lost to its own first try, and
            # a stalled writer may have won a number that was used and collected long ago.
            if manifest is base or manifest.history[0] in latest_manifest(self.files).history:
                self.manifest = manifest
                self.catalog.forget_all_but(manifest)
                return manifest
            time.sleep(random.uniform(0, min(0.01 * 2**attempt, 1)))
        raise StoreError(f"{self.files.url}: other writers keep changing the store; try again")

    def add(
        self,
        entry: SegmentEntry,
        records: Sequence[SourceRecord],
        rejects: Mapping[str, Reject | None] | None = None,
    ) -> Manifest:
        """Publish a new segment. Its sources replace any stored under the same URLs.

        One that was forgotten while it was being read is left out.
        """
        urls = {record.url for record in records}
        changes = {**dict.fromkeys(urls), **(rejects or {})}
        if records:
            self.catalog.remember(entry, records)

        def change(base: Manifest) -> Manifest:
            if any(other.name == entry.name for other in base.segments):
                return base
            rest, forgotten = self.catalog.without(base, urls), Forgotten(base.forgotten)
            wanted = entry.without(n for n, r in enumerate(records) if forgotten.covers(r.url))
            if wanted.live_sources:
                rest = self.appended(rest, self._rewritten(wanted) if wanted.deletions else wanted)
            return self.rejects.changed(rest, changes)

        self.commit(change)
        if self.manifest.forgotten:
            self._discard_unless_listed(entry, urls)
        return self.manifest

    def update(self, drop: Set[str], rejects: Mapping[str, Reject | None]) -> Manifest:
        """Delete sources, and set or (with None) clear rejects."""
        return self.commit(
            lambda base: self.rejects.changed(self.catalog.without(base, drop), rejects)
        )

    def swap(self, inputs: Sequence[SegmentEntry], merged: SegmentEntry) -> Manifest:
        """Put a merged segment in the place of its inputs, less what was deleted meanwhile.

        One that holds the text of a source which has been forgotten since is thrown away.
        """
        names, is_spoilt = {entry.name for entry in inputs}, False

        def change(base: Manifest) -> Manifest:
            nonlocal is_spoilt
            if not (now := {entry.name: entry for entry in base.segments if entry.name in names}):
                is_spoilt = is_spoilt or self._holds_newly_forgotten(base, merged)
                return base
            gone = np.flatnonzero(np.concatenate([_gone(old, now.get(old.name)) for old in inputs]))
            if is_spoilt := bool(len(gone)) and self._holds_newly_forgotten(base, merged):
                return base
            rest = tuple(other for other in base.segments if other.name not in names)
            return self.appended(replace(base, segments=rest), merged.without(gone))

        self.commit(change)
        if is_spoilt and all(entry.name != merged.name for entry in self.manifest.segments):
            _discard(self.files, merged)
        return self.manifest

    def appended(self, manifest: Manifest, entry: SegmentEntry) -> Manifest:
        """The manifest with one more segment, which must not have been collected as an orphan."""
        if not self.files.names(entry.folder):
            path = self.files.path(entry.folder)
            raise StoreError(f"{path}: vanished before it was published; run the command again")
        return manifest.with_segments([*manifest.segments, entry])

    def _holds_newly_forgotten(self, base: Manifest, entry: SegmentEntry) -> bool:
        if not (new := Forgotten(set(base.forgotten) - set(self._first_forgotten))):
            return False
        return any(map(new.covers, open_segment(self.files, entry).urls()))

    def _rewritten(self, entry: SegmentEntry) -> SegmentEntry:
        from flow.store.upkeep.compaction import (
            merge,  # which makes its segments through this module
        )

        return merge(self.files, [entry])

    def _discard_unless_listed(self, entry: SegmentEntry, urls: Set[str]) -> None:
        is_listed = any(other.name == entry.name for other in self.manifest.segments)
        if not is_listed and any(map(Forgotten(self.manifest.forgotten).covers, urls)):
            _discard(self.files, entry)


def _gone(before: SegmentEntry, now: SegmentEntry | None) -> np.ndarray:
    """For each source that was live in a segment, whether it no longer is."""
    is_gone = np.full(before.info["sources"], now is None)
    is_gone[now.deleted if now else []] = True
    return np.delete(is_gone, before.deleted)


def _discard(files: Files, entry: SegmentEntry) -> None:
    with suppress(StoreError):  # the collector will come to it
        files.remove(entry.folder)
        files.remove(entry.spare_list)


def open_writer(catalog: Catalog, models: dict[str, str], alphabet: Callable[[], str]) -> Writer:
    """A writer for the lines of these models. Makes the store, or mends its own few objects."""
    files = catalog.files
    if not generations(files):
        create_store(files, models, alphabet())
    writer = Writer(files, catalog)

    def adopt(base: Manifest) -> Manifest:
        known = read_alphabet(files, base)
        if base.models != models or known is None:
            # What earlier models have read stays searchable.
            readable = {*alphabet(), *(known if known and base.segments else "")}
            name = write_alphabet(files, "".join(sorted(readable)))
            return replace(base, models=models, alphabet=name)
        name = manifest_name(base.generation)
        if decode(files.read(name) or b"", files.url) is None:  # it was read from its copy
            return replace(base, time=0.0)
        return base

    writer.commit(adopt)
    spares = {f"sources/{name}" for name in files.names("sources")}
    for entry in writer.manifest.segments:  # the first release wrote none
        if entry.spare_list not in spares and not entry.damaged:
            with suppress(StoreError):  # another writer may have merged the segment away
                files.write(entry.spare_list, catalog.packed(entry))
    return writer


def new_segment(files: Files, write: Callable[[str], "SegmentInfo"]) -> SegmentEntry:
    """Have a segment written at a new URL, and add its spare list. A failure leaves nothing."""
    entry = SegmentEntry(fresh_name(), {})
    try:
        with files.doing("write", entry.folder):
            entry = replace(entry, info=write(files.path(entry.folder)).to_json())
        files.write(entry.spare_list, Catalog(files).packed(entry))
    except BaseException:
        _discard(files, entry)
        raise
    return entry


def build_segment(
    files: Files, entries: Iterable[tuple[SourceRecord, "LineTable"]]
) -> SegmentEntry:
    """Write a segment that no manifest lists yet."""
    from flow.store.segment import write_segment

    return new_segment(files, lambda url: write_segment(url, entries))


def add_sources(
    store: Location,
    entries: Sequence[tuple[SourceRecord, "LineTable"]],
    models: Mapping[str, str] | None = None,
    alphabet: str = "",
) -> Manifest:
    """Store lines that were read some other way, as one segment. Makes the store if need be."""
    files = open_files(store)
    create_store(files, dict(models or {}), alphabet)
    with Writer(files) as writer:
        return writer.add(build_segment(files, entries), [record for record, _ in entries])
