"""What the tasks after `read` hand on. Lines pass between workers, and never reach the client."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from flow.store.manifest import SegmentEntry
from flow.store.records import SourceRecord


@dataclass
class Tally:
    """What has gone into a result."""

    records: list[SourceRecord] = field(default_factory=list)
    """The sources in it, in order."""
    lost: list[SourceRecord] = field(default_factory=list)
    """Sources whose parts had vanished: another writer may have published them."""
    parts: list[str] = field(default_factory=list)
    """The parts that are no longer needed once it is published."""
    stages: Counter[str] = field(default_factory=Counter)
    dated: int = 0
    """How many stored sources were given their dates."""

    @classmethod
    def of(cls, tallies: Iterable["Tally"]) -> Self:
        """Several as one."""
        total = cls()
        for tally in tallies:
            total.records += tally.records
            total.lost += tally.lost
            total.parts += tally.parts
            total.stages.update(tally.stages)
        return total


@dataclass(frozen=True)
class Packed:
    """Lines on their way: a stitched video's table, or some sources with their postings."""

    tally: Tally
    data: bytes = b""
    """Only a child process unpacks it."""


@dataclass(frozen=True)
class Built:
    """A segment that is written, and not yet published."""

    tally: Tally
    entry: SegmentEntry | None = None
    """None if there was nothing to put in it."""
    inputs: tuple[SegmentEntry, ...] = ()
    """The segments that were merged to make it."""
