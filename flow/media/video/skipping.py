"""Which frames need not be decoded."""

import bisect
import math

_REMEMBERED = 64  # well over any codec's reordering


class Skipper:
    """Follows packets in decoding order, and says which may go if no other frame refers to them.

    A frame may go when it falls between two that are sure to be decoded, and those are close
    enough. The choice depends on nothing before the last key frame, so it is the same wherever
    decoding started.
    """

    def __init__(self, min_rate: float | None, start: float) -> None:
        self._widest = 1.001 / min_rate if min_rate else 0.0  # 29.97 counts as 30
        self._start = start
        self._sure: list[float] = []

    def may_skip(self, time: float) -> bool:
        """Take note of the next packet, which is shown at `time`."""
        sure = self._sure
        place = bisect.bisect(sure, time)
        following = sure[place] if place < len(sure) else math.inf
        if place and following - sure[place - 1] <= self._widest + 1e-6:
            return True
        sure.insert(place, time)
        del sure[:-_REMEMBERED]
        return following <= self._start  # on the way from a key frame to the slice


def is_sampled(time: float, duration: float, min_rate: float | None) -> bool:
    """For codecs whose every frame stands alone: whether this one shows at a tick of `min_rate`."""
    if not min_rate or duration <= 0:
        return True
    return math.ceil(time * min_rate - 1e-6) < (time + duration) * min_rate - 1e-6
