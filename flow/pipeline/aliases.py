"""Recognise a listed file that the store holds under another name."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from flow.media.sources import Source
from flow.store.catalog import Held
from flow.urls import anchored, is_remote


def aliases(sources: Sequence[Source], others: Mapping[str, Held]) -> Iterator[tuple[str, str]]:
    """Pairs of a listed URL and one of the other stored URLs that leads to the same file.

    Only those that share a name or a fingerprint with a listed file are followed: the rest of the
    store may lie on disks that are asleep or away.
    """
    by_mark = defaultdict(list)
    for url, held in others.items():
        if not is_remote(url):
            by_mark[held.fingerprint].append(url)
            by_mark[os.path.basename(url)].append(url)
    real_folder = cache(os.path.realpath)

    def real(path: str) -> str:
        folder, name = os.path.split(path)
        return os.path.realpath(path) if os.path.islink(path) else f"{real_folder(folder)}/{name}"

    @cache  # ten thousand folders may each have an IMG_0001.JPG
    def by_real_path(mark: str) -> dict[str, list[str]]:
        found = defaultdict(list)
        for url in by_mark[mark]:
            found[real(url)].append(url)
        return found

    for source in (source for source in sources if not is_remote(source.url)):
        marks = [m for m in (source.fingerprint, os.path.basename(source.url)) if m in by_mark]
        same = {url for mark in marks for url in by_real_path(mark).get(real(source.url), ())}
        yield from ((source.url, url) for url in sorted(same))


def unanchored(sources: Sequence[Source], others: Mapping[str, Held]) -> dict[str, str]:
    """Stored members of archives that are named by a relative path, each with its listed URL.

    The first release stored such names. Only the fingerprint can tell which archive was meant.
    """
    relative = {anchored(url): url for url in others if "::" in url}
    return {
        url: source.url
        for source in sources
        if (url := relative.get(source.url)) and others[url].fingerprint == source.fingerprint
    }
