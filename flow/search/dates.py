"""The dates of sources, for narrowing a search to them and ordering it by them."""

import re
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from flow.dates import day_number
from flow.ragged import Numbers

if TYPE_CHECKING:
    from flow.store.segment import Segment
    from flow.store.snapshot import LiveSegment

_FEW = 4096
_KNOWN: "WeakKeyDictionary[Segment, tuple[object, NDArray[np.int32]]]" = WeakKeyDictionary()


def days_of(live: "LiveSegment", sources: Numbers | None = None) -> NDArray[np.int32]:
    """The `day_number` of some sources, or of all. Those of all are kept while it is open."""
    segment, notes = live.segment, live.notes
    basis, days = _KNOWN.get(segment, (None, None))
    if days is None or basis != notes.version:
        if sources is not None and len(sources) <= _FEW:
            records = segment.records(sources) if len(sources) else []
            return np.array([day_number(notes.dated(record).date) for record in records], np.int32)
        numbers = (day_number(notes.dated(record).date) for record in segment.sources())
        _KNOWN[segment] = _, days = notes.version, np.fromiter(numbers, np.int32)
    return days if sources is None else days[sources]


def newest_first(date: str | None) -> int:
    """A key for sorting, by which what has no date comes last."""
    return -int(f"{day_number(date)}{re.sub('[^0-9]', '', (date or '')[10:19]):0<6}")
