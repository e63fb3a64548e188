"""Decide where in a frame the detector has to look."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.stages.video.boxes import Affine, Box, area, clipped, merged
from flow.stages.video.effort import Effort
from flow.stages.video.kernels import CELL, EDGES, FALLING, NEW, RISING, count_edges
from flow.stages.video.shots import Shot

Cells = NDArray[np.bool_]
"""(rows, columns) of the plane's cells."""

_WORD = (3, 2)  # cells across and down: about two small letters
_STRONG_EDGES = 14  # each way, in that space
_FAINT_EDGES = 12
_DENSE_EDGES = 110  # as only small print and fine texture have
_CHEAP = 0.06  # faint changes over less of the frame than this are searched at once
_CALL_PIXELS = 4000  # what a call of the detector costs, in pixels of its input


@dataclass(frozen=True)
class Window:
    """A part of the frame to search, and the scale to search it at."""

    box: Box
    scale: float


class Gate:
    """Compares each sample with what the detector last saw in each place.

    Text is dense in strong edges that rise and fall. New edges of that kind are searched at once.
    Fainter ones are too where that is cheap, or where text has been; the rest wait a little.
    """

    def __init__(self, shot: Shot, effort: Effort) -> None:
        self._effort, self._size, self._scale = effort, shot.size, shot.scale
        self._shape = (-(-shot.plane.shape[0] // CELL), -(-shot.plane.shape[1] // CELL))
        self._seen = np.zeros_like(shot.plane)
        self._waiting_since = np.full(self._shape, np.inf)
        self._had_text = np.zeros(self._shape, bool)
        self._unsettled = np.ones(self._shape, bool)
        self._full_pass = -np.inf

    def windows(
        self,
        shot: Shot,
        previous: Shot | None,
        camera: Affine | None,
        known: list[Polygon],
        wanted: list[Box],
    ) -> list[Window]:
        """Where to search: not for the `known` lines' sake, and in every `wanted` box."""
        counts = self._count(shot, previous, camera)
        is_known = self._cells_of(known)
        self._had_text |= is_known
        counts[:, is_known] = 0
        words = [cv2.boxFilter(count, -1, _WORD, normalize=False) for count in counts]
        strong = (np.minimum(words[RISING], words[FALLING]) >= _STRONG_EDGES) & (counts[NEW] > 0)
        faint = (words[NEW] >= _FAINT_EDGES) & (counts[NEW] > 0)
        self._waiting_since[faint & np.isinf(self._waiting_since)] = shot.time
        waited = shot.time - self._waiting_since >= self._effort.faint_seconds - 0.25
        due = strong | (faint & (waited | self._had_text | (faint.mean() < _CHEAP)))

        changed = self._windows(self._boxes(due) + wanted, self._effort.scale)
        if shot.time - self._full_pass >= self._effort.full_pass_seconds - 0.25:
            changed = [Window((0, 0, *self._size), self._effort.scale * self._scale)]
        for window in changed:
            self._note(shot, window.box)
        return changed + self._settled(words, faint, camera)

    def _count(
        self, shot: Shot, previous: Shot | None, camera: Affine | None
    ) -> NDArray[np.float32]:
        moved = self._seen
        if previous is not None and camera is not None:
            on_plane = camera[:2] * (1, 1, self._scale)
            moved = cv2.warpAffine(previous.plane, on_plane, shot.plane.shape[::-1]).view(np.uint8)
        counts = np.zeros((4, *self._shape), np.float32)
        count_edges(shot.plane, self._seen, moved, counts)
        return counts

    def _settled(self, words: list[np.ndarray], faint: Cells, camera: Affine | None) -> list[Window]:
        """One closer look at fine detail that has come to rest, for the sake of small print."""
        stirring = cv2.dilate(faint.view(np.uint8), np.ones((3, 5), np.uint8)).view(bool)
        self._unsettled |= faint
        if camera is not None or self._effort.close_scale <= self._effort.scale:
            return []
        ready = self._unsettled & ~stirring & (words[EDGES] >= _DENSE_EDGES)
        self._unsettled &= stirring
        return self._windows(self._boxes(ready), self._effort.close_scale)

    def _windows(self, boxes: list[Box], scale: float) -> list[Window]:
        scale *= self._scale
        boxes = [box for box in (clipped(box, self._size) for box in boxes) if area(box)]
        boxes = merged(boxes, _CALL_PIXELS / scale**2)
        whole = (0, 0, *self._size)
        if sum(area(box) + _CALL_PIXELS / scale**2 for box in boxes) > 0.85 * area(whole):
            boxes = [whole]
        return [Window(box, scale) for box in boxes]

    def _boxes(self, cells: Cells) -> list[Box]:
        """Boxes around clusters of cells, with the room that the detector needs."""
        grown = cv2.dilate(cells.view(np.uint8), np.ones((3, 5), np.uint8))
        stats = cv2.connectedComponentsWithStats(grown)[2][1:, :4] * (CELL / self._scale)
        return [(int(x), int(y), int(x + w), int(y + h)) for x, y, w, h in stats]

    def _cells_of(self, polygons: list[Polygon]) -> Cells:
        cells = np.zeros(self._shape, np.uint8)
        for polygon in polygons:
            corners = np.floor(polygon * (self._scale / CELL)).astype(np.int32)
            cv2.fillPoly(cells, [corners], [1])
        return cells.view(bool)

    def _note(self, shot: Shot, box: Box) -> None:
        """The detector is about to see this box."""
        left, top, right, bottom = (round(side * self._scale) for side in box)
        self._seen[top:bottom, left:right] = shot.plane[top:bottom, left:right]
        rows, columns = (slice(a // CELL, -(-b // CELL)) for a, b in ((top, bottom), (left, right)))
        self._waiting_since[rows, columns] = np.inf
        if box == (0, 0, *self._size):
            self._full_pass = shot.time
