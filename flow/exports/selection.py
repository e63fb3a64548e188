"""Pick sources out of a store, and read their lines."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from flow.lines import Line
from flow.search.filters import matches_glob
from flow.store.records import SourceRecord
from flow.store.snapshot import LiveSegment, Snapshot

_BATCH_LINES = 8192


class Chosen(NamedTuple):
    """A source, and where it is stored."""

    live: LiveSegment
    number: int
    record: SourceRecord

    def line_range(self) -> range:
        """The numbers of its lines in its segment."""
        return self.live.segment.line_range(self.number)


def choose(snapshot: Snapshot, pattern: str | None = None) -> Iterator[Chosen]:
    """The sources that a glob matches, or all without one, in the order they are stored."""
    for live in snapshot.segments:
        for number, record in live.sources():
            if not pattern or matches_glob(record.url, pattern):
                yield Chosen(live, number, record)


def with_lines(sources: Iterable[Chosen]) -> Iterator[tuple[SourceRecord, list[Line]]]:
    """Each source's lines. Many small sources share one read."""
    for batch in _batches(sources):
        numbers = [number for chosen in batch for number in chosen.line_range()]
        lines = iter(batch[0].live.segment.read(np.array(numbers)).lines() if numbers else ())
        for chosen in batch:
            yield chosen.record, [next(lines) for _ in chosen.line_range()]


def _batches(sources: Iterable[Chosen]) -> Iterator[list[Chosen]]:
    batch: list[Chosen] = []
    size = 0
    for chosen in sources:
        if batch and (size >= _BATCH_LINES or chosen.live is not batch[0].live):
            yield batch
            batch, size = [], 0
        batch.append(chosen)
        size += len(chosen.line_range()) or 1
    if batch:
        yield batch
