"""Find damage, and keep it from searches."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from flow.errors import StoreError
from flow.store.files import Files, Location, open_files
from flow.store.leases import lease_latest
from flow.store.manifest import Manifest, SegmentEntry, decode, manifest_name, read_alphabet
from flow.store.sources.annotations import damaged_copies
from flow.store.sources.catalog import Catalog
from flow.store.sources.rejects import read_rejects
from flow.store.writer import Writer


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
    mended: int = 0
    """How many of the problems are over, because their object could be written again."""

    def to_json(self) -> dict[str, Any]:
        """The verdict as plain values."""
        return {"ok": not self.problems, **asdict(self)}


def verify(store: Location) -> Verdict:
    """Check every object against its checksum, and mark the segments that fail."""
    files = open_files(store)
    manifest, lease = lease_latest(files)
    catalog = Catalog(files)
    verdict = Verdict(files.url, manifest.generation, len(manifest.segments))
    verdict.problems += _loose_problems(files, manifest)
    checked = {entry.name: check(catalog, entry, verdict) for entry in manifest.segments}
    for entry in checked.values():
        if entry.damaged:
            verdict.damaged.append(entry.name)
            verdict.sources += [url for url, _ in catalog.live(entry)]
    if tuple(checked.values()) != manifest.segments:
        try:
            with Writer(files, catalog) as writer:
                record(writer, checked)
        except StoreError as error:  # the store may be read-only
            verdict.problems.append(f"the result could not be recorded: {error}")
    lease.release()
    return verdict


def check(catalog: Catalog, entry: SegmentEntry, verdict: Verdict) -> SegmentEntry:
    """Note a segment's problems, write again what follows from the rest, and return its entry."""
    from flow.store.arrays.writing import checksum
    from flow.store.segment import SegmentInfo, check_segment
    from flow.store.segments.segment_writer import segment_metadata

    files, info = catalog.files, SegmentInfo.from_json(entry.info)
    with files.doing("read", entry.folder):
        problems = check_segment(files.path(entry.folder), info)
    metadata = segment_metadata(info) if problems else {}
    by_path = {files.path(f"{entry.folder}/{name}"): name for name in metadata}
    names = [next((n for p, n in by_path.items() if s.startswith(f"{p}:")), "") for s in problems]
    if not all(names):
        verdict.problems += problems
        return replace(entry, damaged=True)

    def mend(problem: str, name: str, data: bytes) -> bool:
        try:
            files.write(name, data)
        except StoreError as error:
            verdict.problems.append(f"{problem}; {error}")
            return False
        verdict.problems.append(f"{problem}; written again")
        verdict.mended += 1
        return True

    objects = dict(entry.info["objects"])
    for problem, name in zip(problems, names, strict=True):  # only zarr itself needs these
        if mend(problem, f"{entry.folder}/{name}", data := metadata[name]):
            objects[name] = [len(data), checksum(data)]  # zarr's versions spell it differently
    entry = replace(entry, info={**entry.info, "objects": objects}, damaged=False)
    if catalog.spare(entry) is None and files.read(entry.spare_list) is not None:
        mend(f"{files.path(entry.spare_list)}: damaged", entry.spare_list, catalog.packed(entry))
    return entry


def record(writer: Writer, checked: Mapping[str, SegmentEntry]) -> None:
    """Commit what `check` found. A restored segment counts again, less the sources read since."""
    catalog = writer.catalog

    def change(base: Manifest) -> Manifest:
        entries = []
        for entry in base.segments:
            found = checked.get(entry.name, entry)
            entries.append(replace(entry, info=found.info, damaged=found.damaged))
        restored = [n for n, old in enumerate(base.segments) if old.damaged > entries[n].damaged]
        sound = [entry for n, entry in enumerate(entries) if n not in restored]
        for n in restored:
            table, held = catalog.table(entries[n]), catalog.held(base.with_segments(sound))
            entries[n] = entries[n].without(table[url].number for url in table.keys() & held)
            sound.append(entries[n])
        return base.with_segments(entries)

    writer.commit(change)


def _loose_problems(files: Files, manifest: Manifest) -> list[str]:
    """Damage outside the segments."""
    name = manifest_name(manifest.generation)
    intact = {
        name: decode(files.read(name) or b"", files.url) is not None,
        manifest.alphabet: read_alphabet(files, manifest) is not None,
        manifest.rejects: read_rejects(files, manifest) is not None,
        **dict.fromkeys(damaged_copies(files, manifest.annotations), False),
    }
    return [f"{files.path(name)}: missing or damaged" for name, ok in intact.items() if not ok]
