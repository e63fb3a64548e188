"""Which source lies where."""

import gzip
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flow.errors import StoreError
from flow.filesystems.passwords import take_password
from flow.numeric.ragged import Numbers
from flow.store.files import Files
from flow.store.manifest import Manifest, SegmentEntry
from flow.store.snapshot import open_segment
from flow.store.sources.keys import Keys, Reading, hashes
from flow.store.sources.records import SourceRecord

_RECORDS_AT_ONCE = 4096


class Held(NamedTuple):
    """What a writer needs to know about a stored source."""

    number: int
    fingerprint: str
    recipe: str


class Catalog:
    """The segments' source tables. A segment never changes, so each is read once.

    `keys` are small enough to keep for any store. Only upkeep asks for a `table` of whole URLs.
    """

    def __init__(self, files: Files) -> None:
        self.files = files
        self.readings: dict[Reading, int] = {}
        """A number for each of the few ways in which the sources were read."""
        self._keys: dict[str, Keys] = {}
        self._tables: dict[str, dict[str, Held]] = {}

    def keys(self, entry: SegmentEntry) -> Keys:
        """The hashes of a segment's sources, deleted ones included."""
        if entry.name not in self._keys:
            self.remember(entry, self._records(entry))
        return self._keys[entry.name]

    def remember(self, entry: SegmentEntry, records: Iterable[SourceRecord]) -> None:
        """Cache a segment's keys from records that are at hand, so that it need not be read."""
        self._keys[entry.name] = Keys.of(records, self.readings)

    def remember_merge(self, inputs: Sequence[SegmentEntry], merged: SegmentEntry) -> None:
        """Cache a merged segment's keys, made from those of its inputs."""
        if all(entry.name in self._keys for entry in inputs):
            self._keys[merged.name] = Keys.joined((self._keys[e.name], e.deleted) for e in inputs)

    def records(self, entry: SegmentEntry, numbers: Numbers) -> Iterator[SourceRecord]:
        """The records of some of a segment's sources."""
        if entry.damaged:
            every = list(self._records(entry))
            yield from (every[number] for number in numbers)
        else:
            segment = open_segment(self.files, entry)
            for first in range(0, len(numbers), _RECORDS_AT_ONCE):
                with self.files.doing("read", entry.folder):
                    some = segment.records(numbers[first : first + _RECORDS_AT_ONCE])
                yield from some

    def find(
        self, manifest: Manifest, urls: Set[str]
    ) -> Iterator[tuple[SegmentEntry, int, SourceRecord]]:
        """The segment, number and record of each live source that has one of these URLs."""
        names = np.sort(hashes(urls))
        for entry in manifest.segments if urls else ():
            keys = self.keys(entry)
            if len(numbers := keys.rows["number"][keys.rows_named(names)]):
                numbers = np.setdiff1d(numbers, entry.deleted)
                records = zip(numbers.tolist(), self.records(entry, numbers), strict=True)
                yield from ((entry, n, record) for n, record in records if record.url in urls)

    def without(self, manifest: Manifest, urls: Set[str]) -> Manifest:
        """The manifest with these sources deleted, wherever they lie."""
        numbers: dict[str, list[int]] = {}
        for entry, number, _ in self.find(manifest, urls):
            numbers.setdefault(entry.name, []).append(number)
        if not numbers:
            return manifest
        return manifest.with_segments(
            entry.without(numbers[entry.name]) if entry.name in numbers else entry
            for entry in manifest.segments
        )

    def table(self, entry: SegmentEntry) -> dict[str, Held]:
        """A segment's sources by URL, deleted ones included."""
        if entry.name not in self._tables:
            records = enumerate(self._records(entry))
            self._tables[entry.name] = {r.url: Held(n, r.fingerprint, r.recipe) for n, r in records}
        return self._tables[entry.name]

    def live(self, entry: SegmentEntry) -> Iterator[tuple[str, Held]]:
        """The URL and place of each source of a segment that is not deleted."""
        deleted = set(entry.deleted.tolist())
        return (item for item in self.table(entry).items() if item[1].number not in deleted)

    def held(self, manifest: Manifest) -> dict[str, Held]:
        """The live sources of the sound segments."""
        sound = (entry for entry in manifest.segments if not entry.damaged)
        return {url: held for entry in sound for url, held in self.live(entry)}

    def spare(self, entry: SegmentEntry) -> list[str] | None:
        """The URLs in a segment's spare list; None if that is missing or damaged."""
        try:
            urls = json.loads(gzip.decompress(self.files.read(entry.spare_list) or b""))
            return [take_password(url, is_stored=True) for url in urls]
        except (ValueError, OSError, EOFError, zlib.error):
            return None

    def packed(self, entry: SegmentEntry) -> bytes:
        """The bytes of a segment's spare list, which tells what was lost if the segment is."""
        with self.files.doing("read", entry.folder):
            urls = open_segment(self.files, entry).urls()
        return gzip.compress(json.dumps(urls).encode(), 3)

    def forget_all_but(self, manifest: Manifest) -> None:
        """Drop the tables of segments that have been merged away."""
        names = {entry.name for entry in manifest.segments}
        self._keys = {name: keys for name, keys in self._keys.items() if name in names}
        self._tables = {name: table for name, table in self._tables.items() if name in names}

    def _records(self, entry: SegmentEntry) -> Iterator[SourceRecord]:
        """A segment's records. A damaged one's come from its spare list, if it has one."""
        if not entry.damaged:
            with self.files.doing("read", entry.folder):
                yield from open_segment(self.files, entry).sources()
            return
        try:
            records = list(self._records(replace(entry, damaged=False)))
        except StoreError:
            records = [
                SourceRecord(url, "still", 0, "", "", 0, 0) for url in self.spare(entry) or ()
            ]
        yield from records
