"""SMPTE timecode: a video's own name for each of its frames."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

_LABEL = re.compile(r"(\d\d?)[:;.](\d\d)[:;.](\d\d)([:;.,])(\d{2,3})", re.ASCII)
_USUAL = [
    *map(Fraction, (25, 50)),
    *(Fraction(1000 * n, d) for n in (24, 30, 48, 60, 120) for d in (1000, 1001)),
]


class Timecode(NamedTuple):
    """How a video counts its frames."""

    rate: Fraction
    """Frames a second."""
    drops: bool = False
    """Whether it skips some labels each minute, to keep up with the clock at 29.97 or 59.94."""
    first: int = 0
    """The number of the frame that a player shows at second 0."""

    @property
    def _base(self) -> int:
        return max(round(self.rate), 1)

    @property
    def _skipped(self) -> int:
        """The labels that are left out at the start of nine minutes in ten."""
        return self._base // 15 * self.drops

    def frames(self, start: float, end: float) -> range:
        """The numbers of the frames between two of a player's times. There is at least one."""
        first, stop = (self.first + round(time * float(self.rate)) for time in (start, end))
        return range(first, max(stop, first + 1))

    def label(self, frame: int) -> str:
        """A frame's timecode, such as ``10:00:02:00``; with drop-frame, ``10:00:02;00``."""
        minute = 60 * self._base - self._skipped
        tens, rest = divmod(frame, 10 * minute + self._skipped)
        frame += self._skipped * (9 * tens + max(rest - self._skipped, 0) // minute)
        seconds, frames = divmod(frame, self._base)
        clock = f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return f"{clock}{';' if self.drops else ':'}{frames:02}"


@lru_cache(maxsize=256)
def timecode_of(rate: Fraction | str, label: str | None) -> Timecode:
    """The count that starts at a label; at zero if that is missing or is no timecode."""
    rate = _countable(Fraction(rate))
    if not (parts := _LABEL.fullmatch((label or "").strip())):
        return Timecode(rate)
    count = Timecode(rate, parts[4] != ":" and round(rate) % 30 == 0)
    minutes = 60 * int(parts[1]) + int(parts[2])
    labels = (60 * minutes + int(parts[3])) * count._base + int(parts[5])
    return count._replace(first=labels - count._skipped * (minutes - minutes // 10))


def _countable(rate: Fraction) -> Fraction:
    """The rate by which to count frames: a whole one as it is, else the nearest usual one.

    At any other rate, timecode would drift far from the clock. A rate near none counts as 25.
    """
    if rate.denominator == 1 and 1 <= rate <= max(_USUAL):
        return rate
    nearest = min(_USUAL, key=lambda usual: abs(usual - rate))
    return nearest if abs(nearest - rate) < nearest / 20 else Fraction(25)
