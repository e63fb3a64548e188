"""A decoded frame's samples as arrays, and cheap ways from them to luma and RGB."""

import math
import threading
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange, VideoReformatter
from numpy.typing import NDArray
from PIL import Image

from flow.lines import Pixels
from flow.media.colour import to_rgb
from flow.media.video.combing import deinterlace, is_combed

Size = tuple[int, int]
Window = tuple[float, float, float, float]
"""Left, top, right and bottom, as fractions of the stored frame's width and height."""

# By FFmpeg's number. A frame that names none is taken by its size, as players do.
_SPACES = {1: "ITU709", 5: "ITU601", 6: "ITU601", 9: "BT2020", 10: "BT2020"}
_RED_AND_BLUE = {"ITU601": (0.299, 0.114), "ITU709": (0.2126, 0.0722), "BT2020": (0.2627, 0.0593)}
_local = threading.local()


@dataclass(frozen=True)
class RgbPlanes:
    """A frame that was not stored as planar YUV."""

    pixels: Pixels

    def luma(self, size: Size) -> NDArray[np.uint8]:
        """(height, width) brightness."""
        return resize(cv2.cvtColor(self.pixels, cv2.COLOR_RGB2GRAY), size)

    def glimpse(self, size: Size) -> NDArray[np.uint8]:
        """(height, width) brightness of single pixels."""
        picked = cv2.resize(self.pixels, size, interpolation=cv2.INTER_NEAREST)
        return np.asarray(cv2.cvtColor(picked, cv2.COLOR_RGB2GRAY))

    def rgb(self, window: Window, size: Size) -> Pixels:
        """A part of the frame at a given size, in an array of its own."""
        return np.array(resize(_cut(self.pixels, window), size))


class YuvPlanes:
    """A decoder's own buffers, as arrays. Nothing is converted until it is asked for."""

    def __init__(self, frame: av.VideoFrame) -> None:
        self._frame = frame
        self._bits = frame.format.components[0].bits
        self._full = frame.color_range == ColorRange.JPEG or frame.format.name.startswith("yuvj")

    @cached_property
    def _interlaced(self) -> bool:
        frame = self._frame
        return frame.height >= 16 and (
            frame.interlaced_frame or is_combed(self._plane(0), self._bits)
        )

    def luma(self, size: Size) -> NDArray[np.uint8]:
        """(height, width) brightness, from 0 for black to 255 for white."""
        plane = self._plane(0)
        small = resize(plane[::2] if self._interlaced else plane, size)
        gain, offset = (1.0, 0.0) if self._full else (255 / 219, -16 * 255 / 219)
        gain /= 1 << (self._bits - 8)
        return np.asarray(cv2.addWeighted(small, gain, small, 0, offset, dtype=cv2.CV_8U))

    def glimpse(self, size: Size) -> NDArray[np.uint8]:
        """(height, width) brightness of single pixels, in 8 bits of the video's own range."""
        picked = cv2.resize(self._plane(0), size, interpolation=cv2.INTER_NEAREST)
        return np.asarray(cv2.convertScaleAbs(picked, alpha=1 / (1 << (self._bits - 8))))

    def rgb(self, window: Window, size: Size) -> Pixels:
        """A part of the frame at a given size, in an array of its own."""
        frame = self._frame
        space = _SPACES.get(frame.colorspace, "ITU709" if frame.height > 576 else "ITU601")
        is_whole = window == (0, 0, 1, 1) and size == (frame.width, frame.height)
        if is_whole and not self._interlaced and frame.format.name == "yuv420p":
            return _convert(frame, "rgb24", src_colorspace=space)  # FFmpeg's is faster for this
        channels = [resize(self._part(number, window), size) for number in range(3)]
        return np.asarray(cv2.transform(cv2.merge(channels), _yuv_to_rgb(space, self._full)))

    def _plane(self, number: int) -> NDArray[Any]:
        plane = self._frame.planes[number]
        kind = np.dtype(np.uint8 if self._bits == 8 else np.uint16)
        strides = (plane.line_size, kind.itemsize)
        return np.ndarray((plane.height, plane.width), kind, memoryview(plane), 0, strides)

    def _part(self, number: int, window: Window) -> NDArray[np.uint8]:
        plane = self._plane(number)
        part = _cut(plane, window)
        if self._bits > 8:
            part = cv2.convertScaleAbs(part, alpha=1 / (1 << (self._bits - 8)))
        if self._interlaced:
            return deinterlace(part, first=_span(window[1], window[3], len(plane)).start % 2)
        return part


def planes_of(frame: av.VideoFrame) -> RgbPlanes | YuvPlanes:
    """The cheapest access to a decoded frame."""
    pixel_format = frame.format
    is_planar = (
        pixel_format.name.startswith("yuv")
        and pixel_format.is_planar
        and len(pixel_format.components) == 3
    )
    if is_planar and not pixel_format.is_big_endian and frame.planes[0].line_size > 0:
        return YuvPlanes(frame)
    if pixel_format.has_palette or any(part.is_alpha for part in pixel_format.components):
        return RgbPlanes(to_rgb(Image.fromarray(_convert(frame, "rgba"))))
    return RgbPlanes(_convert(frame, "rgb24"))


def _convert(frame: av.VideoFrame, pixel_format: str, **options: Any) -> NDArray[np.uint8]:
    if not hasattr(_local, "reformatter"):  # setting one up costs more than using it
        _local.reformatter = VideoReformatter()
    converted = _local.reformatter.reformat(frame, format=pixel_format, threads=1, **options)
    return np.ascontiguousarray(converted.to_ndarray())


def resize(array: NDArray[Any], size: Size) -> NDArray[Any]:
    """Halve while possible, then interpolate: as smooth as area averaging, and faster."""
    while True:
        height, width = array.shape[:2]
        if (width, height) == size:
            return array
        step = tuple(
            have // 2 if have >= 2 * want else have
            for have, want in zip((width, height), size, strict=True)
        )
        if step == (width, height):
            return cv2.resize(array, size, interpolation=cv2.INTER_LINEAR)
        array = cv2.resize(array, step, interpolation=cv2.INTER_LINEAR)


def _span(start: float, stop: float, length: int) -> slice:
    first = min(math.floor(start * length + 0.5), length - 1)
    return slice(first, max(math.floor(stop * length + 0.5), first + 1))


def _cut(array: NDArray[Any], window: Window) -> NDArray[Any]:
    left, top, right, bottom = window
    return array[_span(top, bottom, array.shape[0]), _span(left, right, array.shape[1])]


@cache
def _yuv_to_rgb(space: str, full_range: bool) -> NDArray[np.float32]:
    """(3, 4) affine map from 8-bit Y, U, V to R, G, B."""
    red, blue = _RED_AND_BLUE[space]
    green = 1 - red - blue
    matrix = np.array(
        [
            [1, 0, 2 * (1 - red)],
            [1, -2 * blue * (1 - blue) / green, -2 * red * (1 - red) / green],
            [1, 2 * (1 - blue), 0],
        ]
    )
    if not full_range:
        matrix *= (255 / 219, 255 / 224, 255 / 224)
    black = (0 if full_range else 16, 128, 128)
    return np.column_stack([matrix, -matrix @ black]).astype(np.float32)
