"""What a source is, and how its bytes are opened."""

import errno
import io
import os
import re
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, BinaryIO

from flow.errors import SourceError
from flow.filesystems.urls import is_remote, is_web, open_filesystem
from flow.progress.heartbeat import beat

# A remote file is read by ranges, and no more than this many of them are kept.
_BLOCK_BYTES = 2**20
_CACHED_BLOCKS = 16
_COLD = re.compile(r"\(InvalidObjectState\)|ErrorCode:BlobArchived")  # of S3 and of Azure
_OPENER: ContextVar[Callable[[str], BinaryIO] | None] = ContextVar("opener", default=None)


class NotMedia(SourceError):
    """A file is neither a picture nor a video, and does not claim to be. It is skipped."""


class OverLimit(SourceError):
    """A file asks for more than the `[limits]` table allows."""


class Unreachable(SourceError):
    """A file's bytes cannot be had, whatever they are: it is gone, forbidden or off line."""

    @classmethod
    def of(cls, url: str, error: BaseException) -> "Unreachable":
        """The failure to open or read a file, in plain words."""
        return cls(f"{url}: {cause(error)}")


@dataclass(frozen=True, slots=True)
class Source:
    """One file that may be a picture or a video."""

    url: str
    """An absolute local path, or an fsspec URL."""
    size: int
    """Bytes; 0 if a server does not say."""
    fingerprint: str
    """Changes when the file does. Made from the listing alone, without reading the file."""
    modified: float
    """Seconds since the epoch; 0 if a server does not say."""
    content: str = ""
    """The SHA-256 of its bytes, once a run has taken it."""


def cause(error: BaseException) -> str:
    """Why something failed, in a few words that do not repeat the file's name."""
    if _COLD.search(f"{error} {error.__cause__}"):
        return "it is on cold storage, such as Glacier; restore it, and run the command again"
    if isinstance(error, FileNotFoundError):
        # fsspec's HTTP client calls every failure "not found", and chains the real one.
        behind = error.__cause__
        is_other = isinstance(behind, OSError) and not isinstance(behind, FileNotFoundError)
        if behind and (is_other or getattr(behind, "status", 404) != 404):
            return str(behind)
        return "no such file or folder"
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text[0].lower() + text[1:] if text[1:2].islower() else text


def open_source(url: str) -> BinaryIO:
    """Open a source for reading and seeking."""
    return (_OPENER.get() or open_any)(url)


@contextmanager
def opening_with(opener: Callable[[str], BinaryIO]) -> Iterator[None]:
    """Within the block, this thread opens sources through `opener`, which may refuse them."""
    token = _OPENER.set(opener)
    try:
        yield
    finally:
        _OPENER.reset(token)


def open_any(url: str) -> BinaryIO:
    """Open whatever stands under a name."""
    try:
        return _open_remote(url) if is_remote(url) else open(url, "rb")
    except Exception as error:  # every fsspec back end has errors of its own
        raise Unreachable.of(url, error) from error


def _open_remote(url: str) -> BinaryIO:
    filesystem, path = open_filesystem(url)
    filesystem.invalidate_cache(path)  # a worker outlives changes to the file
    if is_web(url) and not _serves_ranges(filesystem, path):
        with filesystem.open(path, "rb", block_size=0) as stream:
            return _download(stream)
    cache = {"cache_type": "blockcache", "cache_options": {"maxblocks": _CACHED_BLOCKS}}
    file: BinaryIO = filesystem.open(path, "rb", block_size=_BLOCK_BYTES, **cache)
    weakref.finalize(file, id, filesystem)  # keep it alive: a ZIP closes its members when it goes
    return file


def _serves_ranges(filesystem: Any, path: str) -> bool:
    """Ask for the second byte: many servers neither offer ranges nor say that they do not."""
    with filesystem.open(path, "rb", cache_type="none") as file:
        try:
            file.seek(1)
            return len(file.read(1)) == 1
        except ValueError:
            return False


def _download(stream: BinaryIO) -> BinaryIO:
    copy = tempfile.TemporaryFile()  # noqa: SIM115 (the caller closes it)
    try:
        while block := stream.read(_BLOCK_BYTES):
            copy.write(block)
            beat()
    except BaseException:
        copy.close()
        raise
    copy.seek(0)
    return copy


class GuardedFile:
    """A source's bytes for a decoder, which would take a lost connection for a damaged file.

    A failed read looks like the end of the file; `check` then raises what really happened. The
    object has no name, so that formats are told by content alone.
    """

    def __init__(self, url: str) -> None:
        self.url = url
        self.warnings: list[str] = []
        """What its readers have found amiss, but could do without."""
        self._file = open_source(url)
        self._failure: Exception | None = None
        self.is_download = isinstance(self._file, io.BufferedRandom)
        """True if the server has no ranges, so that each opening fetches the whole file."""
        self.size = max(self.seek(0, os.SEEK_END), 0)
        self.seek(0)

    def read(self, count: int = -1) -> bytes:
        if self._failure is None:
            try:
                left = max(self.size - self.tell(), 0)  # a damaged header can ask for terabytes
                return self._file.read(left if count < 0 else min(count, left))
            except Exception as error:
                self._failure = error
        return b""

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError) as error:  # a damaged index points anywhere
            if isinstance(error, OSError) and error.errno not in (errno.EINVAL, errno.EOVERFLOW):
                self._failure = self._failure or error  # in a ZIP, seeking reads
            return -1
        return self.tell()

    def tell(self) -> int:
        return self._file.tell()

    def descriptor(self) -> int:
        """For a library that reads by itself. A remote file is copied to a temporary one, once."""
        if not isinstance(self._file, io.BufferedReader | io.BufferedRandom):
            remote, position = self._file, self.tell()
            try:
                remote.seek(0)
                self._file = _download(remote)
            except Exception as error:
                self._failure = error
                self.check()
            remote.close()
            self.seek(position)
        return self._file.fileno()

    def head(self, count: int) -> bytes:
        """The first bytes. Leaves the file at its start."""
        self.seek(0)
        head = self.read(count)
        self.seek(0)
        self.check()
        return head

    def check(self) -> None:
        """Raise if any read has failed."""
        if self._failure is not None:
            raise Unreachable(f"{self.url}: {cause(self._failure)}") from self._failure

    def close(self) -> None:
        self._file.close()
