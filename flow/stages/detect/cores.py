"""From our detector's marks to outlines: a line's core gives its course, and its height is told."""

from collections.abc import Iterator
from math import atan2, cos, sin

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.models.detector import CORE, HEIGHTS
from flow.stages.detect.guides import Points, band_around, fit_guides, lengthened
from flow.stages.outline import Outline
from flow.stages.read.rectify import from_edges

_THRESHOLDS = (0.17, 0.55)  # of a pixel; the second parts lines that the first has run together
_FAINT = 0.36  # a score below which a blob is not read
_FAINT_LETTER = 0.45  # ...nor a letter or two, since icons and ornaments look like them
_LIKELY = 0.6  # ...nor given a second outline
_ACROSS, _ALONG = 0.06, 0.2  # room above and below the ink, and at its ends, in heights
_LEVEL = 0.12  # heights by which the ends of a level line may seem to differ
_BENT = 0.09  # heights by which a core strays from straight, beyond which guides beat a box
_TAPERING = 0.35  # the same for the change in height from end to end


def trace_cores(marks: NDArray[np.uint8], step: Points) -> list[Outline]:
    """Outline each blob of the marks; `step` is the x, y size of one of their pixels."""
    return [
        outline
        for core in _cores(marks[0], marks[1], np.zeros(2), step, _THRESHOLDS[0])
        for outline in core.outlines()
    ]


def _cores(
    marks: NDArray[np.uint8], heights: NDArray[np.uint8], corner: Points, step: Points, least: float
) -> Iterator["_Core"]:
    mask = (marks > least * 255).view(np.uint8)
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(
        mask, None, None, None, 4, cv2.CV_32S
    )
    for label, (x, y, width, height, area) in zip(range(1, count), boxes[1:].tolist(), strict=True):
        if area > 2:
            place = np.s_[y : y + height, x : x + width]
            own = marks[place] * (labels[place] == label)
            squares = np.square(own, dtype=np.float32)  # a blob counts by its strongest part
            if (score := float((squares * own).sum() / squares.sum()) / 255) >= _FAINT:
                yield _Core(own, heights[place], np.add(corner, (x, y)), step, score)


class _Core:
    """One blob, with its pixels in the picture's coordinates."""

    def __init__(
        self,
        marks: NDArray[np.uint8],
        heights: NDArray[np.uint8],
        corner: Points,
        step: Points,
        score: float,
    ) -> None:
        self._patch, self._step, self._score = (marks, heights, corner), step, score
        self._pixel = float(step[0] * step[1]) ** 0.5
        rows, columns = marks.nonzero()
        self._points = (np.column_stack([columns, rows]) + corner + 0.5) * step
        self._weights = marks[rows, columns] / marks.sum()
        self._told = HEIGHTS[heights[rows, columns]] / 2  # in pixels of the marks
        self._centre = self._weights @ self._points
        self._along = self._direction(self._points - self._centre)
        self._heights = self._told * self._across(self._along)
        self._height = float(self._weights @ self._heights)

    def outlines(self) -> list[Outline]:
        """Its line, or those into which it falls if it is too thick for one."""
        centre, along, offsets = self._centre, self._along, self._points - self._centre
        down = np.array([-along[1], along[0]])
        x, y = offsets @ along, offsets @ down
        low, high = x.min() - self._pixel / 2, x.max() + self._pixel / 2
        box = self._box(centre + np.outer((low, high), along), down)
        if high - low < 1.5 * self._height:
            return [Outline(box, self._score)] if self._score >= _FAINT_LETTER else []
        thickness = len(x) * self._pixel**2 / (high - low)
        stray = max(0.0, self._weights @ y**2 - thickness**2 / 12) ** 0.5 / self._height
        taper = (self._weights * x) @ self._heights / (self._weights @ x**2) * (high - low)
        crooked = max(stray / _BENT, abs(taper) / self._height / _TAPERING)
        outline = Outline(box, self._score)
        if crooked > (0.5 if self._score >= _LIKELY else 1):
            guided = fit_guides(self._points, self._pixel, self._band)
            if guided is not None:
                shapes = (guided, box) if crooked > 1 else (box, guided)
                outline = Outline(shapes[0], self._score, shapes[1])
        return self._parted(outline) or [outline] if stray > _BENT else [outline]

    def _parted(self, whole: Outline) -> list[Outline]:
        """The lines of a blob that one outline does not hold."""
        probes = self._points[:: 1 + len(self._points) // 24].tolist()
        depths = [cv2.pointPolygonTest(whole.polygon, point, True) for point in probes]
        if np.mean(np.array(depths) > 0.2 * self._height) > 0.85:
            return []
        parts = list(_cores(*self._patch, self._step, _THRESHOLDS[1]))
        return [each for part in parts for each in part.outlines()] if len(parts) > 1 else []

    def _direction(self, offsets: Points) -> Points:
        """Left to right, or downwards where it is steep. A letter or two are taken as upright."""
        (xx, xy), (_, yy) = ((offsets.T * self._weights) @ offsets).tolist()
        length = (12 * ((xx - yy) ** 2 + 4 * xy**2) ** 0.5) ** 0.5
        angle, height = atan2(2 * xy, xx - yy) / 2, self._pixel * self._weights @ self._told
        # A slope too slight to be real would blur fine print wherever it is resampled.
        if length < 0.7 * height or abs(sin(angle)) * length < _LEVEL * height:
            return np.array([1.0, 0.0])
        return np.array([cos(angle), sin(angle)]) * (-1 if sin(angle) < -0.94 else 1)

    def _across(self, along: Points) -> NDArray[np.float64]:
        """The picture's pixels in one of the marks', square to each direction: views squeeze."""
        x, y = along.T
        return np.hypot(x * self._step[1], y * self._step[0]) / np.hypot(x, y).clip(1e-9)

    def _box(self, ends: Points, down: Points) -> Polygon:
        ends = ends + np.outer((-1, 1), (down[1], -down[0])) * _beyond(self._height)
        down = down * self._height * (0.5 + _ACROSS)
        return from_edges(ends - down, ends + down)

    def _band(self, centre: Points, _: np.ndarray) -> Polygon:
        """The outline around a centre line, with a height that changes evenly along it."""
        some = slice(None, None, 1 + len(self._points) // 200)
        nearest = np.abs(self._points[some, None] - centre).sum(axis=2).argmin(axis=1)
        told = self._told[some] * self._across(np.gradient(centre, axis=0))[nearest]
        mean, offsets = told.mean(), nearest - nearest.mean()
        slope = offsets @ told / max(offsets @ offsets, 1)
        heights = mean + slope * (np.arange(len(centre)) - nearest.mean())
        heights = heights.clip(0.5 * mean, 1.5 * mean)
        centre = lengthened(centre, _beyond(heights[[0, -1]]))
        return band_around(centre, np.pad(heights, 1, "edge") * (1 + 2 * _ACROSS))


def _beyond(height: float | np.ndarray) -> float | np.ndarray:
    """From the end of a core to the end of its outline."""
    return height * ((1 - CORE) / 2 + _ALONG)
