"""The names of sources: absolute paths, fsspec URLs, and chains such as `zip://a.jpg::/all.zip`."""

import base64
import os
import re
from typing import Any
from urllib.parse import unquote_to_bytes

from flow.filesystems.passwords import LOGIN, password_for, take_password

# Only these wrap another URL. Anywhere else, as in a key on S3, "::" is part of a name.
_WRAPPERS = "(?:zip|tar|libarchive|simplecache|filecache|blockcache|cached|dir|reference|dask)"
_CHAINED = re.compile(rf"{_WRAPPERS}(?:://|::)")
_CONTAINER = re.compile(rf"::(?=/|[a-z][\w+-]*://|{_WRAPPERS}::)|::(?!.*::)")
_NO_LINK = "\0\0"  # stands for a "::" at which fsspec must not split
# Ours get names of their own, so that a program's other use of fsspec is left as it is.
_REPLACED = re.compile(r"(?:^|(?<=::))(ftp|sftp|ssh)(?=://)")
_OURS = {"ftp": "ftp.Ftp", "sftp": "sftp.Sftp", "ssh": "sftp.Sftp"}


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

    address, options = fsspec_arguments(url)
    member, container = split_chain(address)
    filesystem, path = url_to_fs(member.replace("::", _NO_LINK) + container, **options)
    return filesystem, path.replace(_NO_LINK, "::")


def fsspec_arguments(url: str) -> tuple[str, dict[str, Any]]:
    """The address and the options with which fsspec opens a URL.

    The login goes into the options, because libraries quote addresses in their errors.
    """
    options: dict[str, Any] = {}

    def move_login(login: re.Match[str]) -> str:
        scheme, user, password = login["scheme"], login["user"], password_for(login)
        if is_web(login[0]):
            options[scheme] = {"headers": _web_headers(scheme, f"{user}:{password or ''}")}
        elif scheme in _OURS:
            secret = {} if password is None else {"password": password}
            options[_our_protocol(scheme)] = {"username": user, **secret}
        else:  # each of the other back ends has its own names for the options
            account = user if password is None else f"{user}:{password}"
            return f"{scheme}://{account}@{login['server']}"
        return f"{scheme}://{login['server']}"

    address = LOGIN.sub(move_login, take_password(url))
    return _REPLACED.sub(lambda scheme: _our_protocol(scheme[0]), address), options


def _web_headers(scheme: str, login: str) -> dict[str, str]:
    """The headers that the user has set for fsspec, and one that logs in."""
    from fsspec.config import conf

    basic = base64.b64encode(unquote_to_bytes(login)).decode()
    return {**conf.get(scheme, {}).get("headers", {}), "Authorization": f"Basic {basic}"}


def _our_protocol(scheme: str) -> str:
    from fsspec import register_implementation

    register_implementation(f"flow{scheme}", f"flow.filesystems.{_OURS[scheme]}", clobber=True)
    return f"flow{scheme}"
