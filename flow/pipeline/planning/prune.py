"""Which stored sources are proven to be gone."""

import os
import stat
from collections import Counter
from collections.abc import Iterable, Set
from functools import cache

from flow.filesystems.urls import is_remote
from flow.media.listing.area import Area
from flow.media.listing.contents import Listing
from flow.media.listing.remote import is_absent
from flow.media.names import is_litter
from flow.pipeline.job import Job


def proven_gone(
    job: Job, listing: Listing, inhabited: Set[Area | None], unlisted: Iterable[str]
) -> tuple[set[str], list[str]]:
    """Return the unlisted sources that are proven to be gone, and warnings about the others.

    An empty folder is what a lost mount looks like, so what was under it is kept. `inhabited` are
    the arguments under which the listing found media.
    """
    if not (absent := [url for url in unlisted if listing.covers(url) and _is_absent(url)]):
        return set(), []
    empty_ancestor = cache(lambda folder: _empty_ancestor(folder, job.store))
    gone, kept = set(), Counter[str]()
    for url in absent:
        root = listing.roots.outermost(url)
        if root and root not in inhabited:
            empty = root.url()
        elif is_remote(url):
            empty = area.url() if (area := listing.empty.outermost(url)) else ""
        else:
            empty = empty_ancestor(os.path.dirname(url))
        if empty and not job.settings.run.prune_empty:
            kept[empty] += 1
        else:
            gone.add(url)
    return gone, [
        f"{folder} has no media left, like a lost mount, so nothing under it was pruned "
        f"({count:,} kept); pass --prune-empty if the files are really gone"
        for folder, count in sorted(kept.items())
    ]


def _is_absent(url: str) -> bool:
    if is_remote(url):
        return is_absent(url)
    try:
        return stat.S_ISDIR(os.lstat(url).st_mode)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)


def _empty_ancestor(folder: str, store: str) -> str:
    """The nearest folder that still exists, if it holds nothing of the user's."""
    while not os.path.isdir(folder) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    try:
        names = os.listdir(folder)
    except OSError:
        return folder
    own = (n for n in names if not (n[0] == "." or is_litter(n) or f"{folder}/{n}" == store))
    return "" if any(own) else folder
