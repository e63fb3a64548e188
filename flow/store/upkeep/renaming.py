"""Give stored sources other URLs. Their segments are rewritten; no source is read."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from flow.errors import StoreError
from flow.store.leases import lease_latest
from flow.store.manifest import Manifest
from flow.store.sources.annotations import with_renamed_rows
from flow.store.sources.records import SourceRecord
from flow.store.upkeep.compaction import merge
from flow.store.writer import Writer


def rename_sources(
    writer: Writer,
    names: Mapping[str, str],
    edit: Callable[[SourceRecord], SourceRecord] | None = None,
    stale_rejects: Iterable[str] = (),
    copies: Mapping[str, str] | None = None,
    seen: Manifest | None = None,
) -> None:
    """In one commit, store each source under its new name, or else as `edit` makes its record.

    The sources in `copies` are stored under their new names already, and are deleted. The catalogue
    follows both. `seen` is the leased manifest by which the caller chose; the commit fails if
    another writer has changed any of the sources since.
    """
    files, catalog, drop = writer.files, writer.catalog, dict(copies or {})
    manifest, lease = lease_latest(files)
    manifest = seen or manifest
    sound = [entry for entry in manifest.segments if not entry.damaged]
    touched = [entry for entry in sound if names.keys() & catalog.table(entry).keys()]
    # What is already stored under a new name gives way, so that no source is there twice.
    taken = (set(names.values()) - names.keys()) | drop.keys()
    inputs = catalog.without(manifest.with_segments(touched), taken).segments
    edit = edit or (lambda record: replace(record, url=names.get(record.url, record.url)))
    rewritten = [merge(files, [entry], edit) for entry in inputs]
    cleared = dict.fromkeys(stale_rejects)

    def versions(of: Manifest) -> dict[str, str]:
        held = catalog.held(of)
        return {url: held[url].fingerprint for url in held.keys() & {*names.values(), *drop}}

    def change(base: Manifest) -> Manifest:
        if not set(touched) <= set(base.segments) or (seen and versions(base) != versions(seen)):
            raise StoreError(f"{files.url}: another writer changed the store; try again")
        rest = base.with_segments(entry for entry in base.segments if entry not in touched)
        rest = catalog.without(rest, taken)
        for entry in rewritten:
            rest = writer.appended(rest, entry)
        if base.annotations:
            rest = with_renamed_rows(files, rest, drop | dict(names), catalog.held(base))
        return writer.rejects.changed(rest, cleared)

    writer.commit(change)
    lease.release()
