"""Which source lies where."""

import gzip
import json
import zlib
from collections.abc import Iterable, Iterator, Set
from typing import NamedTuple

from flow.errors import StoreError
from flow.passwords import take_password
from flow.store.files import Files
from flow.store.manifest import Manifest, SegmentEntry
from flow.store.records import SourceRecord
from flow.store.snapshot import open_segment


class Held(NamedTuple):
    """What a writer needs to know about a stored source."""

    number: int
    fingerprint: str
    recipe: str
    has_date: bool = True
    """Whether it has all that a header tells: its date and, in a video, its timecode."""
    states_date: bool = True
    """Whether the date is one that the file itself states."""

    def matches(self, record: SourceRecord) -> bool:
        """Whether the record is of the same bytes, read in the same way."""
        return (self.fingerprint, self.recipe) == (record.fingerprint, record.recipe)


class Catalog:
    """The segments' source tables. A segment never changes, so each is read once."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._tables: dict[str, dict[str, Held]] = {}

    def remember(self, entry: SegmentEntry, records: Iterable[SourceRecord]) -> None:
        """Spare the reading of a table whose records are at hand."""
        self._tables[entry.name] = {
            record.url: Held(
                number,
                record.fingerprint,
                record.recipe,
                record.is_complete,
                record.date_from in ("exif", "container"),
            )
            for number, record in enumerate(records)
        }

    def table(self, entry: SegmentEntry) -> dict[str, Held]:
        """A segment's sources by URL, deleted ones included.

        A damaged segment's come from its spare list if need be, and without that there are none.
        """
        if entry.name not in self._tables:
            try:
                with self.files.doing("read", entry.folder):
                    self.remember(entry, open_segment(self.files, entry).sources())
            except StoreError:
                if not entry.damaged:
                    raise
                return {url: Held(n, "", "") for n, url in enumerate(self.spare(entry) or ())}
        return self._tables[entry.name]

    def spare(self, entry: SegmentEntry) -> list[str] | None:
        """The URLs in a segment's spare list; None if that is missing or damaged."""
        try:
            urls = json.loads(gzip.decompress(self.files.read(entry.spare_list) or b""))
            return [take_password(url, is_stored=True) for url in urls]
        except (ValueError, OSError, EOFError, zlib.error):
            return None

    def packed(self, entry: SegmentEntry) -> bytes:
        """A segment's spare list. It lies outside, so that it is known what a loss has taken."""
        return gzip.compress(json.dumps(list(self.table(entry))).encode(), 6)

    def live(self, entry: SegmentEntry) -> Iterator[tuple[str, Held]]:
        """The URL and place of each source of a segment that is not deleted."""
        deleted = set(entry.deleted.tolist())
        return (item for item in self.table(entry).items() if item[1].number not in deleted)

    def held(self, manifest: Manifest) -> dict[str, Held]:
        """The live sources of the sound segments."""
        sound = (entry for entry in manifest.segments if not entry.damaged)
        return {url: held for entry in sound for url, held in self.live(entry)}

    def without(self, manifest: Manifest, urls: Set[str]) -> Manifest:
        """The manifest with these sources deleted, wherever they lie."""
        if not urls:
            return manifest
        tables = ((entry, self.table(entry)) for entry in manifest.segments)
        return manifest.with_segments(
            entry.without(table[url].number for url in urls & table.keys())
            for entry, table in tables
        )

    def forget_all_but(self, manifest: Manifest) -> None:
        """Drop the tables of segments that have been merged away."""
        names = {entry.name for entry in manifest.segments}
        self._tables = {name: table for name, table in self._tables.items() if name in names}
