"""The date in a file that lies beside a picture or a video: XMP, or Google Takeout's JSON."""

import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from xml.parsers import expat

from flow.filesystems.urls import is_remote, is_web, open_filesystem
from flow.media.sources import Unreachable
from flow.media.xmp import DIGITISED, TAKEN, xmp_date
from flow.times.dates import Dated, stated

_MOST_BYTES = 2**20
_LONGEST_TAKEOUT = 46  # characters of a name before its number and ".json"
# Takeout gives an edited copy no JSON of its own, and numbers a JSON after the picture's extension.
_TAKEOUT_NAME = re.compile(
    r"(?P<stem>.*?)(?:-(?:edited|bearbeitet|modifié|editado|modificato|bewerkt))?"
    r"(?P<number>\(\d+\))?(?P<ending>\.[^.]*)?",
    re.DOTALL,
)


def sidecar_date(url: str, warn: Callable[[str], object] = str) -> Dated | None:
    """When the first of a source's sidecars that has a date says that it was taken.

    `warn` is told of each malformed one. A web server is not asked for addresses that nobody has
    named.
    """
    if is_web(url):
        return None
    for path, data in _remote_sidecars(url) if is_remote(url) else _local_sidecars(url):
        try:
            if dated := _takeout_date(data) if path.endswith(".json") else _xmp_date(data):
                return dated
        except ValueError as error:
            if len(data) < _MOST_BYTES:  # or it is we who have cut it short
                warn(f"its sidecar {os.path.basename(path)} gives no date: {error}")
    return None


def _paths(source: str) -> list[str]:
    name = source.replace(os.sep, "/").rpartition("/")[2]
    names = [f"{base}.{x}" for base in (name, os.path.splitext(name)[0]) for x in ("xmp", "XMP")]
    parts = _TAKEOUT_NAME.fullmatch(name)
    assert parts
    original = parts["stem"] + (parts["ending"] or ""), parts["number"] or ""
    names += [
        f"{(base + middle)[:_LONGEST_TAKEOUT]}{number}.json"
        for base, number in ((name, ""), original)
        for middle in (".supplemental-metadata", "")
    ]
    names += [f"{name}.supplemental-metadata.json", f"{name}.json"]
    return [source.removesuffix(name) + each for each in dict.fromkeys(names)]


def _local_sidecars(source: str) -> Iterator[tuple[str, bytes]]:
    for path in filter(os.path.isfile, _paths(source)):
        with suppress(OSError), open(path, "rb") as file:
            yield path, file.read(_MOST_BYTES)


def _remote_sidecars(url: str) -> Iterator[tuple[str, bytes]]:
    """Yield the path and bytes of each sidecar. All possible names are requested at once."""
    try:
        filesystem, source = open_filesystem(url)
        paths = _paths(source)
        found = filesystem.cat_ranges(paths, 0, _MOST_BYTES, on_error="return")
    except Exception as error:  # every fsspec back end has errors of its own
        raise Unreachable.of(url, error) from error
    for path, data in zip(paths, found, strict=True):
        if isinstance(data, ConnectionError | TimeoutError):  # a wrong date would stay for good
            raise Unreachable.of(url, data)
        if isinstance(data, bytes):
            yield path, data


def _xmp_date(data: bytes) -> Dated | None:
    """Raises ValueError if there is no date because the sidecar is malformed."""
    if dated := xmp_date(data, TAKEN + DIGITISED, "sidecar"):
        return dated
    try:
        expat.ParserCreate().Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError):
        raise ValueError("it is not valid XML") from None
    return None


def _takeout_date(data: bytes) -> Dated | None:
    """Raises ValueError if it is malformed. `creationTime` is that of the upload, so not used."""
    try:
        fields = json.loads(data)
    except (ValueError, RecursionError):
        raise ValueError("it is not valid JSON") from None
    if not isinstance(fields, dict) or "photoTakenTime" not in fields:
        return None  # another program's
    try:
        seconds = int(fields["photoTakenTime"]["timestamp"])
        return stated(datetime.fromtimestamp(seconds, UTC).isoformat(), "sidecar")
    except (ValueError, LookupError, TypeError, OverflowError, OSError):
        raise ValueError("its photoTakenTime is not a time") from None
