"""Cut a video into blocks of decoded frames, the same ones however it is cut into units."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from flow.config.video import VideoSettings
from flow.media.video.file import Video
from flow.media.video.frame import Frame
from flow.stages.boxes import Affine
from flow.stages.video.camera import camera_motion
from flow.timing import Timer

Luma = NDArray[np.uint8]
"""(height, width) brightness."""

_SLACK = 1e-4  # seconds; timestamps are rounded
_HELD = 0.3  # seconds; all that shows in a frame this long is steady
_SHORTEST_BLOCK = 0.25  # as a share of a block: a shorter tail goes with the block before
_LEAST_PLANE, _MOST_PLANE = 640 * 360, 960 * 540


def plane_scale(width: int, height: int) -> float:
    """A half for 720p and 1080p; more for smaller frames, and less for larger ones."""
    area = width * height
    return min(1.0, max((_LEAST_PLANE / area) ** 0.5, min(0.5, (_MOST_PLANE / area) ** 0.5)))


class BlockFrame:
    """A decoded frame, with the reduced copies of it that have been asked for."""

    def __init__(
        self, decoded: Frame, time: float, sampled: bool, neighbour: Frame | None = None
    ) -> None:
        self.decoded = decoded
        self.time = time
        """When the frame starts to show, or the start of the block if that is later."""
        self.sampled = sampled
        """Whether it is examined for text. The others only refine times."""
        self.size = (decoded.width, decoded.height)
        self.scale = plane_scale(*self.size)
        self._neighbour = neighbour
        self._cameras: dict[float, Affine | None] = {}

    @cached_property
    def plane(self) -> Luma:
        """Brightness at `scale`."""
        return self._luma(self.decoded, self.scale)

    @cached_property
    def glimpse(self) -> Luma:
        """Single pixels' brightness at half of `scale`, which costs next to nothing."""
        return self.decoded.glimpse(*(max(1, round(n * self.scale / 2)) for n in self.size))

    @cached_property
    def detail(self) -> Luma:
        """Brightness at up to twice `scale`."""
        return self.plane if self.scale == 1 else self._luma(self.decoded, min(1.0, 2 * self.scale))

    @cached_property
    def neighbour_plane(self) -> Luma:
        """The plane of a moment before or after, by which to tell what stands still."""
        return self.plane if self._neighbour is None else self._luma(self._neighbour, self.scale)

    def lighten(self) -> None:
        """Let go of what is seldom needed once later frames have been examined."""
        self._neighbour = None
        for copy in ("detail", "neighbour_plane"):
            self.__dict__.pop(copy, None)

    def camera_since(self, earlier: "BlockFrame") -> Affine | None:
        """How the picture as a whole has moved since another frame, if it has."""
        if earlier.time not in self._cameras:
            self._cameras[earlier.time] = camera_motion(earlier.plane, self.plane, self.scale)
        return self._cameras[earlier.time]

    def _luma(self, decoded: Frame, scale: float) -> Luma:
        return np.ascontiguousarray(decoded.luma(*(max(1, round(n * scale)) for n in self.size)))


class Blocks:
    """The blocks that begin in a slice of a video. The last may reach beyond the slice.

    The frame that shows at a border is the last of one block and the first of the next.
    """

    def __init__(
        self, video: Video, start: float, end: float, settings: VideoSettings, timer: Timer
    ) -> None:
        self._video, self._settings, self._timer = video, settings, timer
        self._duration = video.duration()
        self._start, self._end = self._border_from(start), end
        self._decoded: Iterator[Frame] = iter(())
        self._current: Frame | None = None
        self._next: Frame | None = None
        self.end = 0.0
        """When the block that was last read ends."""
        self.goes_on = True
        """Whether the video goes on after it."""

    def __iter__(self) -> Iterator[Iterator[BlockFrame]]:
        """Each block's frames, which must be used up before the next block is asked for."""
        start = self._start
        if start >= self._end - _SLACK:
            return
        rate = max(self._settings.timing_rate, 2 * self._settings.sample_rate)
        stop = self._border_from(self._end) + 2 * _SLACK if self._end < math.inf else math.inf
        self._decoded = self._video.frames(start + _SLACK, stop, rate, showing=True)
        self._advance()
        self._advance()
        while self._current is not None and self.goes_on and start < self._end - _SLACK:
            end = self._border_from(start + 3 * _SLACK)
            if self._current.time <= end + _SLACK:
                yield self._frames(start, end)
            start = end

    def _border_from(self, time: float) -> float:
        """The first border at or after a time."""
        length = self._settings.block_seconds
        border = max(0, math.ceil((time - _SLACK) / length)) * length
        is_tail = border > 0 and -_SLACK < self._duration - border < _SHORTEST_BLOCK * length
        return border + length if is_tail else border

    def _frames(self, start: float, end: float) -> Iterator[BlockFrame]:
        rate, previous = self._settings.sample_rate, None
        while self._current is not None:
            time = max(self._current.time, start)
            following = math.inf if self._next is None else self._next.time
            is_last = following > end + _SLACK
            if is_last:
                self._close(end)
            shows_at_tick = math.ceil((time - _SLACK) * rate) < (following - _SLACK) * rate
            # What lies beyond a block is not decoded if the slice ends there, so it is never used.
            neighbour, until = (previous, self.end) if is_last else (self._next, following)
            sampled = previous is None or is_last or shows_at_tick
            yield BlockFrame(
                self._current, time, sampled, neighbour if until - time < _HELD else None
            )
            if is_last:
                return
            previous = self._current
            self._advance()

    def _close(self, end: float) -> None:
        video_end = self._video.end_time if self._next is None else None
        self.goes_on = video_end is None or video_end > end + _SLACK
        self.end = end if video_end is None or self.goes_on else video_end

    def _advance(self) -> None:
        with self._timer("decode"):
            self._current, self._next = self._next, next(self._decoded, None)
