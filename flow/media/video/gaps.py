"""Notice lost frames where FFmpeg finds its way back into a damaged file without a word."""

import math
from collections import deque

import av

_BACK_TO_BACK = ("matroska", "flv")  # next to nothing lies between one packet and the next
_MOST_HEADER_BYTES = 200
_STEADY = ("mpegts", "mpeg")  # frames come at a fixed rate, or in the 3:2 rhythm of film
_STEADY_STEPS = 8


class GapFinder:
    """Follows all of a container's packets in order."""

    def __init__(self, format_name: str) -> None:
        self._format = format_name
        self._position = math.inf
        self._passed_over = False
        self._last: int | None = None
        self._steps: deque[int] = deque(maxlen=_STEADY_STEPS)

    def see(self, packet: av.Packet) -> None:
        """Take note of a packet of any stream."""
        if packet.pos is not None and self._format in _BACK_TO_BACK:
            self._passed_over |= packet.pos > self._position + _MOST_HEADER_BYTES
            self._position = packet.pos + packet.size

    def lost_before(self, packet: av.Packet) -> bool:
        """Whether frames are missing before this packet of the video stream.

        A pause alone is no loss, because the frame rate may vary.
        """
        passed_over, self._passed_over = self._passed_over, False
        last, self._last = self._last, packet.dts
        if last is None or packet.dts is None:
            return False
        step, steps = packet.dts - last, self._steps
        if self._format in _STEADY:
            is_steady = len(steps) == _STEADY_STEPS and max(steps) < 1.6 * min(steps)
            lost = is_steady and step > 3 * max(steps)
        else:
            lost = passed_over and bool(steps) and step > 1.5 * max(steps)
        steps.append(step)
        return lost
