"""Which things are visible together: on one page of a still, or at one moment of a video.

All of a segment's sources are laid along one axis of whole numbers, a video by its milliseconds
and a still by its pages, so that one join of intervals answers for both.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from flow.numeric.ragged import Numbers, spans

_SOURCE_BITS = 36  # two years of milliseconds
_PAGE = 10_000  # further apart than any reach
_ORIGIN = 1 << 20  # a video's first frame may have a time a little before 0


class Moments(NamedTuple):
    """Half-open intervals on the axis."""

    low: Numbers
    high: Numbers

    @classmethod
    def of(cls, sources: NDArray[np.integer], rows: NDArray[np.void]) -> Self:
        """From each row's source number and its `page`, `start` and `end`, NaN in a still."""
        base = (sources.astype(np.int64) << _SOURCE_BITS) + _ORIGIN
        base += rows["page"].astype(np.int64) * _PAGE
        low, high = (np.rint(np.nan_to_num(rows[name]) * 1000) for name in ("start", "end"))
        return cls(base + low.astype(np.int64), base + np.maximum(high, low + 1).astype(np.int64))

    @property
    def sources(self) -> Numbers:
        """The number of each interval's source."""
        return self.low >> _SOURCE_BITS

    def take(self, rows: NDArray[np.integer] | NDArray[np.bool_]) -> Self:
        """Some of the intervals."""
        return type(self)(self.low[rows], self.high[rows])

    def reaching(self, seconds: float) -> Self:
        """The same intervals, each lasting `seconds` longer."""
        return type(self)(self.low, self.high + round(seconds * 1000))

    def pairs(self, other: "Moments") -> tuple[Numbers, Numbers]:
        """The rows, here and in `other`, of every two intervals that overlap."""
        mine, theirs = _beginning_in(self, other.low, 0)
        more_theirs, more_mine = _beginning_in(other, self.low, 1)
        return np.concatenate([mine, more_mine]), np.concatenate([theirs, more_theirs])

    def meets(self, other: "Moments") -> NDArray[np.bool_]:
        """Whether each interval overlaps any of `other`."""
        order = np.argsort(other.low)
        furthest = np.maximum.accumulate(np.concatenate([[-1], other.high[order]]))
        return furthest[np.searchsorted(other.low[order], self.high)] > self.low


def are_scrolling(heads: NDArray[np.void]) -> NDArray[np.bool_]:
    """Whether each line moves through a window, so that its words show at times of their own."""
    return np.asarray(np.abs(heads["speed"]) > 0)


def _beginning_in(moments: Moments, lows: Numbers, margin: int) -> tuple[Numbers, Numbers]:
    order = np.argsort(lows, kind="stable")
    first, stop = np.searchsorted(lows[order], [moments.low + margin, moments.high])
    return np.repeat(np.arange(len(first)), stop - first), order[spans(first, stop - first)]
