"""Turn SOURCE arguments into sources, without opening any file."""

import itertools
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import unquote

from flow.errors import SourceError
from flow.filesystems.passwords import take_password
from flow.filesystems.urls import anchored, is_remote
from flow.media.listing.area import Area, Areas
from flow.media.listing.contents import Found, Listing
from flow.media.listing.local import Walk, local_area
from flow.media.listing.remote import list_remote
from flow.media.names import may_be_media
from flow.media.sources import Source

Location = str | os.PathLike[str]

_ASKED_AT_ONCE = 32


def list_sources(arguments: Iterable[Location], exclude: Iterable[Location] = ()) -> Listing:
    """List files, folders, globs and fsspec URLs, but nothing under `exclude` (the store).

    Raises SourceError if an argument does not exist, or is a glob that matches nothing.
    """
    listing = Listing()
    for found in stream_sources(listing, arguments, exclude):
        if isinstance(found, Source):
            listing.sources.append(found)
        else:
            listing.skipped.append(found)
    listing.sources.sort(key=lambda source: source.url)
    listing.skipped = sorted(set(listing.skipped))
    listing.failed = sorted(set(listing.failed))
    return listing


def stream_sources(
    listing: Listing,
    arguments: Iterable[Location],
    exclude: Iterable[Location] = (),
    more: Iterable[str] = (),
) -> Iterator[Found]:
    """As `list_sources`, but the files come as they are found, and only the rest is in `listing`.

    The arguments are checked at once. `more` may be very many; one that is missing fails alone.
    """
    excluded = [plain_name(place) for place in exclude]
    stores, remote_stores = ([p for p in excluded if is_remote(p) == r] for r in (False, True))
    local, remote = list[Area](), list[Iterator[Found]]()
    for argument in dict.fromkeys(map(plain_name, arguments)):
        if is_remote(argument):
            area, found = list_remote(argument, remote_stores, listing)
            remote.append(found)
        else:
            local.append(area := local_area(argument, stores))
        listing.roots.add(area)
    walk, overlaps = Walk(listing, stores), _Overlaps(listing.roots)

    def look_up(name: str) -> tuple[Area | None, Iterable[Found]]:
        try:
            if is_remote(name):
                return list_remote(name, remote_stores, listing)
            return (area := local_area(name, stores)), walk.of([area])
        except SourceError as error:
            listing.failed.append((name, str(error)))
            return None, ()

    def named() -> Iterator[Found]:
        names = map(plain_name, more)
        with ThreadPoolExecutor(_ASKED_AT_ONCE) as pool:
            while some := list(itertools.islice(names, _ASKED_AT_ONCE)):
                answers = (pool.map if is_remote(some[0]) else map)(look_up, some)
                for name, (area, found) in zip(some, answers, strict=True):
                    for each in found:
                        url = each.url if isinstance(each, Source) else each
                        if url != name and area:  # only a folder or a glob is worth keeping
                            listing.roots.add(area)
                            area = None
                        if not is_remote(url) or overlaps.is_first(url):
                            yield each if may_be_media(url.rpartition("/")[2]) else url

    together = itertools.chain(*remote)
    once = overlaps.once(together, bool(more)) if len(remote) > 1 or more else together
    return itertools.chain(walk.of(local), once, named())


def plain_name(location: Location) -> str:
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


class _Overlaps:
    """Remembers the remote files to which more than one argument may lead."""

    def __init__(self, roots: Areas) -> None:
        self._roots, self._seen = roots, set[int]()

    def is_first(self, url: str) -> bool:
        count = len(self._seen)
        self._seen.add(hash(url))
        return len(self._seen) > count

    def once(self, found: Iterable[Found], may_all_return: bool) -> Iterator[Found]:
        for each in found:
            url = each.url if isinstance(each, Source) else each + "\0"
            is_shared = may_all_return or len(self._roots.covering(url.rstrip("\0"))) > 1
            if not is_shared or self.is_first(url):
                yield each
