"""Walk local folders. fsspec's own walk is slower, and cannot tell a loop of links."""

import os
import stat
from collections import deque
from collections.abc import Iterable, Iterator

from flow.errors import SourceError
from flow.media.listing.area import Area, split_glob
from flow.media.listing.contents import Found, Listing
from flow.media.names import claims_media, is_litter, may_be_media
from flow.media.sources import Source, cause

_Parts = tuple[str, ...]
_Place = tuple[Area, _Parts]


def local_area(path: str, stores: list[str]) -> Area:
    """What a path or a glob stands for. Raises SourceError if that is nothing."""
    root, pattern = (path, ()) if os.path.lexists(path) else split_glob(path, os.path.isdir)
    try:
        os.stat(root or "/")
    except OSError as error:
        raise SourceError(f"{path}: {cause(error)}") from None
    area = Area(root or "/", pattern)
    if pattern and not any(Walk(trial := Listing(), stores).of([area])) and not trial.failed:
        raise SourceError(f"{area.url(pattern)}: no file matches")
    return area


class Walk:
    """Lists each file once. It remembers the folders that it has entered, not their files."""

    def __init__(self, listing: Listing, stores: list[str]) -> None:
        self._listing = listing
        self._stores = {os.path.realpath(path) for path in stores}
        self._visits: dict[str, list[_Place]] = {}
        """The names under which each real folder has been entered."""
        self._singles: set[int] = set()
        """Hashes of the real paths of files that were named, or that a link led to."""
        self._named: set[str] = set()
        self._queue = deque[_Place]()

    def of(self, areas: Iterable[Area]) -> Iterator[Found]:
        """Yield the files of some areas.

        Links are followed last, so that a file is listed under its own name if it can be.
        """
        self._queue += [(area, ()) for area in sorted(areas, key=_order)]
        self._named = {area.root for area, _ in self._queue}
        while self._queue:
            yield from self._follow(*self._queue.popleft())

    def _follow(self, area: Area, parts: _Parts) -> Iterator[Found]:
        path = area.url(parts)
        real = os.path.realpath(path)
        if any(real == store or real.startswith(store + "/") for store in self._stores):
            return
        if os.path.isdir(real):
            folders = [self._enter(area, parts, real)]
            while folders:  # a loop, for folders may nest deeper than calls can
                if (found := next(folders[-1], None)) is None:
                    folders.pop()
                elif isinstance(found, tuple):
                    folders.append(self._enter(area, *found))
                else:
                    yield found
        elif area.takes(parts):
            folder, name = os.path.split(real)
            is_wanted = may_be_media if parts else lambda name: not is_litter(name)
            visits = self._visits.get(folder, []) * (may_be_media(name) and os.path.exists(real))
            earlier = self._earlier(visits, name)
            found = self._take(area, path, real, earlier, is_wanted(os.path.basename(path)))
            if isinstance(found, Source):
                self._singles.add(hash(real))
            yield from filter(None, [found])

    def _enter(self, area: Area, parts: _Parts, real: str) -> Iterator[Found | tuple[_Parts, str]]:
        """A folder's files, and its folders with their real paths, in the order of their paths."""
        before, path = self._visits.get(real, []), area.url(parts)
        # A glob takes only part of a folder.
        is_done = any(other == area or not (other.pattern or area.pattern) for other, _ in before)
        if real in self._stores or is_done or not area.enters(parts):
            return
        if self._listing.excluded.covers(path, area, is_folder=True):
            return
        if parts and is_litter(parts[-1]) and parts[-1] not in area.pattern:
            yield path
            return
        try:
            with os.scandir(real) as scan:
                entries = sorted(
                    (e.name + "/" * e.is_dir(follow_symlinks=False), e.is_symlink()) for e in scan
                )
        except OSError as error:
            yield from filter(None, [self._fail(path, error)])
            return
        self._visits[real] = [*before, (area, parts)]
        path, real = path.rstrip("/") + "/", real.rstrip("/") + "/"
        for name, is_link in entries:
            if is_link:
                self._queue.append((area, (*parts, name)))
            elif name[-1] == "/":
                yield (*parts, name[:-1]), real + name[:-1]
            elif not area.pattern or area.takes((*parts, name)):
                url, is_wanted = path + name, may_be_media(name)
                earlier = self._earlier(before, name) if before else ""
                found = self._take(area, url, real + name, earlier, is_wanted)
                if found and (is_wanted or url not in self._named):
                    yield found

    @staticmethod
    def _earlier(visits: Iterable[_Place], name: str) -> str:
        """The path under which earlier visits of a folder have listed a file; empty if none has."""
        met = ((area, (*parts, name)) for area, parts in visits)
        return next((area.url(parts) for area, parts in met if area.takes(parts)), "")

    def _take(
        self, area: Area, path: str, real: str, earlier: str, is_wanted: bool
    ) -> Found | None:
        is_single = bool(self._singles) and hash(real) in self._singles
        if earlier == path or (is_single and path == real):
            return None
        if self._listing.excluded.covers(path, area):
            return None
        if earlier or is_single or not is_wanted:
            return path
        try:
            status = os.stat(path)
        except OSError as error:
            return self._fail(path, error)
        if not stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
            return path
        return Source(
            path, status.st_size, f"{status.st_size}-{status.st_mtime_ns}", status.st_mtime
        )

    def _fail(self, path: str, error: OSError) -> str | None:
        """Note a failure; or return the path, if it is only a link that leads nowhere."""
        self._listing.unseen.add(Area(path))
        if isinstance(error, PermissionError) or claims_media(path) or os.path.isdir(path):
            self._listing.failed.append((path, f"{path}: {cause(error)}"))
            return None
        return path


def _order(area: Area) -> tuple[bool, str]:
    """The key by which areas are sorted, so that the order of arguments changes no file's name."""
    return os.path.realpath(area.root) != area.root, area.root
