"""A segment's sources as sorted hashes, at 34 bytes each, so that a client can hold any store's.

The hashes are Python's own, which differ in each process, and are never stored. Whoever deletes or
copies by one checks the record first.
"""

from collections.abc import Iterable, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from flow.numeric.ragged import Numbers, spans
from flow.store.sources.records import SourceRecord
from flow.times.dates import Origin

_ROW = [("number", "u4"), ("version", "i8"), ("base", "u4"), ("content", "i8"), ("reading", "u2")]


class Reading(NamedTuple):
    """How a source was read."""

    recipe: str
    is_complete: bool
    date_from: Origin | None


def hashes(texts: Iterable[str]) -> Numbers:
    """The hash of each text. That of an empty one is 0."""
    return np.fromiter(map(hash, texts), np.int64, len(texts) if isinstance(texts, Sized) else -1)


def base_of(url: str) -> int:
    """A short hash of a file's name without its folder."""
    return hash(url.rpartition("/")[2]) & 0xFFFFFFFF


@dataclass(frozen=True, eq=False)
class Keys:
    """The sources of one segment, in the order of `names`."""

    names: Numbers
    """The hash of each URL, rising."""
    rows: NDArray[np.void]
    """Each source's `number`; hashes of its fingerprint (`version`), its `base` name and its
    `content`; and the number of its `reading`."""

    @classmethod
    def of(cls, records: Iterable[SourceRecord], readings: dict[Reading, int]) -> Self:
        """The keys of a segment's records. Readings that are new to `readings` are added to it."""

        def row(number: int, r: SourceRecord) -> tuple[int, ...]:
            reading = r.recipe, r.is_complete, r.date_from
            if (kind := readings.get(reading)) is None:  # type: ignore[call-overload]
                kind = readings[Reading(*reading)] = len(readings)
            return hash(r.url), number, hash(r.fingerprint), base_of(r.url), hash(r.content), kind

        both = np.fromiter((row(*pair) for pair in enumerate(records)), [("name", "i8"), *_ROW])
        return cls._sorted(both["name"], both[[name for name, _ in _ROW]].astype(_ROW))

    @classmethod
    def joined(cls, inputs: Iterable[tuple["Keys", Numbers]]) -> Self:
        """The keys of segments that are merged, each less the sources of some numbers."""
        names, rows, first = [], [], 0
        for keys, deleted in inputs:
            live = keys.live(deleted)
            some = keys.rows[live]
            some["number"] = some["number"] - np.searchsorted(deleted, some["number"]) + first
            names.append(keys.names[live])
            rows.append(some)
            first += len(some)
        return cls._sorted(np.concatenate(names), np.concatenate(rows))

    @classmethod
    def _sorted(cls, names: Numbers, rows: NDArray[np.void]) -> Self:
        order = np.argsort(names)
        return cls(names[order], rows.take(order))

    def live(self, deleted: Numbers) -> NDArray[np.bool_]:
        """For each row, whether its source is not among the `deleted` numbers."""
        return ~np.isin(self.rows["number"], deleted)

    def matches(self, names: Numbers) -> tuple[Numbers, Numbers]:
        """Find equal hashes, and return their indexes in `names` and their rows here."""
        return _equal(names, self.names)

    def rows_named(self, names: Numbers) -> Numbers:
        """The rows that have one of these names."""
        return self.matches(names)[1]

    def holding(self, contents: Numbers) -> tuple[Numbers, Numbers]:
        """Find equal digests, and return their indexes in `contents` and their rows here."""
        rising, order = self._by_content
        places, found = _equal(contents, rising)
        return places, order[found].astype(np.int64)

    @cached_property
    def _by_content(self) -> tuple[Numbers, NDArray[np.uint32]]:
        order = np.argsort(self.rows["content"])
        return self.rows["content"][order], order.astype(np.uint32)


def _equal(some: Numbers, rising: Numbers) -> tuple[Numbers, Numbers]:
    if not len(rising):
        return rising, rising
    firsts = rising.searchsorted(some)
    if not len(places := np.flatnonzero(rising.take(firsts, mode="clip") == some)):
        return places, places
    counts = rising.searchsorted(some[places], "right") - firsts[places]
    return places.repeat(counts), spans(firsts[places], counts)
