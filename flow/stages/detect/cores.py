"""From our detector's marks to outlines: a line's core gives its course, and its height is told."""

from collections.abc import Iterator
from functools import cached_property
from math import atan2, cos, hypot, sin
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.models.detector import CORE, HEIGHTS
from flow.numeric.compiled import compiled
from flow.stages.detect.bands import Points, band_beyond
from flow.stages.detect.guides import fit_guides
from flow.stages.outline import PLAIN, Outline

_THRESHOLDS = (0.17, 0.55)  # of a pixel; the second parts lines that the first has run together
_FAINT = 0.36  # a score below which a blob is not read
_FAINT_LETTER = 0.45  # ...nor a letter or two, since icons and ornaments look like them
_LIKELY = 0.6  # ...nor given a second outline
_ACROSS, _ALONG = 0.06, 0.2  # room above and below the ink, and at its ends, in heights
_BEYOND = (1 - CORE) / 2 + _ALONG  # heights from the end of a core to the end of its outline
_LEVEL = 0.12  # heights by which the ends of a level line may seem to differ
_BENT = 0.09  # heights by which a core strays from straight, beyond which guides beat a box
_TAPERING = 0.35  # the same for the change in height from end to end


class _Shape(NamedTuple):
    """A blob's measures, in the picture's coordinates."""

    score: float
    box: Polygon
    length: float
    height: float
    stray: float
    """Heights by which the blob strays from a straight line."""
    taper: float
    """The change in its height from end to end, in heights."""


def trace_cores(marks: NDArray[np.uint8], step: Points, is_thorough: bool = True) -> list[Outline]:
    """Outline each blob of the marks; `step` is the x, y size of one of their pixels.

    Unless it `is_thorough`, only lines that are plainly text, and plainly bent, are given guides.
    """
    cores = _cores(marks[0], marks[1], (0, 0), step, _THRESHOLDS[0])
    return [outline for core in cores for outline in core.outlines(is_thorough)]


def _cores(
    marks: NDArray[np.uint8],
    heights: NDArray[np.uint8],
    corner: tuple[int, int],
    step: Points,
    least: float,
) -> Iterator["_Core"]:
    mask = (marks > least * 255).view(np.uint8)
    count, labels = cv2.connectedComponents(mask, None, 4, cv2.CV_32S)
    across, down = step.tolist()
    for label, (x, y, right, bottom, area) in enumerate(_extents(labels, count).tolist()):
        if area > 2:
            place, (left, top) = np.s_[y:bottom, x:right], corner
            own, told = marks[place] * (labels[place] == label), heights[place].copy()
            shape = _Shape(*_measure(own, told, left + x, top + y, across, down))
            if shape.score >= _FAINT:
                yield _Core(own, told, (left + x, top + y), step, shape)


@compiled
def _extents(labels: np.ndarray, count: int) -> NDArray[np.intp]:
    """Each blob's box and area. OpenCV would spend most of its time on the background's."""
    found = np.zeros((count, 5), np.intp)
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            if labels[y, x]:
                own = found[labels[y, x]]
                if not own[4]:
                    own[0], own[1] = x, y
                own[0], own[2], own[3] = min(own[0], x), max(own[2], x + 1), y + 1
                own[4] += 1
    return found


@compiled
def _measure(
    marks: NDArray[np.uint8], heights: NDArray[np.uint8], left: int, top: int, dx: float, dy: float
) -> tuple[float, Polygon, float, float, float, float]:
    """The fields of a `_Shape`. A pixel of the marks is `dx` by `dy` of the picture's."""
    pixel, (rows, columns) = (dx * dy) ** 0.5, marks.nonzero()
    total = squares = cubes = cx = cy = told = xx = xy = yy = 0.0
    for n in range(len(rows)):
        weight, x, y = float(marks[rows[n], columns[n]]), columns[n] * dx, rows[n] * dy
        total, squares, cubes = total + weight, squares + weight**2, cubes + weight**3
        cx, cy, xy = cx + weight * x, cy + weight * y, xy + weight * x * y
        xx, yy = xx + weight * x * x, yy + weight * y * y
        told += weight * HEIGHTS[heights[rows[n], columns[n]]] / 2
    cx, cy, told = cx / total, cy / total, told / total
    xx, xy, yy = xx / total - cx * cx, xy / total - cx * cy, yy / total - cy * cy
    # It runs left to right, or downwards where it is steep. A letter or two are taken as upright,
    # and a slope too slight to be real would blur fine print wherever it is resampled.
    reach, angle = (12 * ((xx - yy) ** 2 + 4 * xy**2) ** 0.5) ** 0.5, atan2(2 * xy, xx - yy) / 2
    ux, uy = 1.0, 0.0
    if reach >= 0.7 * pixel * told and abs(sin(angle)) * reach >= _LEVEL * pixel * told:
        sign = -1.0 if sin(angle) < -0.94 else 1.0
        ux, uy = sign * cos(angle), sign * sin(angle)
    height = told * hypot(ux * dy, uy * dx)  # views squeeze
    low, high, along, across, growth = np.inf, -np.inf, 1e-9, 0.0, 0.0
    for n in range(len(rows)):
        weight, x, y = marks[rows[n], columns[n]] / total, columns[n] * dx - cx, rows[n] * dy - cy
        x, y = x * ux + y * uy, y * ux - x * uy
        low, high = min(low, x - pixel / 2), max(high, x + pixel / 2)
        along, across = along + weight * x * x, across + weight * y * y
        growth += weight * x * HEIGHTS[heights[rows[n], columns[n]]] / 2 / told
    length, box = high - low, np.empty((4, 2), np.float32)
    for n in range(4):
        x = low - _BEYOND * height if n in (0, 3) else high + _BEYOND * height
        y = height * (0.5 + _ACROSS) * (-1 if n < 2 else 1)
        box[n, 0] = cx + (left + 0.5) * dx + x * ux - y * uy
        box[n, 1] = cy + (top + 0.5) * dy + x * uy + y * ux
    stray = max(0.0, across - (len(rows) * pixel**2 / length) ** 2 / 12) ** 0.5 / height
    # A blob counts by its strongest part.
    return cubes / squares / 255, box, length, height, stray, abs(growth) / along * length


