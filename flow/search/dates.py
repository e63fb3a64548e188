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

_FEW = 4096
_KNOWN: "WeakKeyDictionary[Segment, NDArray[np.int32]]" = WeakKeyDictionary()


def days_of(segment: "Segment", sources: Numbers | None = None) -> NDArray[np.int32]:
    """The `day_number` of some sources, or of all. Those of all are kept while it is open."""
    if segment not in _KNOWN and sources is not None and len(sources) <= _FEW:
        records = segment.records(sources) if len(sources) else []
        return np.array([day_number(record.dated.date) for record in records], np.int32)
    if segment not in _KNOWN:
        numbers = (day_number(record.dated.date) for record in segment.sources())
        _KNOWN[segment] = np.fromiter(numbers, np.int32)
    return _KNOWN[segment] if sources is None else _KNOWN[segment][sources]


def newest_first(date: str | None) -> int:
    """A key for sorting, by which what has no date comes last."""
    return -int(re.sub(r"\D", "", (date or "")[:19]).ljust(14, "0"))
