"""Open a source only if it is still the file that was indexed.

A server may read more than those who fill the archive. So what stands under an indexed name is
judged by the file that was really opened, and not by a look at the path beforehand.
"""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, NamedTuple

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.filesystems.urls import is_remote
from flow.media.sources import Unreachable, open_any, opening_with
from flow.search.hits import locate_source
from flow.store.files import named_at
from flow.store.snapshot import Snapshot
from flow.store.sources.records import SourceRecord

_MOST_LINKS = 40
_FOLDER = os.O_DIRECTORY | os.O_NOFOLLOW | getattr(os, "O_PATH", os.O_RDONLY)
_FILE = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK  # opening a pipe would wait for ever


class Changed(SourceError):
    """What stands under a source's name is not what was indexed."""


class Original(NamedTuple):
    """An indexed file."""

    record: SourceRecord
    stored: float
    """When its segment was written, in seconds since the epoch."""
    limits: LimitSettings

    @contextmanager
    def only(self) -> Iterator[None]:
        """Within the block, this thread's decoders can open no file but this one."""
        with opening_with(lambda _: self.open()):
            yield

    def open(self) -> BinaryIO:
        """The file, at its start. Raises Changed or Unreachable."""
        url = self.record.url
        with ExitStack() as on_failure:
            if is_remote(url):
                file = on_failure.enter_context(open_any(url))
                self._check_remote(file)
            else:
                try:
                    descriptor, links = _open_noting_links(url)
                    on_failure.callback(os.close, descriptor)
                except OSError as error:
                    raise Unreachable.of(url, error) from error
                self._check_local(descriptor, links)
                file = open(descriptor, "rb")  # noqa: SIM115 (the caller closes it)
            on_failure.pop_all()
        file.seek(0)
        return file

    def _check_remote(self, file: BinaryIO) -> None:
        from flow.media.listing.sources import list_sources

        record = self.record
        listed = [source.fingerprint for source in list_sources([record.url]).sources]
        if listed != [record.fingerprint] or record.size not in (0, file.seek(0, os.SEEK_END)):
            raise self._changed()

    def _check_local(self, descriptor: int, links: list[float]) -> None:
        status = os.fstat(descriptor)
        fingerprint = f"{status.st_size}-{status.st_mtime_ns}"
        if not stat.S_ISREG(status.st_mode) or fingerprint != self.record.fingerprint:
            raise self._changed()
        # Anybody can give a file the size and time of one that they may not read, have it indexed,
        # and put a link in its place. But nobody can backdate a link's own change time.
        if max(links, default=0) > self.stored:
            raise Changed(
                f"{self.record.url}: leads through a link that was made after it was indexed; "
                "if the archive has moved, run `glyphflow relocate`"
            )
        # A merge makes the segment newer than such a link, so the content must fit as well.
        if links and not self._looks_the_same(descriptor):
            raise self._changed()

    def _looks_the_same(self, descriptor: int) -> bool:
        from flow.media.probe import probe

        try:
            with opening_with(lambda _: open(os.dup(descriptor), "rb")):
                seen = probe(self.record.url, self.limits)
        except SourceError:
            return False
        facts = ("kind", "width", "height", "pages")
        return all(getattr(seen, fact) == getattr(self.record, fact) for fact in facts)

    def _changed(self) -> Changed:
        return Changed(f"{self.record.url}: has changed since it was indexed; index it again")


def original(snapshot: Snapshot, source_id: str, limits: LimitSettings) -> Original:
    """The file behind a hit's `source_id`."""
    live, number = locate_source(snapshot, source_id)
    return Original(live.segment.source(number), named_at(live.name), limits)


def _open_noting_links(path: str) -> tuple[int, list[float]]:
    """Open a path one name at a time. Also gives the change time of each link on the way."""
    names, links = path.split("/")[::-1], list[float]()
    folder = os.open("/", _FOLDER)
    try:
        while names and len(links) <= _MOST_LINKS:
            name = names.pop() or "."
            if stat.S_ISLNK(os.lstat(name, dir_fd=folder).st_mode):
                target = os.readlink(name, dir_fd=folder)
                links.append(os.lstat(name, dir_fd=folder).st_ctime)  # of that link, or a later one
                names += target.split("/")[::-1] + ["/"] * os.path.isabs(target)
            elif names:
                inner = os.open(name, _FOLDER, dir_fd=folder)
                os.close(folder)
                folder = inner
            else:
                return os.open(name, _FILE, dir_fd=folder), links
        raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
    finally:
        os.close(folder)