class _Core:
    """One blob of the marks."""

    def __init__(
        self,
        marks: NDArray[np.uint8],
        heights: NDArray[np.uint8],
        corner: tuple[int, int],
        step: Points,
        shape: _Shape,
    ) -> None:
        self._patch, self._step, self._shape = (marks, heights, corner), step, shape

    def outlines(self, is_thorough: bool) -> list[Outline]:
        """The blob's outline, or those of its parts if it is too thick for one line."""
        score, box, length, height, stray, taper = self._shape
        if length < 1.5 * height:
            return [Outline(box, score)] if score >= _FAINT_LETTER else []
        crooked, outline = max(stray / _BENT, taper / _TAPERING), Outline(box, score)
        bar = (1.0 if score < _LIKELY else 0.5) if is_thorough else 1.5 if score > PLAIN else np.inf
        if crooked > bar:
            guided = fit_guides(self._points, float(self._step.prod()) ** 0.5, self._band)
            if guided is not None:
                shapes = (guided, box) if crooked > 1 else (box, guided)
                outline = Outline(shapes[0], score, shapes[1])
        return (stray > _BENT and self._parted(outline, is_thorough)) or [outline]

    @cached_property
    def _points(self) -> Points:
        marks, _, corner = self._patch
        places = np.reshape(cv2.findNonZero(marks), (-1, 2))
        return np.asarray((places + np.add(corner, 0.5)) * self._step)

    def _parted(self, whole: Outline, is_thorough: bool) -> list[Outline]:
        """The lines of a blob that one outline does not hold."""
        probes = self._points[:: 1 + len(self._points) // 24].tolist()
        depths = [cv2.pointPolygonTest(whole.polygon, point, True) for point in probes]
        if np.mean(np.array(depths) > 0.2 * self._shape.height) > 0.85:
            return []
        parts = list(_cores(*self._patch, self._step, _THRESHOLDS[1]))
        return [o for part in parts for o in part.outlines(is_thorough)] if len(parts) > 1 else []

    def _band(self, centre: Points, _: np.ndarray) -> Polygon:
        """The outline around a centre line, with room above and below."""
        marks, told, _corner = self._patch
        heights = _heights_along(centre, self._points, told[marks > 0], *self._step.tolist())
        return band_beyond(centre, heights * (1 + 2 * _ACROSS), _BEYOND / (1 + 2 * _ACROSS))


@compiled
def _heights_along(
    centre: Points, points: Points, told: NDArray[np.uint8], dx: float, dy: float
) -> np.ndarray:
    """Heights that change evenly along a centre line, from those `told` at a blob's points."""
    count = places = squares = total = products = 0.0
    for n in range(0, len(points), 1 + len(points) // 200):
        place, least = 0, np.inf
        for k in range(len(centre)):
            apart = abs(points[n, 0] - centre[k, 0]) + abs(points[n, 1] - centre[k, 1])
            place, least = (k, apart) if apart < least else (place, least)
        before, after = centre[max(place - 1, 0)], centre[min(place + 1, len(centre) - 1)]
        x, y = after[0] - before[0], after[1] - before[1]
        height = HEIGHTS[told[n]] / 2 * hypot(x * dy, y * dx) / max(hypot(x, y), 1e-9)  # squeezed
        count, places, squares = count + 1, places + place, squares + place**2
        total, products = total + height, products + place * height
    mean, middle, heights = total / count, places / count, np.empty(len(centre))
    slope = (products - middle * total) / max(squares - middle * places, 1)
    for k in range(len(centre)):
        heights[k] = min(max(mean + slope * (k - middle), 0.5 * mean), 1.5 * mean)
    return heights
