"""How long and how often a query is on screen, by period, by source or by a field."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flow.errors import UsageError
from flow.search.engine import all_answers
from flow.search.filters import Filters
from flow.search.inquiry import Scope
from flow.search.match.matches import Matches
from flow.store.sources.annotations import caseless

if TYPE_CHECKING:
    from flow.store.snapshot import Snapshot
    from flow.store.sources.records import SourceRecord

_PERIODS = {"year": 4, "month": 7, "day": 10}
"""How much of a date names each."""


@dataclass
class Tally:
    """A query's hits in one group of sources."""

    query: str
    group: str | None
    """A period, a source or a field's value. None for sources that have none, or for them all."""
    seconds: float = 0.0
    """For how long it is on screen. Hits that overlap count once."""
    hits: int = 0
    sources: int = 0
    """Those that have a hit."""
    indexed_hours: float = 0.0
    """Of the group's video that passes the filters, with a hit or without."""
    indexed_sources: int = 0

    def to_json(self) -> dict[str, Any]:
        """The object that `count --json` prints."""
        return asdict(self)


class Tallies:
    """The groups of a store's sources, in which any number of queries can be counted."""

    def __init__(self, snapshot: "Snapshot", scope: Scope, by: str | None) -> None:
        """`by` is a period, "source" or a field's name. With None, all sources are one group."""
        self._snapshot, self._scope = snapshot, scope
        self.by, group_of = _grouping(snapshot, by)
        self._groups: dict[str, dict[int, str | None]] = defaultdict(dict)
        self._indexed: dict[str | None, list[float]] = defaultdict(list)
        for live in snapshot.segments:
            passing = scope.filters.sources(live)
            for number, record in live.sources():
                if passing is None or passing[number]:
                    group = self._groups[live.name][number] = group_of(record)
                    self._indexed[group].append(_searched_seconds(record, scope.filters))

    def of(self, query: str) -> list[Tally]:
        """A row for each group, in their order. By source, only those with a hit have one."""
        rows = {
            group: Tally(query, group, 0, 0, 0, round(sum(lengths) / 3600, 6), len(lengths))
            for group, lengths in (self._indexed or ({} if self.by else {None: []})).items()
        }
        for live, answers in all_answers(self._snapshot, query, self._scope).items():
            numbers, which = np.unique_inverse(answers["source"][:, 0])
            seconds = np.bincount(which, _new_seconds(answers[:, 0], self._scope.filters))
            counts = zip(numbers.tolist(), seconds.tolist(), np.bincount(which), strict=True)
            for number, length, hits in counts:
                row = rows[self._groups[live.name][number]]
                row.seconds = round(row.seconds + length, 3)
                row.hits, row.sources = row.hits + int(hits), row.sources + 1
        kept = (row for row in rows.values() if row.hits or self.by != "source")
        return sorted(kept, key=lambda row: (row.group is None, row.group))


def _grouping(
    snapshot: "Snapshot", by: str | None
) -> tuple[str | None, Callable[["SourceRecord"], str | None]]:
    notes = snapshot.notes
    if by is None:
        return None, lambda _: None
    if by == "source":
        return by, lambda record: record.url
    if length := _PERIODS.get(by := "day" if by == "date" else by):
        return by, lambda record: (notes.dated(record).date or "")[:length] or None
    if (field := notes.stored.named(by) or "") not in notes.names:
        choices = ", ".join([*_PERIODS, "source", *notes.names])
        raise UsageError(f"hits cannot be counted by {by!r}: choose one of {choices}")
    spellings = dict[str, str]()
    for value in sorted(set(notes.stored.columns[field])):  # `where` ignores their case too
        spellings.setdefault(caseless(value), value)

    def value_of(record: "SourceRecord") -> str | None:
        value = notes.fields(record.url).get(field)
        return spellings[caseless(value)] if value else None

    return field, value_of


def _searched_seconds(record: "SourceRecord", filters: Filters) -> float:
    end = min(record.duration or 0, np.inf if filters.before is None else filters.before)
    return max(end - (filters.after or 0), 0)


def _new_seconds(matches: Matches, filters: Filters) -> NDArray[np.float64]:
    """For each match, the seconds that no earlier one in its source covers. A still has none."""
    limits = filters.after or 0, np.inf if filters.before is None else filters.before
    start, end = (np.nan_to_num(matches[name]).clip(*limits) for name in ("start", "end"))
    base = np.unique_inverse(matches["source"])[1] * (end.max(initial=0) + 1)  # end to end
    order = np.argsort(base + start, kind="stable")
    start, end = (base + start)[order], (base + end)[order]
    covered = np.append(0, np.maximum.accumulate(end))[:-1]
    seconds = np.empty(len(order))
    seconds[order] = np.maximum(end - np.maximum(start, covered), 0)
    return seconds
