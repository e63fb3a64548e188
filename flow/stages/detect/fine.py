"""Find print that is too fine for a view of the whole picture, and look closer only there."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels, Polygon
from flow.models.detector import Detector
from flow.stages.boxes import Box, box_around, clipped, meet, merged
from flow.stages.detect.lines import CALL_PIXELS, find_lines
from flow.stages.outline import Outline
from flow.stages.polygons import extent

_LEAST_BODY = 5  # pixels in the picture; less cannot be read
_SEEN_BODY = 8  # pixels in a view, from which a detector can be relied on
_NEAR_ENOUGH = 0.55  # a view at this scale loses little that can be read
_EDGE = 32  # step in brightness across two pixels
_POOL = 4  # columns that count as one
_DENSE = 0.25  # share of a row's pixels that are on upright edges
_CLEAR = 0.2  # the most of a row's steps that the space above and below it may have
_LIKELY = 0.6  # a score below which a mark is texture
_ROUNDS = 4


class Row(NamedTuple):
    """What looks like some words."""

    box: Box
    body: float
    """The height of small letters without their ascenders, or of capitals."""

    @property
    def polygon(self) -> Polygon:
        """About the outline that a detector would give it, if it is level."""
        left, top, right, bottom = self.box
        high, low = (top + bottom) / 2 + np.array([-self.body, self.body])
        return np.array([(left, high), (right, high), (right, low), (left, low)], np.float32)


def fine_rows(pixels: Pixels, scale: float) -> list[Row]:
    """The rows that are too low to be seen at `scale`.

    A word is a band of close upright edges with clear space above and below. Foliage and gravel
    have no such space, and wires and ledges no such edges.
    """
    if scale >= _NEAR_ENOUGH or min(pixels.shape[:2]) < 2 * _POOL:
        return []
    grey = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    width = (grey.shape[1] - 2) // _POOL * _POOL
    steps = cv2.absdiff(grey[:, 2 : width + 2], grey[:, :width])
    edges = cv2.threshold(steps, _EDGE, _POOL, cv2.THRESH_BINARY)[1]
    counts = cv2.resize(edges, (width // _POOL, len(grey)), interpolation=cv2.INTER_AREA)
    bands = cv2.morphologyEx(np.minimum(counts, 1), cv2.MORPH_CLOSE, np.ones((1, 3), np.uint8))
    bands = cv2.morphologyEx(bands, cv2.MORPH_OPEN, np.ones((3, 5), np.uint8))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(bands, connectivity=4)
    bodies, lengths = stats[:, 4] / stats[:, 2].clip(1), stats[:, 2] * _POOL
    fits = (bodies >= _LEAST_BODY) & (bodies * scale < _SEEN_BODY) & (lengths > 2.2 * bodies)
    fits &= stats[:, 3] < 2 * bodies + 0.2 * lengths
    rows = []
    for label in np.flatnonzero(fits[1:]) + 1:
        x, y, across, down = stats[label, :4].tolist()
        place = np.s_[y : y + down, x : x + across]
        band = labels[place] == label
        row = Row((x * _POOL, y, (x + across) * _POOL, y + down), float(bodies[label]))
        if counts[place][band].mean() >= _DENSE * _POOL and _stands_clear(row, band, steps):
            rows.append(row)
    return rows


def _stands_clear(row: Row, band: NDArray[np.bool_], steps: cv2.typing.MatLike) -> bool:
    """Whether there is a smooth lane on each side of a band, however it slopes."""
    left, top, right, bottom = row.box
    band = band.repeat(_POOL, axis=1)
    away = np.arange(1, row.body + 1, dtype=int)[:, None]
    sides = top + band.argmax(axis=0) - away, bottom - 1 - band[::-1].argmax(axis=0) + away
    lanes = steps[np.clip(sides, 0, len(steps) - 1), np.arange(left, right)]
    inset = min(2 * _POOL, (right - left) // 5)  # the sides of a label cross the lanes
    lanes = lanes[..., inset:-inset].mean(axis=2)
    return bool(lanes.min(axis=1).max() < _CLEAR * steps[top:bottom, left:right][band].mean())


def look_closer(detector: Detector, pixels: Pixels, rows: list[Row]) -> list[Outline]:
    """The outlines around some rows. A line that a window cuts short gets a wider one."""
    size = (pixels.shape[1], pixels.shape[0])
    found: list[Outline] = []
    wanted = [Row(box_around(row.polygon, 6 * row.body, 2.5 * row.body), row.body) for row in rows]
    for rounds_left in reversed(range(_ROUNDS)):
        windows, wanted = _windows(wanted, size), []
        for box, body in windows:
            for outline in _detect(detector, pixels, box, body):
                length, height = extent(outline.polygon)
                if length < 1.5 * height or height > 5 * body:  # left to the views of the whole
                    continue
                needed = clipped(box_around(outline.polygon, 0.5 * height, -0.1 * height), size)
                if not rounds_left or _holds(box, needed):
                    found.append(outline)
                else:
                    room = max(4 * height, length), 1.5 * height
                    wanted.append(Row(box_around(outline.polygon, *room), body))
    return found


def _windows(wanted: list[Row], size: tuple[int, int]) -> list[Row]:
    """Few boxes that hold those that are wanted, each with the body of its smaller print."""
    return [
        Row(box, float(np.quantile([row.body for row in wanted if meet(row.box, box)], 0.1)))
        for box in merged([clipped(row.box, size) for row in wanted], CALL_PIXELS)
    ]


def _detect(detector: Detector, pixels: Pixels, box: Box, body: float) -> list[Outline]:
    left, top, right, bottom = box
    corner = np.array([left, top], np.float32)
    outlines = find_lines(detector, pixels[top:bottom, left:right], _SEEN_BODY / max(body, 7))
    return [each.mapped(lambda p: p + corner) for each in outlines if each.score > _LIKELY]


def _holds(outer: Box, inner: Box) -> bool:
    return bool((np.subtract(inner, outer) * (1, 1, -1, -1) >= 0).all())
