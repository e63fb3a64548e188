"""List an fsspec URL."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from email.utils import parsedate_to_datetime
from typing import Any

from flow.errors import SourceError
from flow.filesystems.urls import is_web, open_filesystem, split_chain
from flow.media.listing.area import Area, split_glob
from flow.media.listing.contents import Found, Listing
from flow.media.names import claims_media, is_litter, may_be_media
from flow.media.sources import Source, cause

_Info = Mapping[str, Any]
_File = tuple[list[str], _Info | None]
"""A name in parts, from the root of its area, and what its back end says if it is a file."""

# Back ends do not agree on what to call these.
_CHECKSUMS = ("ETag", "etag", "md5Hash", "crc32c", "Content-MD5", "Digest", "CRC", "sha")
_TIMES = ("LastModified", "Last-Modified", "last_modified", "mtime", "updated", "created")


def list_remote(url: str, exclude: Iterable[str], listing: Listing) -> tuple[Area, Iterator[Found]]:
    """What a URL stands for, and its files. Only the first of those is fetched at once."""
    failures, stores = len(listing.failed), [Area(place.rstrip("/")) for place in exclude]
    with _blaming(url):
        area, files = _find(url, listing)
        first = list(itertools.islice(files, 1))
    if area.pattern and not first and len(listing.failed) == failures:
        raise SourceError(f"{url}: no file matches")

    def found() -> Iterator[Found]:
        with _blaming(url):
            for parts, info in itertools.chain(first, files):
                address = area.url(parts)
                if any(s.covers(address) for s in stores) or listing.excluded.covers(address, area):
                    continue
                is_other = parts and (any(map(is_litter, parts)) or not may_be_media(parts[-1]))
                yield address if is_other or info is None else _source(address, info)

    return area, found()


@contextmanager
def _blaming(url: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # every back end has errors of its own
        raise SourceError(f"{url}: {cause(error)}") from error


def is_absent(url: str) -> bool:
    """Whether a file that a listing lacks is sure not to exist.

    An archive or a bucket is listed whole or not at all. An index page may be cut short, or be an
    error page in disguise, and FTP may list a forbidden folder as empty: so those are asked.
    """
    if "://" in (parts := split_chain(url))[0] and parts[1]:
        return True
    try:
        filesystem, path = open_filesystem(url)
        return not _walks(filesystem) or filesystem.info(path)["type"] == "directory"
    except FileNotFoundError as error:
        # fsspec's HTTP client calls every failure "not found", and chains the real one.
        return not is_web(url) or getattr(error.__cause__, "status", None) in (404, 410)
    except Exception:
        return False


def _find(url: str, listing: Listing) -> tuple[Area, Iterator[_File]]:
    filesystem, path = open_filesystem(url)
    filesystem.invalidate_cache()  # `watch` lists the same place again and again
    address, container = split_chain(url)
    if "://" not in address:  # a cache, whose paths are those of the URL behind it
        address, container = url, ""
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
            return Area(address, container=container), iter([([], info)])
    area = Area(address if address.endswith("://") else address.rstrip("/"), pattern, container)
    prefix = path.rstrip("/") + "/" if path else filesystem.root_marker
    if _walks(filesystem):
        return area, _walk(filesystem, prefix, area, listing)
    is_s3 = hasattr(filesystem, "call_s3") and prefix.strip("/")
    found = _objects(filesystem, prefix) if is_s3 else filesystem.find(path, detail=True).items()
    files = ((name[len(prefix) :].split("/"), i) for name, i in found if name.startswith(prefix))
    return area, ((parts, info) for parts, info in files if parts[-1] and area.takes(parts))


def _objects(s3: Any, prefix: str) -> Iterator[tuple[str, _Info]]:
    """The objects under a prefix, a page at a time. s3fs's own `find` would hold them all."""
    bucket, _, start = prefix.partition("/")
    request = {"Bucket": bucket, "Prefix": start, **s3.req_kw}
    while True:
        page = s3.call_s3("list_objects_v2", **request)
        for each in page.get("Contents", ()):
            yield f"{bucket}/{each['Key']}", {**each, "size": each["Size"]}
        if not page.get("IsTruncated"):
            return
        request["ContinuationToken"] = page["NextContinuationToken"]


def _walk(filesystem: Any, prefix: str, area: Area, listing: Listing) -> Iterator[_File]:
    """Yield the files under a prefix, and note each folder that cannot be listed.

    fsspec's own walk would take such a folder to be empty. Links wait their turn, so that a file is
    listed under its own name if it can be.
    """
    from flow.filesystems.shared import SharedConnection

    web = is_web(area.root)
    top = filesystem.info(prefix) if isinstance(filesystem, SharedConnection) else {}
    seen, links = {top.get("identity", prefix.rstrip("/"))}, deque[tuple[str, list[str]]]()

    def fail(parts: Sequence[str], error: Exception, is_failure: bool = True) -> None:
        url = area.url(parts)
        listing.unseen.add(Area(url.removesuffix(area.container), container=area.container))
        if is_failure:
            listing.failed.append((url, f"{url}: {cause(error)}"))

    def entries_of(folder: str, above: list[str]) -> list[_Info]:
        try:
            entries = filesystem.ls(folder if web else folder.rstrip("/") or folder, detail=True)
        except Exception as error:
            if not above:
                raise
            fail(above, error)
            return []
        if not entries and not area.container:
            listing.empty.add(Area(area.url(above)))
        return list(reversed(entries))

    waiting = entries_of(prefix, [])
    while waiting or links:
        if not waiting:
            name, parts = links.popleft()
            try:
                target = filesystem.info(name)
                waiting += [{**target, "type": "file"} if target["type"] == "link" else target]
            except Exception as error:
                is_failure = claims_media(name) or not isinstance(error, FileNotFoundError)
                fail(parts, error, is_failure)
                yield from [] if is_failure else [(parts, None)]
            continue
        name = (info := waiting.pop())["name"].rstrip("/")
        parts, identity = name.removeprefix(prefix).split("/"), info.get("identity", name)
        if not name.startswith(prefix) or (web and parts[-1].startswith("?")):
            continue  # the folder itself, or a link that sorts its page
        if info["type"] == "link":
            links += [(name, parts)] if area.enters(parts) else []
        elif info["type"] == "directory":
            is_new = identity not in seen and not {".", ".."} & set(parts) and area.enters(parts)
            if is_new and not listing.excluded.covers(area.url(parts), area, is_folder=True):
                seen.add(identity)
                waiting += entries_of(f"{name}/", parts)
        elif not area.takes(parts):
            continue
        elif info["type"] != "file" or ("identity" in info and identity in seen):
            yield parts, None
        else:
            if "identity" in info and may_be_media(parts[-1]):
                seen.add(identity)
            try:  # an index page gives names only
                yield parts, filesystem.info(name) if web and may_be_media(parts[-1]) else info
            except FileNotFoundError as error:
                if claims_media(name):
                    fail(parts, error)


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
