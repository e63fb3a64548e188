"""List an fsspec URL."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from email.utils import parsedate_to_datetime
from typing import Any

from flow.errors import SourceError
from flow.media.listing.scope import Scope, split_glob
from flow.media.names import is_litter, may_be_media
from flow.media.sources import Source, cause
from flow.urls import is_web

_Info = Mapping[str, Any]

# Back ends do not agree on what to call these.
_CHECKSUMS = ("ETag", "etag", "md5Hash", "crc32c", "Content-MD5", "Digest", "CRC", "sha")
_TIMES = ("LastModified", "Last-Modified", "last_modified", "mtime", "updated", "created")


def list_remote(url: str, exclude: Iterable[str]) -> tuple[Scope, list[Source], list[str]]:
    """What a URL stands for, the sources in it, and the files that are skipped."""
    try:
        scope, files = _find(url)
    except Exception as error:  # every back end has errors of its own
        raise SourceError(f"{url}: {cause(error)}") from error
    if scope.pattern and not files:
        raise SourceError(f"{url}: no file matches")
    excluded = [Scope(place.rstrip("/")) for place in exclude]
    sources, skipped = [], []
    for parts, info in files:
        address = scope.url(parts)
        if any(place.covers(address) for place in excluded):
            continue
        if parts and (any(map(is_litter, parts)) or not may_be_media(parts[-1])):
            skipped.append(address)
        else:
            sources.append(_source(address, info))
    return scope, sources, skipped


def _find(url: str) -> tuple[Scope, list[tuple[list[str], _Info]]]:
    from fsspec.core import url_to_fs

    filesystem, path = url_to_fs(url)
    filesystem.invalidate_cache()  # `watch` lists the same place again and again
    address, chained, rest = (url, "", "") if is_web(url) else url.partition("::")
    pattern: tuple[str, ...] = ()
    try:
        info = filesystem.info(path)
    except FileNotFoundError:
        path, pattern = split_glob(path, filesystem.isdir)
        if not pattern or (is_web(url) and "*" not in url):
            raise
        address = address.rstrip("/").removesuffix("/".join(pattern))
    else:
        if info["type"] != "directory" and info.get("mimetype") != "text/html":
            return Scope(address, container=chained + rest), [([], info)]
    scope = Scope(
        address if address.endswith("://") else address.rstrip("/"), pattern, chained + rest
    )
    return scope, _files_under(filesystem, path, scope)


def _files_under(filesystem: Any, path: str, scope: Scope) -> list[tuple[list[str], _Info]]:
    prefix = path.rstrip("/") + "/" if path else ""
    web = is_web(scope.root)
    # `find` would otherwise pass over a folder that it cannot list, which --prune takes for empty.
    options = {"on_error": "raise"} if _walks(filesystem) else {}
    files = []
    for name, info in filesystem.find(prefix if web else path, detail=True, **options).items():
        parts = name.removeprefix(prefix).split("/")
        is_file = parts[-1] and not (web and parts[-1].startswith("?"))  # a link that sorts a page
        if is_file and name.startswith(prefix) and scope.takes(parts):
            if web and may_be_media(parts[-1]):  # an index page gives names only
                with suppress(FileNotFoundError):  # a dead link fails alone, when it is opened
                    info = filesystem.info(name)
            files.append((parts, info))
    return files


def _walks(filesystem: Any) -> bool:
    """Whether a back end finds files folder by folder, with fsspec's general code."""
    find = getattr(type(filesystem), "_find", type(filesystem).find)
    return find.__module__ in ("fsspec.spec", "fsspec.asyn")


def _source(url: str, info: _Info) -> Source:
    size = int(info.get("size") or 0)
    modified = _seconds(next((info[key] for key in _TIMES if info.get(key)), 0))
    checksum = next((str(info[key]).strip('"') for key in _CHECKSUMS if info.get(key)), "")
    return Source(url, size, f"{size}-{checksum or modified}", modified)


def _seconds(moment: object) -> float:
    if isinstance(moment, str):
        for parse in (datetime.fromisoformat, parsedate_to_datetime):
            with suppress(ValueError):
                return parse(moment).timestamp()
    if isinstance(moment, datetime):
        return moment.timestamp()
    return float(moment) if isinstance(moment, int | float) else 0.0
