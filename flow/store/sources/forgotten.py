"""Sources that have been taken down. The manifest names them, so that every commit can tell."""

import os
from collections.abc import Iterable
from functools import cached_property

from flow.filesystems.urls import is_remote, split_chain
from flow.store.alerts.old_alerts import drop_old_alerts
from flow.store.alerts.outbox import outboxes
from flow.store.files import Files
from flow.store.runs.logs import log_subjects
from flow.store.runs.parts import list_parts, read_part, write_part


class Forgotten:
    """Names of files, and of folders and archives that are forgotten with all that is in them."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = frozenset(names)

    def __bool__(self) -> bool:
        return bool(self._names)

    def covering(self, url: str) -> str | None:
        """The name by which a source is forgotten, if it is."""
        if "::" in url and (archive := split_chain(url)[1]) and url not in self._names:
            return self.covering(archive.removeprefix("::"))
        while url and url not in self._names:
            url = url.rpartition("/")[0]
        return url or None

    def covers(self, url: str) -> bool:
        """Whether a source is forgotten."""
        return bool(self._names) and self.covering(url) is not None

    def leads_to(self, url: str) -> bool:
        """Whether a listed file is forgotten, under this name or another that links give it."""
        if not self._names or is_remote(url):
            return self.covers(url)
        return self.covers(url) or self._real.covers(os.path.realpath(url))

    @cached_property
    def _real(self) -> "Forgotten":
        return Forgotten(os.path.realpath(name) for name in self._names if not is_remote(name))


def erase_parts(files: Files, forgotten: Forgotten) -> int:
    """Take the lines of forgotten sources out of the parts, and count the parts that had any."""
    count = 0
    for part in list_parts(files):
        if any(forgotten.covers(piece.record.url) for piece in part.pieces):
            contents = read_part(files, part.name) or ()
            if kept := [each for each in contents if not forgotten.covers(each[0].record.url)]:
                write_part(files, part.name, kept)
            else:
                files.remove_objects([part.name])
            count += 1
    return count


def erase_alerts(files: Files, forgotten: Forgotten) -> int:
    """Remove the undelivered alerts of forgotten sources, and count them."""
    names = [
        f"{outbox.folder}/{name}"
        for outbox in outboxes(files)
        for name in outbox.waiting() + outbox.refused()
        if (kept := outbox.load(name)) and forgotten.covers(kept.alert.get("source", ""))
    ]
    files.remove_objects(names)
    return len(names) + drop_old_alerts(files, forgotten.covers)


def erase_logs(files: Files, forgotten: Forgotten) -> int:
    """Remove the logs of crashes over forgotten sources, and count them."""
    names = [name for name, subject in log_subjects(files) if forgotten.covers(subject)]
    files.remove_objects(names)
    return len(names)
