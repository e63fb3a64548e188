"""One frame of video, as a player shows it."""

from collections.abc import Sequence
from functools import cached_property

import av
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from flow.media.orientation import Orientation
from flow.media.video.planes import RgbPlanes, Size, YuvPlanes, planes_of

_UPRIGHT = Orientation()


class Frame:
    """A decoded frame. It converts only what is asked of it, and stays valid while it is held."""

    def __init__(
        self,
        time: float,
        picture: av.VideoFrame | Pixels,
        orientation: Orientation = _UPRIGHT,
        pixel_aspect: float = 1.0,
    ) -> None:
        self.time = time
        """Seconds at which a player starts to show it."""
        self._picture = picture
        self._orientation = orientation
        if isinstance(picture, np.ndarray):
            height, width = picture.shape[:2]
        else:
            height, width = picture.height, picture.width
        self.width, self.height = orientation.size(max(round(width * pixel_aspect), 1), height)

    @property
    def is_as_stored(self) -> bool:
        """Whether it is shown without being turned or stretched."""
        picture = self._picture
        is_stretched = not isinstance(picture, av.VideoFrame) or picture.width != self.width
        return self._orientation == _UPRIGHT and not is_stretched

    def for_encoder(self, size: Size) -> av.VideoFrame:
        """Upright. The decoder's own frame if that is, and otherwise one of this size."""
        if self._orientation == _UPRIGHT and isinstance(self._picture, av.VideoFrame):
            return self._picture
        return av.VideoFrame.from_ndarray(self.pixels(size=size), "rgb24")

    def luma(self, width: int, height: int) -> NDArray[np.uint8]:
        """(height, width) brightness of the whole frame, from 0 to 255, in an array of its own."""
        stored = self._planes.luma(self._orientation.size(width, height))
        return self._orientation.upright(stored)

    def glimpse(self, width: int, height: int) -> NDArray[np.uint8]:
        """Like `luma`, but of single pixels and in the video's own range: rough, and quick."""
        stored = self._planes.glimpse(self._orientation.size(width, height))
        return np.ascontiguousarray(self._orientation.upright(stored))

    def pixels(self, box: Sequence[int] | None = None, size: Size | None = None) -> Pixels:
        """The frame, or the box (left, top, right, bottom) of it, in an array of its own.

        The box is cut to the frame. With a `size` (width, height) the result is resized to it,
        which is cheaper than resizing afterwards.
        """
        left, top, right, bottom = (0, 0, self.width, self.height) if box is None else map(int, box)
        left, top = max(left, 0), max(top, 0)
        right, bottom = min(right, self.width), min(bottom, self.height)
        if right <= left or bottom <= top:
            return np.empty((max(bottom - top, 0), max(right - left, 0), 3), np.uint8)
        turn = self._orientation
        x0, y0, x1, y1 = turn.stored_box((left, top, right, bottom), self.width, self.height)
        width, height = turn.size(self.width, self.height)
        window = (x0 / width, y0 / height, x1 / width, y1 / height)
        stored = self._planes.rgb(window, turn.size(*size or (right - left, bottom - top)))
        return turn.upright(stored)

    @cached_property
    def _planes(self) -> RgbPlanes | YuvPlanes:
        picture = self._picture
        return RgbPlanes(picture) if isinstance(picture, np.ndarray) else planes_of(picture)
