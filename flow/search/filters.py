"""Narrowing a search to some sources, to some of their lines, and to a stretch of a video."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import translate
from functools import lru_cache
from glob import escape
from os import PathLike, fspath
from os.path import abspath, expanduser, splitext
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from flow.errors import UsageError
from flow.filesystems.passwords import without_password
from flow.numeric.ragged import Numbers
from flow.search.conditions import Conditions, Names, Region, Where, Within, where_of
from flow.search.dates import days_of
from flow.search.hits import locate_source
from flow.times.dates import period

if TYPE_CHECKING:
    from flow.store.segment import Segment
    from flow.store.snapshot import LiveSegment, Snapshot

Patterns = str | PathLike[str] | Iterable[str | PathLike[str]] | None
"""One pattern for sources, or several, of which any may match."""

_TIMECODE = re.compile(r"(?:(?:(\d{1,9}):)?(\d{1,9}):)?(\d{1,12}(?:\.\d*)?|\.\d+)", re.ASCII)
_MOST_KNOWN = 16
_KNOWN: "WeakKeyDictionary[Segment, dict[tuple[tuple[str, ...], bool], NDArray[np.bool_]]]"
_KNOWN = WeakKeyDictionary()


def parse_time(text: str) -> float:
    """Seconds, from ``95``, ``1:35`` or ``0:01:35.5``."""
    if not (parts := _TIMECODE.fullmatch(text.strip())):
        raise UsageError(f"{text!r} is not a time; give seconds, M:SS or H:MM:SS")
    hours, minutes, seconds = (float(part or 0) for part in parts.groups())
    return 3600 * hours + 60 * minutes + seconds


def patterns_of(given: Patterns) -> tuple[str, ...]:
    """The patterns as a tuple, without empty ones, and with passwords taken out of URLs."""
    some = [given] if isinstance(given, str | PathLike) else given or ()
    return tuple(without_password(fspath(pattern)) for pattern in some if pattern)


def matches_any(url: str, patterns: tuple[str, ...]) -> bool:
    """Whether a source passes some patterns for `matches_glob`. With none, all sources do."""
    return not patterns or any(matches_glob(url, pattern) for pattern in patterns)


def matches_glob(url: str, pattern: str) -> bool:
    """Whether a pattern matches the end of a source's path, or of a folder that it is in.

    Case is ignored, and ``*`` matches slashes too.
    """
    return bool(_compile(pattern).search(url))


@lru_cache(maxsize=64)
def _compile(pattern: str) -> re.Pattern[str]:
    if pattern.startswith(("./", "../", "~/")):
        pattern = abspath(expanduser(pattern))
    pattern = pattern.rstrip("/").replace("**/", "*")
    # A name may itself hold brackets, so the pattern is also taken literally.
    forms = (translate(pattern), translate(pattern + "/*"), re.escape(pattern) + r"(?:/|\Z)")
    start = "^" if pattern.startswith("*") else "(?:^|(?<=/))"
    return re.compile(f"{start}(?:{'|'.join(forms)})", re.IGNORECASE)


def _passing(segment: "Segment", patterns: tuple[str, ...], only_video: bool) -> NDArray[np.bool_]:
    """Whether each of a segment's sources matches the patterns, and is a video if it must be.

    That reads every record, so the last few answers are cached while the segment is open.
    """
    known = _KNOWN.setdefault(segment, {})
    if (passing := known.get((patterns, only_video))) is None:
        urls = (
            (record.url if record.kind == "video" else "" for record in segment.sources())
            if only_video
            else segment.urls()
        )
        verdicts = (bool(url) and matches_any(url, patterns) for url in urls)
        if len(known) >= _MOST_KNOWN:
            known.clear()
        passing = known[patterns, only_video] = np.fromiter(verdicts, bool)
    return passing


@dataclass(frozen=True)
class Filters:
    """What a hit must be in. None asks for nothing."""

    source: tuple[str, ...] = ()
    """Patterns for `matches_any`."""
    only: tuple[str, int] | None = None
    """One source: its segment's name, and its number there."""
    after: float | None = None
    before: float | None = None
    typed: tuple[str, ...] = ()
    """`source`, before it was `settled`."""
    since: int | None = None
    """The first `day_number` of a source."""
    until: int | None = None
    where: Where = ()
    within: Within = field(default_factory=Within)
    """The lines that count, both for what is wanted and for what is excluded."""
    hidden: Mapping[str, Numbers] = field(default_factory=dict)
    """By a segment's name, the sources that are left out as copies of others."""

    def __post_init__(self) -> None:
        times = [time for time in (self.after, self.before) if time is not None]
        if not all(0 <= time < math.inf for time in times):
            raise UsageError("'after' and 'before' are seconds from the start of a video")
        if times != sorted(times):
            raise UsageError("'after' is later than 'before', which leaves no time")
        if self.since and self.until and self.since > self.until:
            raise UsageError("'since' is later than 'until', which leaves no date")

    @property
    def is_dated(self) -> bool:
        """Whether only some dates can pass."""
        return bool(self.since or self.until)

    @property
    def is_timed(self) -> bool:
        """Whether only video can pass."""
        return self.after is not None or self.before is not None

    def settled(self, snapshot: "Snapshot") -> "Filters":
        """The filters, with each `source` that has no wildcards taken as any part of a path.

        A path from the root stands for itself, and so does a file's name if the store has it.
        """

        def settle(text: str) -> str:
            if set(text) & set("*?") or text.startswith(("./", "../", "~/")):
                return text
            is_whole = text.startswith("/") or "://" in text or "[" in text or splitext(text)[1]
            return (
                text if is_whole and Filters((text,)).passes_any(snapshot) else f"*{escape(text)}*"
            )

        return replace(self, source=tuple(map(settle, self.source)), typed=self.source)

    def passes_any(self, snapshot: "Snapshot") -> bool:
        """Whether any source of the store passes."""
        verdicts = map(self.sources, snapshot.segments)
        return any(passing is None or passing.any() for passing in verdicts)

    def sources(self, live: "LiveSegment") -> NDArray[np.bool_] | None:
        """Which of a segment's sources pass; None if all do."""
        is_narrowed = self.source or self.only or self.where or self.is_timed or self.is_dated
        if not (is_narrowed or len(live.deleted) or live.name in self.hidden):
            return None
        passing = np.full(live.segment.info.sources, self.only is None)
        if self.only and self.only[0] == live.name:
            passing[self.only[1]] = True
        if (self.source or self.is_timed) and passing.any():
            passing &= _passing(live.segment, self.source, self.is_timed)
        if self.is_dated and passing.any():
            days = days_of(live)
            passing &= (days >= (self.since or 1)) & (days <= (self.until or days))
        for name, values in self.where if passing.any() else ():
            passing &= live.notes.having(live.segment, name, values)
        passing[live.deleted] = passing[self.hidden.get(live.name, [])] = False
        return passing

    def in_time(self, rows: NDArray[np.void]) -> NDArray[np.bool_]:
        """Whether each row, from `start` to `end`, is visible at some time that is asked for."""
        passing = np.ones(len(rows), bool)
        if self.after is not None:
            passing &= rows["end"] > self.after
        if self.before is not None:
            passing &= rows["start"] <= self.before
        return passing


def filters_of(
    snapshot: "Snapshot",
    *,
    source: Patterns = None,
    source_id: str | None = None,
    after: float | None = None,
    before: float | None = None,
    since: str | None = None,
    until: str | None = None,
    where: Conditions = None,
    kind: Names = None,
    not_kind: Names = None,
    region: Region = None,
    min_height: float | None = None,
) -> Filters:
    """Check the filters that somebody has asked for.

    `source` is a glob or a part of a path, or several. `source_id` is a hit's, and gives a hit for
    each page. `after` and `before` are seconds, and leave out stills. `since` and `until` are
    years, months or days, and include them. For the rest, see `where_of` and `Within.of`.
    """
    only = None
    if source_id is not None:
        live, number = locate_source(snapshot, source_id)
        only = (live.name, number)
    return Filters(
        patterns_of(source),
        only,
        after,
        before,
        since=None if since is None else period(since)[0],
        until=None if until is None else period(until)[1],
        where=where_of(where, snapshot.notes),
        within=Within.of(kind, not_kind, region, min_height),
    ).settled(snapshot)
