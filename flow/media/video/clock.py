"""Time in streams that have no clock, or whose clock restarts where recordings were joined."""

import itertools
import statistics
from collections.abc import Iterable

import av

# Seconds by which timestamps may step back, and forward, and still be on the same clock.
_LONGEST_OVERLAP = 0.5
_LONGEST_PAUSE = 60
_UNEVENNESS = 30  # how many times the usual length of time a stretch of bytes may hold


def restarts(samples: Iterable[float]) -> bool:
    """Whether a clock restarts, judging by its seconds at evenly spaced bytes of a file."""
    steps = [after - before for before, after in itertools.pairwise(samples)]
    if not steps:
        return False
    longest = max(_LONGEST_PAUSE, _UNEVENNESS * statistics.median(steps))
    return min(steps) < -_LONGEST_OVERLAP or max(steps) > longest


class RunningClock:
    """Rewrites the timestamps of a stream's packets, from its start, so that they run on."""

    def __init__(self, tick: float, interval: float, is_bare: bool) -> None:
        """`tick` is the seconds in a timestamp's unit, and `interval` those of a usual frame."""
        self._tick = tick
        self._usual = max(round(interval / tick), 1)
        self._is_bare = is_bare
        self.shift = 0
        """What is added to timestamps at present."""
        self._expected: int | None = None

    def restamp(self, packet: av.Packet) -> None:
        """Change the next packet in place."""
        expected = self._expected
        if self._is_bare:
            packet.pts = packet.dts = expected or 0
        elif packet.dts is not None and expected is not None:
            step = (packet.dts + self.shift - expected) * self._tick
            if not -_LONGEST_OVERLAP < step < _LONGEST_PAUSE:
                self.shift = expected - packet.dts
            packet.dts += self.shift
            packet.pts = None if packet.pts is None else packet.pts + self.shift
        if packet.dts is not None:
            self._expected = packet.dts + (packet.duration or self._usual)
