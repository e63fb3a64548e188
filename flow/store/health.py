"""Find damage, and keep it from searches until `index` has read the sources again."""

from collections.abc import Set
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from flow.errors import StoreError
from flow.store.catalog import Catalog, Held
from flow.store.files import Files, Location, open_files
from flow.store.leases import lease_latest
from flow.store.manifest import Manifest, SegmentEntry, decode, manifest_name, read_alphabet
from flow.store.rejects import Reject, read_rejects
from flow.store.writer import Writer


@dataclass
class Survey:
    """What a run of `index` needs to know about a store."""

    held: dict[str, Held] = field(default_factory=dict)
    """The sources of the sound segments."""
    rejects: dict[str, Reject] = field(default_factory=dict)
    rejects_intact: bool = True
    damaged: set[str] = field(default_factory=set)
    """Names of segments."""
    lost: set[str] = field(default_factory=set)
    """The sources of the damaged segments, as far as they can be told."""
    warnings: list[str] = field(default_factory=list)


@dataclass
class Verdict:
    """What `verify` found."""

    store: str
    generation: int
    segments: int
    problems: list[str] = field(default_factory=list)
    """Each names an object, and says what is wrong with it."""
    damaged: list[str] = field(default_factory=list)
    """Names of segments."""
    sources: list[str] = field(default_factory=list)
    """The sources in them, as far as they can be told."""

    def to_json(self) -> dict[str, Any]:
        """The verdict as plain values."""
        return {"ok": not self.problems, **asdict(self)}


def survey(catalog: Catalog) -> Survey:
    """Read the latest generation's source tables and rejects."""
    files = catalog.files
    manifest, lease = lease_latest(files)
    rejects = read_rejects(files, manifest)
    found = Survey(rejects=rejects or {}, rejects_intact=rejects is not None)
    for entry in manifest.segments:
        if not entry.damaged:
            try:
                found.held.update(catalog.live(entry))
                continue
            except StoreError:
                if not _problems(files, entry):
                    raise
        found.damaged.add(entry.name)
        found.lost.update(lost := _salvaged(catalog, entry))
        what = "its sources are read again"
        what = what if lost else "its list of sources is lost, so index all that it may have held"
        found.warnings.append(f"{files.path(entry.folder)} is damaged: {what}")
    lease.release()
    return found


def drop_damaged(writer: Writer, names: Set[str]) -> None:
    """Forget damaged segments, once all that could be read again has been."""
    if names:
        writer.commit(lambda m: m.with_segments(e for e in m.segments if e.name not in names))


def verify(store: Location) -> Verdict:
    """Check every object against its checksum, and mark the segments that fail."""
    files = open_files(store)
    manifest, lease = lease_latest(files)
    catalog = Catalog(files)
    verdict = Verdict(files.url, manifest.generation, len(manifest.segments))
    verdict.problems += _loose_problems(files, manifest)
    for entry in manifest.segments:
        if problems := _problems(files, entry):
            verdict.problems += problems
            verdict.damaged.append(entry.name)
            verdict.sources += _salvaged(catalog, entry)
    checked = {entry.name: entry.name in verdict.damaged for entry in manifest.segments}
    if any(entry.damaged != checked[entry.name] for entry in manifest.segments):
        try:
            with Writer(files, catalog) as writer:
                writer.commit(lambda base: _marked(catalog, base, checked))
        except StoreError as error:  # the store may be read-only
            verdict.problems.append(f"the result could not be recorded: {error}")
    lease.release()
    return verdict


def _marked(catalog: Catalog, manifest: Manifest, damaged: dict[str, bool]) -> Manifest:
    """A segment restored from a backup counts again, less the sources read since."""
    entries = []
    for entry in manifest.segments:
        marked = replace(entry, damaged=damaged.get(entry.name, entry.damaged))
        if entry.damaged and not marked.damaged:
            table = catalog.table(marked)
            marked = marked.without(table[u].number for u in table.keys() & catalog.held(manifest))
        entries.append(marked)
    return manifest.with_segments(entries)


def _salvaged(catalog: Catalog, entry: SegmentEntry) -> list[str]:
    return [url for url, _ in catalog.live(replace(entry, damaged=True))]


def _problems(files: Files, entry: SegmentEntry) -> list[str]:
    from flow.store.segment import SegmentInfo, check_segment

    with files.doing("read", entry.folder):
        return list(check_segment(files.path(entry.folder), SegmentInfo.from_json(entry.info)))


def _loose_problems(files: Files, manifest: Manifest) -> list[str]:
    """Damage outside the segments."""
    name = manifest_name(manifest.generation)
    intact = {
        name: decode(files.read(name) or b"", files.url) is not None,
        manifest.alphabet: read_alphabet(files, manifest) is not None,
        manifest.rejects: read_rejects(files, manifest) is not None,
    }
    return [f"{files.path(name)}: missing or damaged" for name, ok in intact.items() if not ok]
