"""Where a picture has strokes like those of text that were not there before."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.stages.boxes import Box
from flow.stages.video.blocks import BlockFrame, Luma
from flow.stages.video.kernels import ALL, CELL, STEADY, count_strokes

Cells = NDArray[np.bool_]
"""(rows, columns) of a picture's cells."""

_WORD = (3, 2)  # cells across and down: about two small letters
_PLAIN = 25  # a change of brightness
_ROOM = np.ones((3, 7), np.uint8)


@dataclass(frozen=True)
class Strokes:
    """For each cell that has any, the weight of the new strokes within a short word of it."""

    all: NDArray[np.integer]
    steady: NDArray[np.integer]
    marks: NDArray[np.uint8]
    """(height, width) the weight of each steady edge."""


class Level:
    """A frame's plane at one size, and what the detector last saw of it."""

    def __init__(self, frame: BlockFrame, shrink: int) -> None:
        self._shrink = shrink
        self.scale = frame.scale / shrink
        self._seen = np.zeros_like(self._reduced(frame.plane))
        self.shape = (-(-self._seen.shape[0] // CELL), -(-self._seen.shape[1] // CELL))

    def new_strokes(self, frame: BlockFrame, moved: Luma | None, ignored: Cells) -> Strokes | None:
        """Those that are neither seen nor in `moved`, a plane. None if there are none."""
        plane, neighbour = self._reduced(frame.plane), self._reduced(frame.neighbour_plane)
        other = self._seen if moved is None else self._reduced(moved)
        return self._strokes(plane, self._seen, other, neighbour, ignored)

    def passing_strokes(
        self, before: Luma, plane: Luma, neighbour: Luma, after: Luma
    ) -> Strokes | None:
        """Those of a plane that neither an earlier nor a later one has. None if there are none."""
        before, plane, neighbour, after = map(self._reduced, (before, plane, neighbour, after))
        return self._strokes(plane, before, after, neighbour, self.cells_of([]))

    def _strokes(
        self, plane: Luma, seen: Luma, other: Luma, neighbour: Luma, ignored: Cells
    ) -> Strokes | None:
        counts = np.zeros((2, *self.shape), np.uint8)
        marks, (height, width) = np.zeros_like(plane), plane.shape
        count_strokes(plane, seen, other, neighbour, height, width, counts, marks)
        counts *= ~ignored
        if not counts.any():
            return None
        words = [cv2.boxFilter(c, cv2.CV_16S, _WORD, normalize=False) * (c > 0) for c in counts]
        return Strokes(words[ALL], words[STEADY], marks)

    def unseen_share(self, frame: BlockFrame) -> float:
        """How much of a frame is plainly not what the detector last saw there."""
        return float(np.mean(cv2.absdiff(self._reduced(frame.plane), self._seen) > _PLAIN))

    def note(self, frame: BlockFrame, box: Box) -> None:
        """The detector is about to see this box of the frame."""
        left, top, right, bottom = (round(side * self.scale) for side in box)
        self._seen[top:bottom, left:right] = self._reduced(frame.plane)[top:bottom, left:right]

    def cells_of(self, polygons: list[Polygon]) -> Cells:
        """The cells that some outlines in the frame touch."""
        cells = np.zeros(self.shape, np.uint8)
        for polygon in polygons:
            cv2.fillPoly(cells, [np.floor(polygon * (self.scale / CELL)).astype(np.int32)], [1])
        return cells.view(bool)

    def boxes(self, cells: Cells) -> list[Box]:
        """Boxes in the frame around clusters of cells, with the room that the detector needs."""
        if not cells.any():
            return []
        grown = cv2.dilate(cells.view(np.uint8), _ROOM)
        stats = cv2.connectedComponentsWithStats(grown)[2][1:, :4] * (CELL / self.scale)
        return [(int(x), int(y), int(x + w), int(y + h)) for x, y, w, h in stats]

    def outlines(self, strokes: Strokes, cells: Cells, most: int) -> list[Polygon]:
        """Level outlines in the frame around the strokes of the heaviest word-shaped clusters."""
        grown = cv2.dilate(cells.view(np.uint8), np.ones((1, 3), np.uint8))
        found = []
        for x, y, width, height in cv2.connectedComponentsWithStats(grown)[2][1:, :4] * CELL:
            top = max(0, y - CELL // 2)
            marks = strokes.marks[top : y + height + CELL // 2, x : x + width]
            profile = marks.sum(axis=1)
            rows = np.flatnonzero(4 * profile >= profile.max())
            columns = np.flatnonzero(marks[rows].sum(axis=0) > 2)
            tall = rows[-1] + 1 - rows[0]
            if len(columns) and np.ptp(columns) > tall > 3:
                # The first edges of a row never count, and nor do most ascenders and descenders.
                left, right = x + columns[0] - 0.8 * tall, x + columns[-1] + 0.5 * tall
                high, low = top + rows[0] - 0.45 * tall, top + rows[-1] + 1 + 0.45 * tall
                corners = [(left, high), (right, high), (right, low), (left, low)]
                found.append((int(profile.sum()), np.array(corners, np.float32) / self.scale))
        return [outline for _, outline in sorted(found, key=lambda item: -item[0])[:most]]

    def _reduced(self, plane: Luma) -> Luma:
        for _ in range(self._shrink.bit_length() - 1):
            half = [(side + 1) // 2 for side in plane.shape[::-1]]
            plane = np.asarray(cv2.resize(plane, half), np.uint8)
        return plane
