"""The files and folders that a run is told to leave out."""

import os
from collections.abc import Iterable

from flow.filesystems.passwords import without_password
from flow.filesystems.urls import is_remote, split_chain
from flow.media.listing.area import Area, matches


class Exclusions:
    """Globs, each of which matches a whole path, or else a run of names anywhere in one."""

    def __init__(self, globs: Iterable[str] = ()) -> None:
        self._whole: list[list[str]] = []
        self._anywhere: list[list[str]] = []
        for glob in globs:
            if glob.startswith(("./", "../", "~/")):
                glob = os.path.abspath(os.path.expanduser(glob))
            if glob.startswith("/") or is_remote(glob):
                self._whole.append(without_password(glob).rstrip("/").split("/"))
            elif parts := list(filter(None, glob.split("/"))):
                self._anywhere.append(parts[1:] if parts[0] == "**" and parts[1:] else parts)

    def covers(self, url: str, area: Area, is_folder: bool = False) -> bool:
        """Whether something in an area is left out, or lies in a folder that is.

        The folders above a named one do not count, so `tmp` does not exclude all of /tmp/photos.
        """
        if not (self._whole or self._anywhere):
            return False
        parts = (split_chain(url)[0] if area.container else url).split("/")
        is_named_file = url == area.url() and not is_folder
        depth = 0 if is_named_file else len(area.root.rstrip("/").split("/"))
        return any(matches(parts, pattern) for pattern in self._whole) or any(
            matches(parts[max(depth - len(pattern), 0) :], ["**", *pattern])
            for pattern in self._anywhere
        )
