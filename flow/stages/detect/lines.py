"""Find the lines of text in a picture."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.errors import ConfigError
from flow.lines import Pixels, Polygon
from flow.stages.detect.guides import fit_box, fit_guides

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

# Generous on purpose: a false line costs one reading, and ranking sorts it out.
PIXEL_THRESHOLD = 0.2
LINE_THRESHOLD = 0.3

_MULTIPLE = 32
_TILE_PIXELS = 1280 * 1280  # bounds the network's memory
_TILE_OVERLAP = 128
_MEAN = (0.485, 0.456, 0.406)
_SPREAD = (0.229, 0.224, 0.225)
_NORMALISED = (
    (np.arange(256) / 255 - np.array(_MEAN)[:, None]) / np.array(_SPREAD)[:, None]
).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Region:
    """Where the detector takes a line to be."""

    polygon: Polygon
    """The best guess at its outline: bent or tapering if the detector's mark is."""
    score: float
    """Mean probability of text within the mark."""
    other: Polygon | None = None
    """A second guess: the straight outline of a bent line, or the reverse."""


class Detector:
    """A network that marks the middle of each line of text."""

    def __init__(self, session: "InferenceSession") -> None:
        self._session = session
        self._input = session.get_inputs()[0].name
        if len(session.get_outputs()[0].shape) != 4:
            raise ConfigError("models.detector: the model's output is not a map of the picture")

    def mark(self, pixels: Pixels) -> NDArray[np.uint8]:
        """Probability of text times 255, at half the picture's size. Sides are multiples of 32."""
        height, width = pixels.shape[:2]
        marks = np.empty((height // 2, width // 2), np.uint8)
        tile_height, tile_width = _tile_shape(height, width)
        for top, y0, y1 in _spans(height, tile_height):
            for left, x0, x1 in _spans(width, tile_width):
                tile = self._run(pixels[top : top + tile_height, left : left + tile_width])
                marks[y0 // 2 : y1 // 2, x0 // 2 : x1 // 2] = tile[
                    (y0 - top) // 2 : (y1 - top) // 2, (x0 - left) // 2 : (x1 - left) // 2
                ]
        return marks

    def _run(self, pixels: Pixels) -> NDArray[np.uint8]:
        height, width = pixels.shape[:2]
        batch = np.empty((1, 3, height, width), np.float32)
        for channel, plane in enumerate(cv2.split(pixels)[::-1]):  # BGR
            cv2.LUT(plane, _NORMALISED[channel], batch[0, channel])
        marks = self._session.run(None, {self._input: batch})[0][0, 0]
        if marks.shape != (height // 2, width // 2):
            marks = cv2.resize(marks, (width // 2, height // 2), interpolation=cv2.INTER_AREA)
        return np.asarray(cv2.convertScaleAbs(marks, alpha=255))


def _tile_shape(height: int, width: int) -> tuple[int, int]:
    """Equal tiles, as few as fit the budget: whole across a strip, else about square."""

    def share(size: int, most: int) -> int:
        count = 1 if size <= most else -(-(size - _TILE_OVERLAP) // (most - _TILE_OVERLAP))
        return -(-(size + (count - 1) * _TILE_OVERLAP) // (count * _MULTIPLE)) * _MULTIPLE

    tile_height = share(height, max(int(_TILE_PIXELS**0.5), _TILE_PIXELS // width))
    return tile_height, share(width, _TILE_PIXELS // tile_height)


def _spans(size: int, tile: int) -> Iterator[tuple[int, int, int]]:
    """Where each tile starts, and the stretch for which it is the best witness."""
    starts = [*range(0, size - tile, max(_MULTIPLE, tile - _TILE_OVERLAP)), size - tile]
    for start in starts:
        yield start, start + _TILE_OVERLAP // 2 if start else 0, start + tile


def resized(pixels: Pixels, width: int, height: int) -> Pixels:
    """Resize without aliasing. Halving first is several times quicker than one area resize."""
    while pixels.shape[1] >= 2 * width and pixels.shape[0] >= 2 * height:
        half = (pixels.shape[1] // 2, pixels.shape[0] // 2)
        pixels = np.asarray(cv2.resize(pixels, half, interpolation=cv2.INTER_LINEAR))
    return np.asarray(cv2.resize(pixels, (width, height), interpolation=cv2.INTER_LINEAR))


def find_lines(detector: Detector, pixels: Pixels, scale: float) -> list[Region]:
    """Detect with the picture resized by about `scale`. Outlines are in the picture's pixels."""
    size = np.array(pixels.shape[1::-1])
    padded = np.maximum(1, np.rint(size * scale / _MULTIPLE)).astype(int) * _MULTIPLE
    # Stretch to the multiple that the network needs, but pad where that would distort.
    width, height = np.where(padded < 1.2 * size * scale, padded, np.ceil(size * scale)).astype(int)
    image = resized(pixels, width, height)
    if (padded != (width, height)).any():
        extra = ((0, padded[1] - height), (0, padded[0] - width), (0, 0))
        image = np.pad(image, extra, mode="edge")
    marks = detector.mark(image)[: -(-height // 2), : -(-width // 2)]
    return trace_lines(marks, 2 * size / (width, height))


def trace_lines(marks: NDArray[np.uint8], step: NDArray[np.float64]) -> list[Region]:
    """Outline each blob of a detector's map; `step` is the x, y size of one of its pixels."""
    mask = (marks > PIXEL_THRESHOLD * 255).view(np.uint8)
    contours, nesting = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    regions = []
    pixel = float(step.mean())
    for number, contour in enumerate(contours):
        x, y, width, height = cv2.boundingRect(contour)
        if nesting[0, number, 3] >= 0 or min(width, height) < 2:  # a hole, or a speck
            continue
        blob = np.zeros((height, width), np.uint8)
        cv2.drawContours(blob, contours, number, [1], cv2.FILLED, 8, nesting, 1, (-x, -y))
        score = cv2.mean(marks[y : y + height, x : x + width], blob)[0] / 255
        if score < LINE_THRESHOLD:
            continue
        box = fit_box((contour[:, 0] + 0.5) * step, pixel)
        sides = np.array(cv2.minAreaRect(contour)[1]) + 1
        # The share of its box that a blob fills, allowing for ragged edges.
        filled = (cv2.countNonZero(blob) + sides.max() / 2) / sides.prod()
        guided = None
        if filled < 0.92 and sides.max() > 6:
            guided = fit_guides((np.argwhere(blob)[:, ::-1] + (x + 0.5, y + 0.5)) * step, pixel)
        if guided is not None and filled < 0.75:
            regions.append(Region(guided, score, box))
        else:
            regions.append(Region(box, score, guided))
    return regions[::-1]  # OpenCV lists them from the bottom up
