"""Change a store: each method of `Writer` is one commit."""

import random
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from flow.errors import StoreError
from flow.models.recipe import own_models
from flow.store.catalog import Catalog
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
from flow.store.records import SourceRecord
from flow.store.rejects import Reject, with_rejects

if TYPE_CHECKING:
    from flow.store.table import LineTable

_ATTEMPTS = 50


class Writer:
    """Commits to a store. Any number of writers may work at once, and none waits for another."""

    def __init__(self, files: Files, catalog: Catalog | None = None) -> None:
        self.files = files
        self.catalog = catalog or Catalog(files)
        self.manifest = latest_manifest(files)
        """The latest manifest that this writer has seen."""
        self._lease = Lease(files, WRITING)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lease.release()

    def commit(self, change: Callable[[Manifest], Manifest]) -> Manifest:
        """Publish `change` of the latest manifest; if another writer is quicker, of theirs."""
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
        """Publish a new segment. Its sources replace any stored under the same URLs."""
        urls = {record.url for record in records}
        changes = {**dict.fromkeys(urls), **(rejects or {})}
        self.catalog.remember(entry, records)

        def change(base: Manifest) -> Manifest:
            if any(other.name == entry.name for other in base.segments):
                return base
            rest = self.catalog.without(base, urls)
            return with_rejects(self.files, self.appended(rest, entry), changes)

        return self.commit(change)

    def update(self, drop: Set[str], rejects: Mapping[str, Reject | None]) -> Manifest:
        """Delete sources, and set or (with None) clear rejects."""
        return self.commit(
            lambda base: with_rejects(self.files, self.catalog.without(base, drop), rejects)
        )

    def swap(self, inputs: Sequence[SegmentEntry], merged: SegmentEntry) -> Manifest:
        """Put a merged segment in the place of its inputs, less what was deleted meanwhile."""
        names = {entry.name for entry in inputs}

        def change(base: Manifest) -> Manifest:
            now = [entry for entry in base.segments if entry.name in names]
            if not now:
                return base
            entry = merged
            if set(now) != set(inputs):
                live = {url for old in now for url, _ in self.catalog.live(old)}
                table = self.catalog.table(merged)
                entry = merged.without(table[url].number for url in table.keys() - live)
            rest = tuple(other for other in base.segments if other.name not in names)
            return self.appended(replace(base, segments=rest), entry)

        return self.commit(change)

    def appended(self, manifest: Manifest, entry: SegmentEntry) -> Manifest:
        """The manifest with one more segment, which must not have been collected as an orphan."""
        if not self.files.names(entry.folder):
            path = self.files.path(entry.folder)
            raise StoreError(f"{path}: vanished before it was published; run the command again")
        self.files.write(entry.spare_list, self.catalog.packed(entry))
        return manifest.with_segments([*manifest.segments, entry])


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


@contextmanager
def new_segment(files: Files) -> Iterator[SegmentEntry]:
    """A place for one segment: it is removed if the block fails."""
    entry = SegmentEntry(fresh_name(), {})
    try:
        with files.doing("write", entry.folder):
            yield entry
    except BaseException:
        with suppress(StoreError):
            files.remove(entry.folder)
        raise


def build_segment(
    files: Files, entries: Iterable[tuple[SourceRecord, "LineTable"]]
) -> SegmentEntry:
    """Write a segment that no manifest lists yet."""
    from flow.store.segment import write_segment

    with new_segment(files) as entry:
        return replace(entry, info=write_segment(files.path(entry.folder), entries).to_json())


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
