"""Pick sources out of a store, and read their lines."""

import os
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from flow.errors import SourceError
from flow.filesystems.passwords import without_password
from flow.lines import Line
from flow.search.filters import Filters, Patterns, matches_any, patterns_of
from flow.store.snapshot import LiveSegment, Snapshot
from flow.store.sources.records import SourceRecord

_BLOCK_LINES = 8192


class Chosen(NamedTuple):
    """A source, and where it is stored."""

    live: LiveSegment
    number: int
    record: SourceRecord

    def line_range(self) -> range:
        """The numbers of its lines in its segment."""
        return self.live.segment.line_range(self.number)


def choose(snapshot: Snapshot, source: Patterns = None) -> Iterator[Chosen]:
    """The sources that any of some globs matches, or all without one, in the stored order."""
    patterns = patterns_of(source)
    for live in snapshot.segments:
        for number, record in live.sources():
            if matches_any(record.url, patterns):
                yield Chosen(live, number, record)


def named(snapshot: Snapshot, argument: str) -> list[Chosen]:
    """The sources that a command's argument stands for, of which there is at least one."""
    # A file or folder that is here means itself, and not its namesakes elsewhere.
    here = list(choose(snapshot, os.path.abspath(argument))) if os.path.exists(argument) else []
    if not (matched := here or list(choose(snapshot, argument))):
        name = without_password(argument)
        raise SourceError(f"{name}: matches no source that is indexed in {snapshot.url}")
    return matched


def passing(sources: Iterable[Chosen], filters: Filters) -> Iterator[Chosen]:
    """Those of some sources that pass the filters."""
    verdicts = cache(filters.sources)
    return (each for each in sources if (mask := verdicts(each.live)) is None or mask[each.number])


def with_lines(sources: Iterable[Chosen]) -> Iterator[tuple[SourceRecord, list[Line]]]:
    """Each source's record and lines."""
    return ((chosen.record, lines) for chosen, lines in read_each(sources))


def read_each(sources: Iterable[Chosen]) -> Iterator[tuple[Chosen, list[Line]]]:
    """Each source with its lines. Many small sources share one read."""
    for block in _blocks(sources):
        numbers = [number for chosen in block for number in chosen.line_range()]
        lines = iter(block[0].live.segment.read(np.array(numbers)).lines() if numbers else ())
        for chosen in block:
            yield chosen, [next(lines) for _ in chosen.line_range()]


def _blocks(sources: Iterable[Chosen]) -> Iterator[list[Chosen]]:
    block: list[Chosen] = []
    size = 0
    for chosen in sources:
        if block and (size >= _BLOCK_LINES or chosen.live is not block[0].live):
            yield block
            block, size = [], 0
        block.append(chosen)
        size += len(chosen.line_range()) or 1
    if block:
        yield block
