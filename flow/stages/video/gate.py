"""Decide where in a frame the detector has to look."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.stages.video.boxes import Box, area, clipped, merged
from flow.stages.video.effort import Effort
from flow.stages.video.kernels import CELL, FALLING, NEW, RISING, count_edges
from flow.stages.video.shots import Luma, Shot

Cells = NDArray[np.bool_]
"""(rows, columns) of the plane's cells."""

CALL_PIXELS = 6000
"""What a call of the detector costs, in pixels of its input."""

_WORD = (3, 2)  # cells across and down: about two small letters
_STRONG_EDGES = 14  # each way, in that space
_FAINT_EDGES = 16
_DENSE_EDGES = 90  # as only print and fine texture have
_CHEAP = 0.03  # share of the frame that is searched without further thought
_CUT = 35  # mean change of brightness
_EARLY = 0.25  # seconds by which a sample may come before its time
_ROOM = np.ones((3, 5), np.uint8)


@dataclass(frozen=True)
class Window:
    """A part of the frame to search, and the scale to search it at."""

    box: Box
    scale: float


class _Edges:
    """The cells in which new edges are like text: many, or strong and going both ways."""

    def __init__(self, counts: NDArray[np.uint8]) -> None:
        self.words = cv2.boxFilter(np.ascontiguousarray(counts), cv2.CV_16S, _WORD, normalize=False)
        self.any: Cells = counts[..., NEW] > 0
        both_ways = np.minimum(self.words[..., RISING], self.words[..., FALLING])
        self.strong: Cells = self.any & (both_ways >= _STRONG_EDGES)
        self.faint: Cells = self.any & (self.words[..., NEW] >= _FAINT_EDGES)


class Gate:
    """Compares each sample with what the detector last saw in each place.

    New edges that stand still, as a caption's do, are searched at once. So are any where text has
    been. Those that move are mostly not text, and wait for the next sweep.
    """

    def __init__(self, shot: Shot, effort: Effort) -> None:
        self._effort, self._size, self._scale = effort, shot.size, shot.scale
        self._shape = (-(-shot.plane.shape[0] // CELL), -(-shot.plane.shape[1] // CELL))
        self._seen = np.zeros_like(shot.plane)
        self._had_text = np.zeros(self._shape, bool)
        self._detail: NDArray[np.integer] | None = None
        self._swept = self._previous = shot
        self._full_pass = -np.inf

    def windows(
        self, shot: Shot, known: list[Polygon], wanted: list[Box], must_sweep: bool
    ) -> list[Window]:
        """Where to search: not for the `known` lines' sake, and in every `wanted` box."""
        effort, is_known = self._effort, self._cells_of(known)
        self._had_text |= is_known
        sweeps = must_sweep or shot.time - self._swept.time >= effort.sweep_seconds - _EARLY
        is_full = shot.time - self._full_pass >= effort.full_pass_seconds + _EARLY
        sweeps = sweeps or is_full or self._is_cut(shot)
        due = self._due(shot, self._seen, is_known, sweeps)
        if due.mean() > _CHEAP and not is_full:
            if (camera := shot.camera_since(self._swept)) is not None:
                on_plane = camera[:2] * (1, 1, self._scale)
                moved = cv2.warpAffine(self._swept.plane, on_plane, shot.plane.shape[::-1])
                due = self._due(shot, moved.view(np.uint8), is_known, sweeps)
        boxes = [(0, 0, *self._size)] if is_full else self._boxes(due) + wanted
        windows = self._windows(boxes)
        for window in windows:
            self._note(shot, window.box)
        self._previous, self._swept = shot, shot if sweeps else self._swept
        return windows

    def unexplained(self, found: list[Polygon]) -> list[Box]:
        """Where the sample has new, steady, fine detail that the lines `found` do not explain."""
        if self._detail is None:
            return []
        is_text = self._cells_of(found)
        explained = cv2.dilate(is_text.view(np.uint8), _ROOM[:, 1:4]).view(bool)
        detail = np.where(explained, 0, self._detail)
        share = self._effort.close_share * (1 + 50 * is_text.mean())
        least = max(_DENSE_EDGES, np.quantile(detail, max(0.0, 1 - share)))
        # Print comes in rows, and a lone cell is not worth a call.
        rows = cv2.morphologyEx((detail > least).view(np.uint8), cv2.MORPH_OPEN, _ROOM[:1, :3])
        return [clipped(box, self._size) for box in self._boxes(rows.view(bool))]

    def _due(self, shot: Shot, moved: Luma, is_known: Cells, sweeps: bool) -> Cells:
        counts = np.zeros((*self._shape, 2, 3), np.uint8)
        height, width = shot.plane.shape
        count_edges(shot.plane, self._seen, moved, shot.neighbour_plane, height, width, counts)
        counts[is_known] = 0
        self._detail = None
        if counts.sum() < _FAINT_EDGES:
            return np.zeros(self._shape, bool)
        new, steady = _Edges(counts[:, :, 0]), _Edges(counts[:, :, 1])
        if steady.words.max() > _DENSE_EDGES:
            self._detail = steady.words[..., NEW]
        due = steady.strong | steady.faint | (new.strong & self._had_text)
        if sweeps:
            due |= new.strong
        return due

    def _is_cut(self, shot: Shot) -> bool:
        change = cv2.norm(shot.plane, self._previous.plane, cv2.NORM_L1) / shot.plane.size
        return change > _CUT and shot.camera_since(self._previous) is None

    def _windows(self, boxes: list[Box]) -> list[Window]:
        scale = self._effort.scale * self._scale
        boxes = [box for box in (clipped(box, self._size) for box in boxes) if area(box)]
        boxes = merged(boxes, CALL_PIXELS / scale**2)
        whole = (0, 0, *self._size)
        if boxes and sum(area(box) + CALL_PIXELS / scale**2 for box in boxes) > 0.9 * area(whole):
            boxes = [whole]
        return [Window(box, scale) for box in boxes]

    def _boxes(self, cells: Cells) -> list[Box]:
        """Boxes around clusters of cells, with the room that the detector needs."""
        if not cells.any():
            return []
        grown = cv2.dilate(cells.view(np.uint8), _ROOM)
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
        if box == (0, 0, *self._size):
            self._full_pass = shot.time
