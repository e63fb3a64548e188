"""What is left to do in a store in which an earlier release wrote URLs with their passwords.

Readers take a password out as they meet it, and a segment that is written again has none.
"""

from collections import defaultdict

import numpy as np

from flow.filesystems.passwords import without_passwords
from flow.store.manifest import Manifest
from flow.store.snapshot import open_segment
from flow.store.writer import Writer


def drop_twins(writer: Writer) -> None:
    """Keep only the last reading of a file that was indexed under two passwords."""

    def change(base: Manifest) -> Manifest:
        sound = [entry for entry in base.segments if not entry.damaged]
        if not sound:
            return base
        keys = [(writer.catalog.keys(entry), entry.deleted) for entry in sound]
        names = np.concatenate([some.names[some.live(deleted)] for some, deleted in keys])
        names.sort()
        if not (names[1:] == names[:-1]).any():
            return base
        last, twins = dict[str, tuple[str, int]](), defaultdict[str, list[int]](list)
        for entry in sound:
            deleted = set(entry.deleted.tolist())
            for number, record in enumerate(open_segment(writer.files, entry).sources()):
                if number not in deleted:
                    if earlier := last.get(record.url):
                        twins[earlier[0]].append(earlier[1])
                    last[record.url] = entry.name, number
        return base.with_segments(entry.without(twins[entry.name]) for entry in base.segments)

    if change(writer.manifest) != writer.manifest:
        writer.commit(change)


def erase_passwords(writer: Writer) -> None:
    """Write again the list of rejects, the reports and the logs, where they hold a password."""
    files = writer.files
    writer.commit(lambda base: writer.rejects.changed(base, {}))
    for name in (f"{folder}/{n}" for folder in ("runs", "logs") for n in files.names(folder)):
        text = (files.read(name) or b"").decode(errors="surrogateescape")
        if (clean := without_passwords(text)) != text:
            files.write(name, clean.encode(errors="surrogateescape"))
