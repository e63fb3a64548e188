"""The dates of sources, for narrowing a search to them and ordering it by them."""

import re
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from flow.numeric.ragged import Numbers
from flow.times.dates import day_number

if TYPE_CHECKING:
    from flow.store.segment import Segment
    from flow.store.snapshot import LiveSegment

_AT_ONCE = 16384
_KNOWN: "WeakKeyDictionary[Segment, NDArray[np.int32]]" = WeakKeyDictionary()


def days_of(live: "LiveSegment", sources: Numbers | None = None) -> NDArray[np.int32]:
    """The `day_number` of some sources, or of all. A date in the catalogue comes first."""
    segment = live.segment
    sources = np.arange(segment.info.sources) if sources is None else sources
    days = live.notes.days(segment)[sources]
    undated = days == 0
    days[undated] = _own_days(segment, sources[undated])
    return days


def _own_days(segment: "Segment", sources: Numbers) -> NDArray[np.int32]:
    """The `day_number` that each source's record has. It is cached while the segment is open."""
    if (known := _KNOWN.get(segment)) is None:
        known = _KNOWN[segment] = np.full(segment.info.sources, -1, np.int32)
    unread = np.unique(sources[known[sources] < 0])
    for first in range(0, len(unread), _AT_ONCE):
        some = unread[first : first + _AT_ONCE]
        known[some] = [day_number(record.dated.date) for record in segment.records(some)]
    return known[sources]


def newest_first(date: str | None) -> int:
    """A key for sorting, by which what has no date comes last."""
    return -int(f"{day_number(date)}{re.sub('[^0-9]', '', (date or '')[10:19]):0<6}")
