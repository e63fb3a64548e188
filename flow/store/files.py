"""A store's objects, in a folder or behind fsspec. Every write is whole or absent, and durable."""

import errno
import os
import shutil
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from flow.errors import StoreError, UsageError
from flow.heartbeat import beat

Location = str | os.PathLike[str]

TEMPORARY = ".tmp-"
"""Starts the name of a local object that is still being written."""

_NO_LINKS = (errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EMLINK, errno.EINVAL)
_TAKEN = (errno.EEXIST, errno.ENOTEMPTY, errno.ENOTDIR)
_CONTENT = "content"


class Entry(NamedTuple):
    """An object, by its name within the store."""

    name: str
    size: int
    modified: float


def fresh_name() -> str:
    """A name that no other writer will choose. It starts with the time, so names sort by age."""
    return f"{time.time_ns() // 1000:016}-{uuid.uuid4().hex[:8]}"


def named_at(name: str) -> float:
    """When a `fresh_name` was made, in seconds since the epoch; infinity for any other name."""
    stamp = name.rpartition("/")[2].partition("-")[0]
    return int(stamp) / 1e6 if len(stamp) == 16 and stamp.isdecimal() else float("inf")


class Files(ABC):
    """The objects of one store. Failures are StoreErrors; absence is never one."""

    url: str

    def path(self, name: str) -> str:
        """The path or URL of an object."""
        return f"{self.url}/{name}" if name else self.url

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """An object's bytes, or None if there is none."""

    @abstractmethod
    def write(self, name: str, data: bytes) -> None:
        """Write an object, over any of that name."""

    @abstractmethod
    def create(self, name: str, data: bytes) -> bool:
        """Write an object unless it exists. Of several writers, at most one gets True."""

    @abstractmethod
    def names(self, folder: str = "") -> list[str]:
        """What lies directly in a folder, sorted."""

    @abstractmethod
    def walk(self, folder: str = "") -> list[Entry]:
        """Every object under a folder."""

    @abstractmethod
    def remove(self, name: str) -> None:
        """Remove an object, or a folder with all that is in it."""

    def remove_objects(self, names: Iterable[str]) -> None:
        """Remove many objects, none of which is a folder."""
        for name in names:
            self.remove(name)

    @contextmanager
    def doing(self, verb: str, name: str) -> Iterator[None]:
        """Report any failure as a StoreError. Every fsspec back end has errors of its own."""
        beat()
        try:
            yield
        except StoreError:
            raise
        except Exception as error:
            why = getattr(error, "strerror", None) or str(error) or type(error).__name__
            raise StoreError(f"{self.path(name)}: cannot {verb}: {why}") from error


def open_files(store: Location) -> Files:
    """The objects at a folder or fsspec URL, which need not exist."""
    url = os.fspath(store)
    if not url:
        raise UsageError("the name of the store is empty")
    url = url.removeprefix("file://").removeprefix("local://")
    if "://" in url and not os.path.isabs(url):
        from flow.store.remote import RemoteFiles

        return RemoteFiles(url)
    return LocalFiles(url)


class LocalFiles(Files):
    """A folder. Objects are written under another name, flushed, and then given their own."""

    def __init__(self, folder: str) -> None:
        self.url = os.path.abspath(os.path.expanduser(folder))

    def read(self, name: str) -> bytes | None:
        path = Path(self.path(name))
        with self.doing("read", name), suppress(FileNotFoundError):
            return (path / _CONTENT if path.is_dir() else path).read_bytes()
        return None

    def write(self, name: str, data: bytes) -> None:
        with self.doing("write", name), self._staged(name, data) as staged:
            os.replace(staged, self.path(name))

    def create(self, name: str, data: bytes) -> bool:
        with self.doing("write", name), self._staged(name, data) as staged:
            try:
                os.link(staged, self.path(name))
            except OSError as error:
                if error.errno in _NO_LINKS:
                    return _create_as_folder(staged, self.path(name))
                if error.errno != errno.EEXIST:
                    raise
                return False
        return True

    def names(self, folder: str = "") -> list[str]:
        with self.doing("list", folder), suppress(FileNotFoundError):
            return sorted(os.listdir(self.path(folder)))
        return []

    def walk(self, folder: str = "") -> list[Entry]:
        entries = []
        with self.doing("list", folder):
            for parent, _, names in os.walk(self.path(folder)):
                for path in (os.path.join(parent, name) for name in names):
                    with suppress(FileNotFoundError):
                        status = os.stat(path)
                        name = Path(path).relative_to(self.url).as_posix()
                        entries.append(Entry(name, status.st_size, status.st_mtime))
        return entries

    def remove(self, name: str) -> None:
        path = self.path(name)
        with self.doing("remove", name), suppress(FileNotFoundError):
            (shutil.rmtree if os.path.isdir(path) else os.unlink)(path)

    @contextmanager
    def _staged(self, name: str, data: bytes) -> Iterator[str]:
        folder = os.path.dirname(self.path(name))
        _make_folder(folder)
        staged = os.path.join(folder, TEMPORARY + uuid.uuid4().hex)
        try:
            with open(staged, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            yield staged
            _flush(folder)
        finally:
            with suppress(OSError):
                os.unlink(staged)


def _make_folder(folder: str) -> None:
    """As `os.makedirs`, but each new name is made durable."""
    if not os.path.isdir(folder):
        _make_folder(parent := os.path.dirname(folder))
        os.makedirs(folder, exist_ok=True)
        _flush(parent)


def _create_as_folder(staged: str, path: str) -> bool:
    """For FAT, SMB and others without links: a rename never replaces a folder that has content."""
    folder = staged + "-folder"
    os.mkdir(folder)
    try:
        os.rename(staged, os.path.join(folder, _CONTENT))
        _flush(folder)
        os.rename(folder, path)
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        if error.errno not in _TAKEN:
            raise
        return False
    return True


def _flush(path: str) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except PermissionError:  # a parent that may be entered but not read
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):  # not for folders here
            raise
    finally:
        os.close(descriptor)
