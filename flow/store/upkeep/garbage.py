"""Remove what no reader and no writer can still need."""

import math
import time
from contextlib import suppress
from datetime import UTC, datetime

from flow.store.files import TEMPORARY, Files, named_at
from flow.store.leases import WRITING, leases_are_seen, unleased
from flow.store.manifest import (
    DamagedManifest,
    Manifest,
    generations,
    latest_manifest,
    manifest_name,
    read_manifest,
)

_ORPHAN_SECONDS = 24 * 3600  # no writer takes this long from starting a segment to publishing it
_LOOSE_SECONDS = 30 * 24 * 3600  # how long a log is kept, and a run that was cut short can resume
_LISTED = ("segments", "sources", "rejects", "annotations")  # these live by a manifest's word


def collect_garbage(files: Files, keep_seconds: float, use_leases: bool = True) -> None:
    """Remove old generations, and what killed writers left behind.

    On a disk of this machine, a generation goes as soon as no reader has leased it. Elsewhere
    readers cannot be seen, so it stays for `keep_seconds` after the next one was published.
    """
    seen = use_leases and leases_are_seen(files)
    retired = _retire_generations(files, 0 if seen else keep_seconds)
    for name in retired - _listed(files) if retired else ():
        files.remove(name)
    with unleased(files, WRITING) as no_writer:
        _remove_orphans(files, 0 if seen and no_writer else _ORPHAN_SECONDS)


def replaced_segments(
    files: Files, keep_seconds: float, use_leases: bool = True
) -> tuple[set[str], str | None]:
    """The names of the segments that are kept only for earlier generations, and when they can go.

    That is a time in ISO 8601; or None, where they go as soon as no reader has them open.
    """
    latest = latest_manifest(files)
    folders = _listed(files) - _objects(latest)
    names = {name.removeprefix("segments/") for name in folders if name.startswith("segments/")}
    if not names or (use_leases and leases_are_seen(files)):
        return names, None
    until = datetime.fromtimestamp(math.ceil(latest.time + keep_seconds), UTC)
    return names, until.isoformat()


def _retire_generations(files: Files, keep_seconds: float) -> set[str]:
    """Remove old manifests, and return what they listed."""
    latest = latest_manifest(files)
    superseded, retired = latest.time, set()
    for generation in reversed(generations(files)):
        if generation >= latest.generation:
            continue
        manifest = _readable(files, generation)
        if not keep_seconds or time.time() - superseded >= keep_seconds:
            with unleased(files, manifest_name(generation)) as free:
                if free:
                    files.remove(manifest_name(generation, copy=True))
                    files.remove(manifest_name(generation))
                    retired |= _objects(manifest)
        superseded = manifest.time if manifest else superseded
    return retired


def _remove_orphans(files: Files, older_than: float) -> None:
    now = time.time()
    # Listed before the manifests are read, so that what is published in between is not taken.
    names = [f"{folder}/{n}" for folder in _LISTED for n in files.names(folder)]
    if old := {name for name in names if now - named_at(name) >= older_than}:
        for name in old - _listed(files):
            files.remove(name)
    for folder in ("active", "logs", "manifests", "parts", "rejects", "runs", "sources"):
        for entry in files.walk(folder):
            age, name = now - entry.modified, "/".join(entry.name.split("/")[:2])
            # A temporary object may be a report's or a first manifest's, which take no lease.
            unfinished = TEMPORARY in name and age >= max(older_than, 60)
            if unfinished or (folder in ("logs", "parts") and age >= _LOOSE_SECONDS):
                files.remove(name)


def _listed(files: Files) -> set[str]:
    """What the remaining manifests list."""
    manifests = [_readable(files, generation) for generation in generations(files)]
    # The latest is read last, in case another collector has taken all of those meanwhile.
    return set().union(*map(_objects, [*manifests, latest_manifest(files)]))


def _readable(files: Files, generation: int) -> Manifest | None:
    """Read a manifest. Returns None if it is gone or damaged, since no reader can be using it."""
    with suppress(DamagedManifest):
        return read_manifest(files, generation)
    return None


def _objects(manifest: Manifest | None) -> set[str]:
    if manifest is None:
        return set()
    segments = (name for entry in manifest.segments for name in (entry.folder, entry.spare_list))
    return {manifest.rejects, manifest.annotations, *segments} - {""}
