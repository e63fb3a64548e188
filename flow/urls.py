"""The names of sources: absolute paths, fsspec URLs, and chains such as `zip://a.jpg::/all.zip`."""

import os
import re
from typing import Any

# Only these wrap another URL. Anywhere else, as in a key on S3, "::" is part of a name.
_WRAPPERS = "(?:zip|tar|libarchive|simplecache|filecache|blockcache|cached|dir|reference|dask)"
_CHAINED = re.compile(rf"{_WRAPPERS}(?:://|::)")
_CONTAINER = re.compile(rf"::(?=/|[a-z][\w+-]*://|{_WRAPPERS}::)|::(?!.*::)")
_NO_LINK = "\0\0"  # stands for a "::" at which fsspec must not split


def is_remote(url: str) -> bool:
    """Whether this is an fsspec URL rather than a local path."""
    return "://" in url and not os.path.isabs(url)


def is_web(url: str) -> bool:
    """Whether this is an HTTP address, in which `?` starts a query and is no wildcard."""
    return url.lower().startswith(("http://", "https://"))


def split_chain(url: str) -> tuple[str, str]:
    """A member of an archive, and the `::URL` of that archive; or else the URL, and nothing."""
    link = _CONTAINER.search(url) if _CHAINED.match(url) else None
    return (url[: link.start()], url[link.start() :]) if link else (url, "")


def anchored(url: str) -> str:
    """The URL, with a local archive at the end of its chain named by its absolute path."""
    member, container = split_chain(url)
    if not container:
        return url
    inner = container.removeprefix("::")
    path = inner.removeprefix("file://").removeprefix("local://")
    if is_remote(path) or _CHAINED.match(path):
        inner = anchored(inner)
    elif not os.path.isabs(path):
        inner = os.path.abspath(os.path.expanduser(path))
    return f"{member}::{inner}"


def open_filesystem(url: str) -> tuple[Any, str]:
    """The fsspec file system of a URL, and the path within it."""
    from fsspec.core import url_to_fs

    member, container = split_chain(url)
    filesystem, path = url_to_fs(member.replace("::", _NO_LINK) + container)
    return filesystem, path.replace(_NO_LINK, "::")
