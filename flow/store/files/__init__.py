"""A store's objects, in a folder or behind fsspec. Every write is whole or absent, and durable."""

import os

from flow.errors import UsageError
from flow.store.files.base import TEMPORARY, Entry, Files, Location, fresh_name, named_at
from flow.store.files.local import LocalFiles
from flow.store.files.remote import RemoteFiles

__all__ = [
    "TEMPORARY",
    "Entry",
    "Files",
    "LocalFiles",
    "Location",
    "fresh_name",
    "named_at",
    "open_files",
]


def open_files(store: Location) -> Files:
    """The objects at a folder or fsspec URL, which need not exist."""
    url = os.fspath(store)
    if not url:
        raise UsageError("the name of the store is empty")
    url = url.removeprefix("file://").removeprefix("local://")
    if "://" in url and not os.path.isabs(url):
        return RemoteFiles(url)
    return LocalFiles(url)
