"""The numbered list of live segments and deletions. Publishing the next one is the only commit."""

import base64
import hashlib
import json
import re
import time
import uuid
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow.errors import StoreError
from flow.models.recipe import own_models
from flow.store.files import TEMPORARY, Files
from flow.text.scripts import ONLY_LISTED

FORMAT = 3
"""The version of what is written. Earlier segments are still read; a later store is refused."""

_NAME = re.compile(r"(\d{10})\.(json|copy)")
_HISTORY = 32
_ATTEMPTS = 20
_NOT_CONTENT = frozenset({"lost+found", ".DS_Store", ".gitkeep", ".keep"})


def pack_numbers(numbers: ArrayLike) -> str:
    """A set of source numbers as text: one bit for each source, then zlib, then base64."""
    if not len(numbers := np.asarray(numbers, np.int64)):
        return ""
    bits = np.zeros(numbers.max() + 1, bool)
    bits[numbers] = True
    return base64.b64encode(zlib.compress(np.packbits(bits).tobytes())).decode()


def unpack_numbers(packed: str) -> NDArray[np.int64]:
    """The numbers that `pack_numbers` was given, sorted."""
    bits = zlib.decompress(base64.b64decode(packed)) if packed else b""
    return np.flatnonzero(np.unpackbits(np.frombuffer(bits, np.uint8)))


class DamagedManifest(StoreError):
    """Neither a manifest nor its copy is intact."""


@dataclass(frozen=True)
class SegmentEntry:
    """What a manifest says about one segment."""

    name: str
    info: dict[str, Any] = field(hash=False)
    """The segment's own description: counts, sizes and checksums."""
    deletions: str = ""
    """The numbers of the deleted sources, as `pack_numbers` gives them."""
    damaged: bool = False
    """Set by `verify`. Searches leave the segment out; it stays while it has a live source."""

    @property
    def folder(self) -> str:
        """Where it lies within the store."""
        return f"segments/{self.name}"

    @property
    def spare_list(self) -> str:
        """The object that names its sources too, in case the segment is damaged."""
        return f"sources/{self.name}.json.gz"

    @property
    def live_sources(self) -> int:
        """How many of its sources are not deleted."""
        return int(self.info["sources"]) - (len(self.deleted) if self.deletions else 0)

    @property
    def deleted(self) -> NDArray[np.int64]:
        """The numbers of the deleted sources, sorted."""
        return unpack_numbers(self.deletions)

    def without(self, numbers: Iterable[int]) -> Self:
        """The entry with these sources deleted too."""
        deleted = np.concatenate([self.deleted, np.fromiter(numbers, np.int64)])
        return replace(self, deletions=pack_numbers(deleted))


@dataclass(frozen=True)
class Manifest:
    """One generation of a store."""

    models: dict[str, str]
    """SHA-256 of each model file that the latest run used, by role."""
    alphabet: str
    """The name of the object that lists the characters which the models can read."""
    segments: tuple[SegmentEntry, ...] = ()
    rejects: str = ""
    """The name of the object that lists the files which failed or are not media, if any."""
    generation: int = 0
    time: float = 0.0
    """When it was published, in seconds since the epoch."""
    history: tuple[str, ...] = ()
    """Random names of the last commits, this one first."""
    store: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Tells this store from another that was later made in its place."""
    annotations: str = ""
    """The name of the folder that holds the catalogue, if there is one."""
    forgotten: tuple[str, ...] = ()
    """The files and folders that `forget` has taken down."""
    format: int = FORMAT
    """The format of the version that published it. Its segments may be older."""

    def with_segments(self, segments: Iterable[SegmentEntry]) -> Self:
        """The manifest with these segments, less those that have no source left."""
        live = (entry for entry in segments if entry.live_sources)
        return replace(self, segments=tuple(live))


def manifest_name(generation: int, *, copy: bool = False) -> str:
    """Where a generation's manifest lies, or the copy that stands in if it is damaged."""
    return f"manifests/{generation:010}.{'copy' if copy else 'json'}"


def generations(files: Files) -> list[int]:
    """The generations that have a manifest, oldest first."""
    matches = map(_NAME.fullmatch, files.names("manifests"))
    return sorted({int(match[1]) for match in matches if match})


def find_manifest(files: Files) -> Manifest | None:
    """The latest manifest, or None where there is no store."""
    for _ in range(_ATTEMPTS):
        if not (known := generations(files)):
            return None
        if manifest := read_manifest(files, known[-1]):
            return manifest
    raise StoreError(f"{files.url}: the latest manifest is listed, but cannot be read")


def latest_manifest(files: Files) -> Manifest:
    """The latest manifest of a store that must exist."""
    if manifest := find_manifest(files):
        return manifest
    raise StoreError(f"{files.url}: no store here; `glyphflow index` makes one")


