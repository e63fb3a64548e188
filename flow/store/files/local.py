"""A store in a folder."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flow.store.files.base import TEMPORARY, Entry, Files

_NO_LINKS = (errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EMLINK, errno.EINVAL)
_TAKEN = (errno.EEXIST, errno.ENOTEMPTY, errno.ENOTDIR)
_CONTENT = "content"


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
    """Create an object as a folder, on file systems without hard links, such as FAT and SMB.

    This is atomic because a rename never replaces a folder that has content.
    """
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
