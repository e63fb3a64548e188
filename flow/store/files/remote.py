"""A store behind fsspec, and the one thing that it must do atomically: create an object."""

import random
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from typing import Any

from flow.errors import StoreError
from flow.filesystems.passwords import take_password
from flow.filesystems.urls import open_filesystem
from flow.store.files.base import TEMPORARY, Entry, Files

# These have no folders, and a conditional write. Elsewhere fsspec looks first and then writes.
_OBJECT_STORES = frozenset({"s3", "s3a", "gs", "gcs"})
# These show a file while it is being written, and can rename one over another.
_RENAMING = frozenset({"ftp", "sftp", "ssh"})
_LOST_RACE = (409, 412)
_NOT_IMPLEMENTED = 501
_CLAIM_SECONDS = 30.0  # a claim lasts for two requests, unless its writer has died


class RemoteFiles(Files):
    """An object store, or any other file system of fsspec's."""

    def __init__(self, url: str) -> None:
        self.url = take_password(url).rstrip("/")
        scheme = url.partition("://")[0].rpartition("::")[2]
        self._is_object_store, self._renames = scheme in _OBJECT_STORES, scheme in _RENAMING
        with self.doing("open", ""):
            self._filesystem, root = open_filesystem(self.url)
        self._root = root.rstrip("/")

    def read(self, name: str) -> bytes | None:
        with self.doing("read", name), suppress(FileNotFoundError):
            return bytes(self._filesystem.cat_file(self._key(name)))
        return None

    def write(self, name: str, data: bytes) -> None:
        key = self._key(name)
        folder = key.rpartition("/")[0]
        staged = f"{folder}/{TEMPORARY}{uuid.uuid4().hex}" if self._renames else key
        with self.doing("write", name):
            if not self._is_object_store:
                self._filesystem.makedirs(folder or "/", exist_ok=True)
            self._filesystem.pipe_file(staged, data)
            if staged != key:
                self._filesystem.mv(staged, key)

    def create(self, name: str, data: bytes) -> bool:
        with self.doing("write", name):
            if self._has_conditional_writes:
                return self._write_if_absent(name, data)
            return self._create_by_claim(name, data)

    def names(self, folder: str = "") -> list[str]:
        self._filesystem.invalidate_cache()
        with self.doing("list", folder), suppress(FileNotFoundError):
            keys = {key.rstrip("/") for key in self._filesystem.ls(self._key(folder), detail=False)}
            return sorted(key.rpartition("/")[2] for key in keys - {self._key(folder)})
        return []

    def walk(self, folder: str = "") -> list[Entry]:
        self._filesystem.invalidate_cache()
        with self.doing("list", folder):
            found = self._filesystem.find(self._key(folder), detail=True)
        return [
            Entry(key[len(self._root) + 1 :], info["size"], _modified(info))
            for key, info in found.items()
        ]

    def remove(self, name: str) -> None:
        self._filesystem.invalidate_cache()
        with self.doing("remove", name), suppress(FileNotFoundError):
            self._filesystem.rm(self._key(name), recursive=True)

    def remove_objects(self, names: Iterable[str]) -> None:
        if keys := [self._key(name) for name in names]:
            with self.doing("remove objects", ""), suppress(FileNotFoundError):
                self._filesystem.rm(keys)  # one request for a thousand

    def _key(self, name: str) -> str:
        return f"{self._root}/{name}" if name else self._root or "/"

    @cached_property
    def _has_conditional_writes(self) -> bool:
        """Whether the server honours `If-None-Match`. It is tried, since some S3 servers don't."""
        if not self._is_object_store:
            return False
        name = f"manifests/{TEMPORARY}{uuid.uuid4().hex}"
        self.write(name, b"")
        try:
            return not self._write_if_absent(name, b"")
        except OSError as error:
            if _status(error) != _NOT_IMPLEMENTED:
                raise
            return False
        finally:
            with suppress(StoreError):  # a writer may have no right to remove
                self.remove_objects([name])

    def _write_if_absent(self, name: str, data: bytes) -> bool:
        try:
            self._filesystem.pipe_file(self._key(name), data, mode="create")
        except OSError as error:
            if isinstance(error, FileExistsError) or _status(error) in _LOST_RACE:
                return False
            raise
        return True

    def _create_by_claim(self, name: str, data: bytes) -> bool:
        """Write under a temporary name, and rename that only if no rival's is seen beside it.

        Of two writers, at least the later sees the other's claim. One that stalls until a rival
        has removed its claim has nothing left to rename.
        """
        folder, _, base = name.rpartition("/")
        prefix, first_seen = f"{folder}/{TEMPORARY}{base}-", dict[str, float]()
        while True:
            self.write(claim := prefix + uuid.uuid4().hex, data)
            present = {f"{folder}/{other}" for other in self.names(folder)} - {claim}
            rivals = [other for other in present if other.startswith(prefix)]
            is_taken = name in present or self.read(name) is not None
            if not is_taken and not rivals:
                self._filesystem.mv(self._key(claim), self._key(name))
                return True
            self.remove_objects([claim])
            if is_taken:
                return False
            now = time.monotonic()
            self.remove_objects(
                rival
                for rival in rivals
                if now - first_seen.setdefault(rival, now) > _CLAIM_SECONDS
            )
            time.sleep(random.uniform(0, 0.5))


def _status(error: OSError) -> int | None:
    """The HTTP status behind an error of s3fs."""
    match getattr(error.__cause__, "response", None):
        case {"ResponseMetadata": {"HTTPStatusCode": int(status)}}:
            return status
    return None


def _modified(info: dict[str, Any]) -> float:
    """When an object was last written. An unknown age counts as new, so it is never collected."""
    keys = ("LastModified", "last_modified", "mtime", "created")
    moment = next((info[key] for key in keys if info.get(key)), None)
    if isinstance(moment, datetime):
        return moment.timestamp()
    return float(moment) if isinstance(moment, int | float) else float("inf")
