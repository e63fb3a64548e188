"""What the tasks after `read` hand on. Lines pass between workers, and never reach the client."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from flow.store.manifest import SegmentEntry
from flow.store.sources.records import SourceRecord


@dataclass
class Tally:
    """What has gone into a result."""

    records: list[SourceRecord] = field(default_factory=list)
    """The sources in it, in order."""
    lost: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The fingerprint and recipe of each source whose lines had vanished. Another writer may have
    published them."""
    parts: list[str] = field(default_factory=list)
    """The parts that are no longer needed once it is published."""
    stages: Counter[str] = field(default_factory=Counter)
    copies: set[str] = field(default_factory=set)
    """The sources that were given the lines of another."""
    changed: set[str] = field(default_factory=set)
    """In a segment that is written again, the sources whose records differ."""

    @classmethod
    def of_lost(cls, record: SourceRecord) -> Self:
        """The tally of a source whose lines have vanished."""
        return cls(lost={record.url: (record.fingerprint, record.recipe)})

    @classmethod
    def of(cls, tallies: Iterable["Tally"]) -> Self:
        """Combine several tallies into one."""
        total = cls()
        for tally in tallies:
            total.records += tally.records
            total.lost |= tally.lost
            total.copies |= tally.copies
            total.parts += tally.parts
            total.stages.update(tally.stages)
        return total


@dataclass(frozen=True)
class Packed:
    """Lines on their way: a stitched video's table, or some sources with their postings."""

    tally: Tally
    data: bytes = b""
    """The encoded lines. Only a child process decodes them."""


@dataclass(frozen=True)
class Built:
    """A segment that is written, and not yet published."""

    tally: Tally
    entry: SegmentEntry | None = None
    """None if there was nothing to put in it."""
    inputs: tuple[SegmentEntry, ...] = ()
    """The segments that were merged to make it."""


class Cost(NamedTuple):
    """What reading a still or a slice took, and what it gave."""

    seconds: float
    columns: int = 0
    stored: tuple[SourceRecord, bytes] | None = None


class Sizes(NamedTuple):
    """The bytes of a store of a sample, by what they grow with."""

    of_columns: int
    of_sources: int
    of_grams: int
    fixed: int
