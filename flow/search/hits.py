"""What a search returns, and the way back from a hit to its line and its source."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from flow.errors import GlyphflowError
from flow.lines import Kind, Line
from flow.times.dates import Origin

if TYPE_CHECKING:
    from flow.store.snapshot import LiveSegment, Snapshot
    from flow.store.sources.records import SourceRecord

_ID = re.compile(r"(.+)\.([0-9]{1,18})")


class UnknownIdError(GlyphflowError, LookupError):
    """An id names nothing in this generation of the store."""


@dataclass(frozen=True, slots=True)
class Hit:
    """A still in which a query is visible, or one appearance of it in a video."""

    query: str
    """As it was typed."""
    source: str
    """Absolute path or URL."""
    score: float
    """From 0 to 1, comparable between queries."""
    text: str
    """The likeliest reading of the line or lines that matched."""
    start: float | None
    """Seconds at which the match appears, as a player shows them; None in a still."""
    end: float | None
    """Seconds at which it is gone."""
    at: float | None
    """Seconds of the frame in which `polygon` outlines it."""
    page: int
    """Page of a still, from 0."""
    polygon: tuple[tuple[float, float], ...]
    """x, y around the matched words, in pixels of the picture as it is displayed."""
    width: int
    """Of the source as it is displayed, in pixels."""
    height: int
    source_id: str
    """For `load_source`. Ids last until the source is indexed again or the store is compacted."""
    line: str
    """For `load_line`: the id of the line that matched, or of the first of several."""
    date: str | None = None
    """When the source was made, in ISO 8601."""
    date_from: Origin = "none"
    """What that was taken from."""
    kind: Kind | None = None
    """What sort of text it is; None in a still, and in video that an earlier version read."""
    tc_in: str | None = None
    """The source's own timecode at `start`; None in a still."""
    tc_out: str | None = None
    """That of the first frame without the match."""
    fields: dict[str, str] = field(default_factory=dict, hash=False)
    """The source's values in the catalogue."""
    copies: tuple[str, ...] = ()
    """In a search that collapses them, the other sources that have the same bytes."""

    def to_json(self) -> dict[str, Any]:
        """The object that `search --json` prints."""
        fields = {name: getattr(self, name) for name in self.__slots__}
        lists = {"polygon": [list(point) for point in self.polygon], "copies": list(self.copies)}
        return fields | lists


def make_id(segment: str, number: int) -> str:
    """The id of a source or a line, from its segment's name and its number there."""
    return f"{segment}.{number}"


def locate_source(snapshot: "Snapshot", source_id: str) -> tuple["LiveSegment", int]:
    """The segment and number of a source that is in the snapshot."""
    live, number = _locate(snapshot, source_id, "sources")
    if number in live.deleted:
        raise UnknownIdError(f"{source_id}: the source has been removed or indexed again")
    return live, number


def load_source(snapshot: "Snapshot", source_id: str) -> "SourceRecord":
    """The record of a hit's source."""
    live, number = locate_source(snapshot, source_id)
    return live.segment.source(number)


def load_line(snapshot: "Snapshot", line_id: str) -> Line:
    """A hit's whole line, with its evidence."""
    live, number = _locate(snapshot, line_id, "lines")
    numbers = np.array([number])
    if live.segment.source_of(numbers)[0] in live.deleted:
        raise UnknownIdError(f"{line_id}: the line's source has been removed or indexed again")
    return live.segment.read(numbers).lines()[0]


def _locate(snapshot: "Snapshot", identifier: str, kind: str) -> tuple["LiveSegment", int]:
    if parts := _ID.fullmatch(identifier):
        for live in snapshot.segments:
            if live.name == parts[1] and int(parts[2]) < getattr(live.segment.info, kind):
                return live, int(parts[2])
    raise UnknownIdError(f"{identifier}: not among the store's {kind}; search again")


def timecode(seconds: float) -> str:
    """A time as a player shows it, to the tenth of a second: ``1:05.2`` or ``2:01:05.2``."""
    minutes, tenths = divmod(round(max(seconds, 0) * 10), 600)
    hours, minutes = divmod(minutes, 60)
    return f"{f'{hours}:{minutes:02}' if hours else minutes}:{tenths / 10:04.1f}"
