"""Turn SOURCE arguments into sources, without opening any file."""

import os
import stat
from collections import deque
from collections.abc import Iterable
from urllib.parse import unquote

from flow.errors import SourceError
from flow.media.listing.area import Area, split_glob
from flow.media.listing.contents import Listing
from flow.media.listing.remote import list_remote
from flow.media.names import claims_media, is_litter, may_be_media
from flow.media.sources import Source, cause
from flow.passwords import take_password
from flow.urls import anchored, is_remote

Location = str | os.PathLike[str]
_Parts = tuple[str, ...]


def list_sources(arguments: Iterable[Location], exclude: Iterable[Location] = ()) -> Listing:
    """List files, folders, globs and fsspec URLs, but nothing under `exclude` (the store).

    Raises SourceError if an argument does not exist, or is a glob that matches nothing.
    """
    excluded = [_plain(place) for place in exclude]
    listing = Listing()
    walk = _Walk(listing, [place for place in excluded if not is_remote(place)])
    for argument in map(_plain, arguments):
        if is_remote(argument):
            area = list_remote(argument, filter(is_remote, excluded), listing)
        else:
            area = _local_area(argument)
            walk.add(area)
        listing.roots.add(area)
    walk.run()
    by_url = {source.url: source for source in listing.sources}
    listing.sources = [by_url[url] for url in sorted(by_url)]
    listing.skipped = sorted(set(listing.skipped) - by_url.keys())
    listing.failed = sorted(set(listing.failed))
    return listing


def _plain(location: Location) -> str:
    """A URL less its password, and anything local as an absolute path, even in a chain."""
    text = os.fspath(location)
    if not text:
        raise SourceError("an empty name is no file or folder")
    if text.startswith(("file://", "local://")):
        text = text.partition("://")[2]
        if not os.path.lexists(text):  # file managers write a space as %20
            text = unquote(text, errors="surrogateescape")
    if is_remote(text):
        return anchored(take_password(text))
    return os.path.abspath(text if os.path.lexists(text) else os.path.expanduser(text))


def _local_area(path: str) -> Area:
    root, pattern = (path, ()) if os.path.lexists(path) else split_glob(path, os.path.isdir)
    try:
        os.stat(root or "/")
    except OSError as error:
        raise SourceError(f"{path}: {cause(error)}") from None
    return Area(root or "/", pattern)


class _Walk:
    """A walk over local folders. fsspec's own is slower, and cannot tell a loop of links."""

    def __init__(self, listing: Listing, excluded: list[str]) -> None:
        self._listing = listing
        self._excluded = {os.path.realpath(path) for path in excluded}
        self._folders: set[tuple[Area | None, str]] = set()
        self._files: set[str] = set()
        self._globs: list[Area] = []
        self._matched: set[Area] = set()
        self._queue: deque[tuple[Area, _Parts]] = deque()

    def add(self, area: Area) -> None:
        """Queue an argument."""
        self._queue.append((area, ()))
        if area.pattern:
            self._globs.append(area)

    def run(self) -> None:
        """Walk. Links wait their turn, so that a file is listed under its own name if it can be."""
        self._queue = deque(sorted(self._queue, key=lambda item: _order(item[0])))
        while self._queue:
            self._follow(*self._queue.popleft())
        for area in self._globs:
            if area not in self._matched:
                raise SourceError(f"{area.url(area.pattern)}: no file matches")

    def _follow(self, area: Area, parts: _Parts) -> None:
        path = area.url(parts)
        real = os.path.realpath(path)
        if any(real == store or real.startswith(store + "/") for store in self._excluded):
            return
        if os.path.isdir(real):
            folders = [(parts, real)]
            while folders:
                folders += self._enter(area, *folders.pop())
        else:
            self._take(area, parts, real)

    def _enter(self, area: Area, parts: _Parts, real: str) -> list[tuple[_Parts, str]]:
        """Take a folder's files, and return its folders with their real paths."""
        visit = (area if area.pattern else None, real)  # a glob takes only part of a folder
        if real in self._excluded or visit in self._folders or not area.enters(parts):
            return []
        if parts and is_litter(parts[-1]) and parts[-1] not in area.pattern:
            self._listing.skipped.append(area.url(parts))
            return []
        self._folders.add(visit)
        try:
            with os.scandir(real) as scan:
                entries = sorted(
                    (e.name, e.is_symlink(), e.is_dir(follow_symlinks=False)) for e in scan
                )
        except OSError as error:
            self._matched.add(area)
            self._fail(area.url(parts), error)
            return []
        folders = []
        for name, is_link, is_folder in entries:
            if is_link:
                self._queue.append((area, (*parts, name)))
            elif is_folder:
                folders.append(((*parts, name), f"{real.rstrip('/')}/{name}"))
            else:
                self._take(area, (*parts, name), f"{real.rstrip('/')}/{name}")
        return folders

    def _take(self, area: Area, parts: _Parts, real: str) -> None:
        if not area.takes(parts):
            return
        self._matched.add(area)
        path = area.url(parts)
        named_outright = not parts and not is_litter(os.path.basename(path))
        if real in self._files or not (named_outright or may_be_media(os.path.basename(path))):
            self._listing.skipped.append(path)
            return
        try:
            status = os.stat(path)
        except OSError as error:
            self._fail(path, error)
            return
        if not stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
            self._listing.skipped.append(path)
            return
        self._files.add(real)
        fingerprint = f"{status.st_size}-{status.st_mtime_ns}"
        self._listing.sources.append(Source(path, status.st_size, fingerprint, status.st_mtime))

    def _fail(self, path: str, error: OSError) -> None:
        self._listing.unseen.add(Area(path))
        if isinstance(error, PermissionError) or claims_media(path) or os.path.isdir(path):
            self._listing.failed.append((path, f"{path}: {cause(error)}"))
        else:  # a link that leads nowhere
            self._listing.skipped.append(path)


def _order(area: Area) -> tuple[bool, str]:
    """The name under which a file is listed must not depend on the order of the arguments."""
    return os.path.realpath(area.root) != area.root, area.root