def read_manifest(files: Files, generation: int) -> Manifest | None:
    """One generation's manifest, or None if it has been collected."""
    found = False
    for name in (manifest_name(generation), manifest_name(generation, copy=True)):
        if (data := files.read(name)) is not None:
            found = True
            if manifest := decode(data, files.url):
                return manifest
    if found:
        raise DamagedManifest(
            f"{files.path(manifest_name(generation))}: the manifest is damaged and has no intact "
            "copy; restore it from a backup, or index into a new store"
        )
    return None


def check_vacant(files: Files) -> None:
    """Refuse to make a store among somebody's files."""
    strangers = [name for name in files.names() if name not in {*_NOT_CONTENT, "manifests"}]
    strangers += [name for name in files.names("manifests") if not _is_ours(name)]
    if strangers and not generations(files):
        raise StoreError(
            f"{files.url}: not a store, and not empty (it holds {strangers[0]}); "
            "name a new or empty folder"
        )


def _is_ours(name: str) -> bool:
    return name.startswith((TEMPORARY, "alphabet-"))


def create_store(files: Files, models: dict[str, str], alphabet: str) -> Manifest:
    """Publish an empty first generation, unless another writer just has."""
    check_vacant(files)
    for _ in range(_ATTEMPTS):  # on S3, a race may be lost before its winner has landed
        if generations(files):
            break
        publish_after(files, Manifest(models, write_alphabet(files, alphabet)))
    return latest_manifest(files)


def check_models(files: Files, manifest: Manifest, models: dict[str, str]) -> None:
    """Refuse to change between a user's own models and others: a setting is likely forgotten."""
    before, now = own_models(manifest.models), own_models(models)
    if manifest.segments and before != now:
        roles = sorted(r for r in before | now if manifest.models.get(r) != models.get(r))
        raise StoreError(
            f"{files.url}: the store was built with other models ({', '.join(roles)}); "
            "use the same [models] settings, or pass --refresh to read its sources again"
        )


def write_alphabet(files: Files, alphabet: str) -> str:
    """Store the characters that some models can read, and return the object's name."""
    data = json.dumps(alphabet, ensure_ascii=False).encode()
    name = f"manifests/alphabet-{hashlib.sha256(data).hexdigest()[:16]}.json"
    files.write(name, data)
    return name


def read_alphabet(files: Files, manifest: Manifest) -> str | None:
    """The characters that the store's models can read; None if their list is damaged."""
    data = files.read(manifest.alphabet) or b""
    if hashlib.sha256(data).hexdigest()[:16] not in manifest.alphabet:
        return None
    listed = str(json.loads(data))
    # Before it had a reader of scripts, Glyphflow wrote down the bundled dictionary as it stands.
    is_bundled = "recogniser-small" in manifest.models.keys() - own_models(manifest.models).keys()
    is_alone = is_bundled and "scripts-reader" not in manifest.models
    return ONLY_LISTED.sub("", listed) if is_alone else listed


def publish_after(files: Files, base: Manifest) -> Manifest:
    """Try to publish `base` as the generation after its own. Another writer may be quicker."""
    history = (uuid.uuid4().hex[:12], *base.history)[:_HISTORY]
    manifest = replace(base, generation=base.generation + 1, time=time.time(), history=history)
    data = encode(manifest := replace(manifest, format=FORMAT))
    if files.create(manifest_name(manifest.generation), data):
        with suppress(StoreError):  # the commit has happened, with or without a spare
            files.write(manifest_name(manifest.generation, copy=True), data)
    return manifest


def encode(manifest: Manifest) -> bytes:
    """The manifest as stored: JSON with the format version and a checksum."""
    fields = vars(manifest) | {"segments": [vars(entry) for entry in manifest.segments]}
    version = fields.pop("format")
    return json.dumps({"format": version, **fields, "checksum": _checksum(fields)}).encode()


def decode(data: bytes, url: str) -> Manifest | None:
    """The manifest that was stored, or None if the bytes are damaged."""
    try:
        fields = dict(json.loads(data))
        if (version := fields.pop("format")) > FORMAT:
            raise StoreError(
                f"{url}: the store has format {version}, newer than this Glyphflow's {FORMAT}; "
                "upgrade Glyphflow"
            )
        if version < 1 or fields.pop("checksum") != _checksum(fields):
            return None
    except (ValueError, KeyError, TypeError):
        return None
    segments = tuple(SegmentEntry(**entry) for entry in fields["segments"])
    lists = {key: tuple(fields.get(key, ())) for key in ("history", "forgotten")}
    return Manifest(**{**fields, **lists, "segments": segments, "format": version})


def _checksum(fields: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()
