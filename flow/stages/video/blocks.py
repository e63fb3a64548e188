"""Cut a video into blocks of decoded frames, the same ones however it is cut into units."""

import math
from collections.abc import Iterator
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.config.video import VideoSettings
from flow.lines import Polygon
from flow.media.video.file import Video
from flow.media.video.frame import Frame
from flow.progress.timing import Timer
from flow.stages.boxes import Affine, box_around, clipped
from flow.stages.video.camera import camera_motion

Luma = NDArray[np.uint8]
"""(height, width) brightness."""

MOMENT = 0.3
"""Seconds: the least for which a caption shows. All that is in a frame so long is steady."""

STIRRED = 2
"""The mean change of brightness from which a picture counts as moving."""

_SLACK = 1e-4  # seconds; timestamps are rounded
_SHORTEST_BLOCK = 0.25  # as a share of a block: a shorter tail goes with the block before
_LEAST_PLANE, _MOST_PLANE = 480, 720  # sides of squares as large as 640x360 and 960x540


def plane_scale(width: int, height: int) -> float:
    """A half for 720p and 1080p; more for smaller frames, and less for larger ones."""
    side = math.sqrt(width * height)
    return min(side, max(_LEAST_PLANE, min(side / 2, _MOST_PLANE))) / side


class BlockFrame:
    """A decoded frame, with the reduced copies of it that have been asked for."""

    def __init__(
        self, decoded: Frame, time: float, sampled: bool, near: Frame | None = None, end: float = 0
    ) -> None:
        self.decoded, self.time, self.end = decoded, time, end
        """It shows from `time` to `end`, as far as those are within the block."""
        self.sampled = sampled
        """Whether it is examined for text. The others only refine times."""
        self.size = (decoded.width, decoded.height)
        self.scale = plane_scale(*self.size)
        self.stir = 0.0
        """The mean change of brightness since the sample before, once it has been examined."""
        self._neighbour = BlockFrame(near, time, False) if near and end - time < MOMENT else None
        self._cameras: dict[float, Affine | None] = {}

    @cached_property
    def plane(self) -> Luma:
        """Brightness at `scale`."""
        return self._luma(self.scale)

    @cached_property
    def glimpse(self) -> Luma:
        """Single pixels' brightness at half of `scale`, which costs next to nothing."""
        return self.decoded.glimpse(*(max(1, round(n * self.scale / 2)) for n in self.size))

    @cached_property
    def detail(self) -> Luma:
        """Brightness at up to twice `scale`."""
        return self.plane if self.scale == 1 else self._luma(min(1.0, 2 * self.scale))

    @property
    def neighbour(self) -> "BlockFrame":
        """The frame of a moment before or after, by which to tell what stands still."""
        return self._neighbour or self

    def compare_with(self, previous: "BlockFrame") -> None:
        """Set `stir`."""
        self.stir = cv2.norm(self.plane, previous.plane, cv2.NORM_L1) / self.plane.size

    def is_still(self, polygon: Polygon) -> bool:
        """Whether a part of the picture is much the same a moment before or after."""
        left, top, right, bottom = clipped(box_around(polygon * self.scale), self.plane.shape[::-1])
        now, then = (plane[top:bottom, left:right] for plane in (self.plane, self.neighbour.plane))
        return not now.size or cv2.norm(now, then, cv2.NORM_L1) < STIRRED * now.size

    def is_due(self, last: "BlockFrame", seconds: float) -> bool:
        """Whether what is done every so many seconds is due again. A sample may come early."""
        return self.time - last.time > seconds - MOMENT

    def lighten(self) -> None:
        """Let go of what is seldom needed once later frames have been examined."""
        self._neighbour = None
        self.__dict__.pop("detail", None)

    def camera_since(self, earlier: "BlockFrame") -> Affine | None:
        """How the picture as a whole has moved since another frame, if it has."""
        if earlier.time not in self._cameras:
            self._cameras[earlier.time] = camera_motion(earlier.plane, self.plane, self.scale)
        return self._cameras[earlier.time]

    def _luma(self, scale: float) -> Luma:
        size = (max(1, round(side * scale)) for side in self.size)
        return np.ascontiguousarray(self.decoded.luma(*size))


class Blocks:
    """The blocks that begin in a slice of a video. The last may reach beyond the slice.

    Each is some frames, which must be used up before the next block is asked for. The frame that
    shows at a border is the last of one block and the first of the next.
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

    def __iter__(self) -> Iterator[Iterator[BlockFrame]]:
        start = self._start
        if start >= self._end - _SLACK:
            return
        rate = max(self._settings.timing_rate, 2 * self._settings.sample_rate)
        stop = self._border_from(self._end) + 2 * _SLACK if self._end < math.inf else math.inf
        self._decoded = self._video.frames(start + _SLACK, stop, rate, showing=True)
        self._advance()
        self._advance()
        while self._current is not None and start < self._end - _SLACK:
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
            video_end = self._video.end_time if self._next is None else None
            if video_end is not None and video_end <= end + _SLACK:
                end = self._end = video_end
            shows_at_tick = math.ceil((time - _SLACK) * rate) < (following - _SLACK) * rate
            # What lies beyond a block is not decoded if the slice ends there, so it is never used.
            neighbour, until = (previous, end) if is_last else (self._next, following)
            sampled = previous is None or is_last or shows_at_tick
            yield BlockFrame(self._current, time, sampled, neighbour, until)
            if is_last:
                return
            previous = self._current
            self._advance()

    def _advance(self) -> None:
        with self._timer("decode"):
            self._current, self._next = self._next, next(self._decoded, None)
