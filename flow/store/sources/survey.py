"""What a run of `index` needs to know about a store, as it was when the run began."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.numeric.ragged import Numbers
from flow.store.leases import lease_latest
from flow.store.manifest import Manifest
from flow.store.sources.catalog import Catalog
from flow.store.sources.keys import Keys, Reading, hashes
from flow.store.sources.records import SourceRecord
from flow.store.sources.rejects import Reject, read_rejects

Flags = NDArray[np.bool_]


class Known(NamedTuple):
    """A stored source."""

    version: int
    """The hash of its fingerprint."""
    reading: Reading | None
    """None if its segment is damaged."""


class _Shelf(NamedTuple):
    keys: Keys
    is_damaged: bool
    live: Flags
    unlisted: Flags
    """The live sources that the listing has not come to."""


class Survey:
    """The sources and rejects of one generation, and which of the sources have been listed."""

    def __init__(self, catalog: Catalog, has_store: bool) -> None:
        self._catalog, self._shelves = catalog, list[_Shelf]()
        self.rejects: dict[str, Reject] = {}
        self.rejects_intact = True
        self.forgotten: tuple[str, ...] = ()
        if has_store:
            manifest, lease = lease_latest(catalog.files)
            rejects, self.forgotten = read_rejects(catalog.files, manifest), manifest.forgotten
            self.rejects, self.rejects_intact = rejects or {}, rejects is not None
            for entry in sorted(manifest.segments, key=lambda entry: not entry.damaged):
                live = (keys := catalog.keys(entry)).live(entry.deleted)
                self._shelves.append(_Shelf(keys, entry.damaged, live, live.copy()))
            lease.release()

    @property
    def unlisted(self) -> int:
        """How many stored sources have not been listed."""
        return sum(int(np.count_nonzero(shelf.unlisted)) for shelf in self._shelves)

    def look_up(self, urls: Sequence[str], are_listed: bool = False) -> list[Known | None]:
        """What is stored under each URL."""
        found: list[Known | None] = [None] * len(urls)
        order = np.argsort(names := hashes(urls))
        names, readings = names[order], list(self._catalog.readings)
        for keys, is_damaged, live, unlisted in self._shelves:
            places, rows = keys.matches(names)
            places, rows = order[places[live[rows]]], rows[live[rows]]
            unlisted[rows] &= not are_listed
            facts = keys.rows.take(rows)
            columns = places.tolist(), facts["version"].tolist(), facts["reading"].tolist()
            for place, version, reading in zip(*columns, strict=True):
                found[place] = Known(version, None if is_damaged else readings[reading])
        return found

    def column(self, name: str, are_listed: bool) -> Numbers:
        """The `version` or `base` of each listed or each unlisted source, sorted."""
        picked = [s.keys.rows[name][s.live & (s.unlisted != are_listed)] for s in self._shelves]
        column = np.concatenate(picked) if picked else np.empty(0, np.int64)
        column.sort()
        return column

    def records(
        self,
        are_listed: bool = False,
        where: Callable[[NDArray[np.void]], Flags] | None = None,
        only_damaged: bool = False,
    ) -> Iterator[SourceRecord]:
        """The unlisted or the listed sources, of those that are still stored as they were.

        `where` chooses among rows of `Keys`. Segments may have been merged since the survey.
        """
        manifest: Manifest | None = None
        for keys, is_damaged, live, unlisted in self._shelves:
            chosen = live & (unlisted != are_listed) & (is_damaged >= only_damaged)
            if not (chosen := chosen & where(keys.rows) if where else chosen).any():
                continue
            if manifest is None:
                manifest, _lease = lease_latest(self._catalog.files)
            names, versions = keys.names[chosen], keys.rows["version"][chosen]
            for entry in manifest.segments:
                now = self._catalog.keys(entry)
                places, rows = now.matches(names)
                same = now.rows.take(rows[now.rows["version"][rows] == versions[places]])
                if len(same):
                    yield from self._catalog.records(
                        entry, np.setdiff1d(same["number"], entry.deleted)
                    )
