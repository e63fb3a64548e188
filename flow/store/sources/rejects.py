"""The files that were opened and gave no lines: those that failed, and those that are not media.

They are listed beside the segments, not in them, so a source that has changed and now fails keeps
the lines that it had.
"""

import gzip
import json
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from flow.filesystems.passwords import without_password, without_passwords
from flow.store.files import Files, fresh_name
from flow.store.manifest import Manifest


class Reject(NamedTuple):
    """Why a file was not indexed."""

    verdict: Literal["skipped", "unreadable", "transient"]
    """"skipped" if not media, "unreadable" until it changes, or "transient" to be tried again."""
    error: str
    fingerprint: str = ""
    conditions: str = ""
    """A digest of the code and limits under which the verdict holds."""

    @property
    def failed(self) -> bool:
        """Whether this counts as a failure."""
        return self.verdict != "skipped"


def read_rejects(files: Files, manifest: Manifest) -> dict[str, Reject] | None:
    """The rejects by URL; None if their list is damaged, which only means trying them again."""
    stored = _stored(files, manifest)
    return stored and _without_passwords(stored)


def _without_passwords(rejects: Mapping[str, Reject]) -> dict[str, Reject]:
    """Take the passwords out of the rejects, where earlier releases stored them."""
    clean = {}
    for url, reject in rejects.items():
        name = without_password(url)
        clean[name] = (
            reject if name == url else reject._replace(error=without_passwords(reject.error))
        )
    return clean


def _stored(files: Files, manifest: Manifest) -> dict[str, Reject] | None:
    if not manifest.rejects:
        return {}
    try:
        rows = json.loads(gzip.decompress(files.read(manifest.rejects) or b""))
    except (ValueError, OSError, EOFError, zlib.error):
        return None
    return {url: Reject(*row) for url, row in rows.items()}


class RejectList:
    """Changes a store's rejects. A list never changes, so each is read once."""

    def __init__(self, files: Files) -> None:
        self._files, self._name = files, ""
        self._rejects: dict[str, Reject] = {}
        self._is_as_stored = True

    def changed(self, manifest: Manifest, changes: Mapping[str, Reject | None]) -> Manifest:
        """Write the list with these entries set, or removed if None, for this manifest."""
        if manifest.rejects != self._name:
            stored = _stored(self._files, manifest)
            self._name, self._rejects = manifest.rejects, _without_passwords(stored or {})
            self._is_as_stored = self._rejects == stored
        if self._is_as_stored and all(self._rejects.get(u) == to for u, to in changes.items()):
            return manifest
        after = {url: reject for url, reject in {**self._rejects, **changes}.items() if reject}
        name = f"rejects/{fresh_name()}.json.gz" if after else ""
        if name:
            self._files.write(name, gzip.compress(json.dumps(after).encode(), 3))
        self._name, self._rejects, self._is_as_stored = name, after, True
        return replace(manifest, rejects=name)
