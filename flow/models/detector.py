"""Run a network that marks the text in a picture."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.errors import ConfigError
from flow.lines import Pixels
from flow.models.session import Session

MULTIPLE = 32
"""The sides of a detector's input are multiples of this."""

CORE = 0.4
"""Our detector marks this share of a line's height, and stops as far short of its ends."""

HEIGHT_UNIT = 20.0
"""Our detector gives the logarithm of a line's height, in units of this many pixels."""

LOGIT_STEP, HEIGHT_STEP = 0.05, 0.02
"""What a step of its output bytes is worth, counted from 128."""

HEIGHTS = HEIGHT_UNIT * np.exp((np.arange(256) - 128) * HEIGHT_STEP)
"""The pixels that each byte stands for."""

_PROBABILITIES = np.rint(255 / (1 + np.exp((128 - np.arange(256)) * LOGIT_STEP))).astype(np.uint8)
_TILE_PIXELS = 1280 * 1280  # bounds the network's memory
_TILE_OVERLAP = 128
_MEAN = (0.485, 0.456, 0.406)
_SPREAD = (0.229, 0.224, 0.225)
_NORMALISED = (
    (np.arange(256) / 255 - np.array(_MEAN)[:, None]) / np.array(_SPREAD)[:, None]
).astype(np.float32)


class Detector:
    """A network that marks the middle of each line of text: ours, or one of PP-OCR's kind."""

    def __init__(self, session: Session, is_ours: bool = False) -> None:
        self._session, self._is_ours = session, is_ours
        if len(session.output_shape) != 4:
            raise ConfigError(f"{session.setting}: the model's output is not a map of the picture")

    def mark(self, pixels: Pixels) -> NDArray[np.uint8]:
        """Planes at half the picture's size, whose sides are multiples of 32.

        The first is the probability of text times 255. Ours gives a second, an index of `HEIGHTS`.
        """
        height, width = pixels.shape[:2]
        marks = np.empty((1 + self._is_ours, height // 2, width // 2), np.uint8)
        run = self._run_ours if self._is_ours else self._run_other
        tile_height, tile_width = _tile_shape(height, width)
        for top, y0, y1 in _spans(height, tile_height):
            for left, x0, x1 in _spans(width, tile_width):
                tile = run(pixels[top : top + tile_height, left : left + tile_width])
                marks[:, y0 // 2 : y1 // 2, x0 // 2 : x1 // 2] = tile[
                    :, (y0 - top) // 2 : (y1 - top) // 2, (x0 - left) // 2 : (x1 - left) // 2
                ]
        return marks

    def _run_ours(self, pixels: Pixels) -> NDArray[np.uint8]:
        (output,) = self._session.run(cv2.cvtColor(pixels, cv2.COLOR_RGB2RGBA)[None])[0]
        marks = np.empty((2, 2 * output.shape[0], 2 * output.shape[1]), np.uint8)
        probabilities = cv2.LUT(output, _PROBABILITIES)
        for n, (y, x) in enumerate(np.ndindex(2, 2)):
            marks[0, y::2, x::2], marks[1, y::2, x::2] = probabilities[..., n], output[..., 4]
        return marks

    def _run_other(self, pixels: Pixels) -> NDArray[np.uint8]:
        height, width = pixels.shape[:2]
        marks = self._session.run(normalised(pixels))[0][0, 0]
        if marks.shape != (height // 2, width // 2):
            marks = cv2.resize(marks, (width // 2, height // 2), interpolation=cv2.INTER_AREA)
        return np.asarray(cv2.convertScaleAbs(marks, alpha=255))[None]


def _tile_shape(height: int, width: int) -> tuple[int, int]:
    """Equal tiles, as few as fit the budget: whole across a strip, else about square."""

    def share(size: int, most: int) -> int:
        count = 1 if size <= most else -(-(size - _TILE_OVERLAP) // (most - _TILE_OVERLAP))
        return -(-(size + (count - 1) * _TILE_OVERLAP) // (count * MULTIPLE)) * MULTIPLE

    tile_height = share(height, max(int(_TILE_PIXELS**0.5), _TILE_PIXELS // width))
    return tile_height, share(width, _TILE_PIXELS // tile_height)


def _spans(size: int, tile: int) -> Iterator[tuple[int, int, int]]:
    """Where each tile starts, and the stretch for which it is the best witness."""
    starts = [*range(0, size - tile, max(MULTIPLE, tile - _TILE_OVERLAP)), size - tile]
    for start in starts:
        yield start, start + _TILE_OVERLAP // 2 if start else 0, start + tile


def normalised(pixels: Pixels) -> NDArray[np.float32]:
    """(1, BGR, height, width), as PP-OCR's detectors take it."""
    tensor = np.empty((1, 3, *pixels.shape[:2]), np.float32)
    for channel, plane in enumerate(cv2.split(pixels)[::-1]):
        cv2.LUT(plane, _NORMALISED[channel], tensor[0, channel])
    return tensor
