"""Where a picture has strokes like those of text that were not there before."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.numeric.compiled import compiled
from flow.stages.boxes import Box
from flow.stages.video.blocks import BlockFrame, Luma

Cells = NDArray[np.bool_]
"""(rows, columns) of a picture's cells."""

Strokes = NDArray[np.integer]
"""(2, rows, columns) the weight of ALL new strokes within a short word, and of the STEADY ones."""

CELL = 8
"""Side of the cells, in pixels of the plane."""

ALL, STEADY = range(2)
FAINT, STRONG = 20, 56  # steps in brightness across two pixels
_WIDEST = 12  # pixels across a stroke, or between two
_WORD = (3, 2)  # cells across and down: about two small letters


class Level:
    """A frame's plane at one size, and what the detector last saw of it."""

    def __init__(self, frame: BlockFrame, shrink: int) -> None:
        self._shrink = shrink
        self.scale = frame.scale / shrink
        self._seen = np.zeros_like(self._reduced(frame.plane))
        self.shape = (-(-self._seen.shape[0] // CELL), -(-self._seen.shape[1] // CELL))

    def new_strokes(
        self, frame: BlockFrame, neighbour: BlockFrame, old: Sequence[Luma], ignored: Cells
    ) -> Strokes:
        """Those that two `old` planes lack. What was last seen stands in for either."""
        planes = [self._reduced(plane) for plane in (frame.plane, neighbour.plane, *old)]
        plane, near, other, seen, *_ = *planes, self._seen, self._seen
        counts = np.zeros((2, *self.shape), np.uint8)
        flat = plane.ravel(), seen.ravel(), other.ravel(), near.ravel()
        _count_strokes(*flat, len(plane), plane.shape[1], counts.ravel())
        counts *= ~ignored
        words = [cv2.boxFilter(own, cv2.CV_16S, _WORD, normalize=False) for own in counts]
        return np.where(counts, words, 0)

    def unseen_share(self, frame: BlockFrame) -> float:
        """How much of a frame is plainly not what the detector last saw there."""
        return float(np.mean(cv2.absdiff(self._reduced(frame.plane), self._seen) > FAINT))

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
        grown = cv2.dilate(cells.view(np.uint8), np.ones((3, 2 * _WORD[0] + 1), np.uint8))
        stats = cv2.connectedComponentsWithStats(grown)[2][1:, :4] * (CELL / self.scale)
        return [(int(x), int(y), int(x + w), int(y + h)) for x, y, w, h in stats]

    def _reduced(self, plane: Luma) -> Luma:
        for _ in range(self._shrink.bit_length() - 1):
            half = [(side + 1) // 2 for side in plane.shape[::-1]]
            plane = np.asarray(cv2.resize(plane, half), np.uint8)
        return plane


@compiled
def _count_strokes(
    plane: Luma, seen: Luma, moved: Luma, neighbour: Luma, height: int, width: int, counts: Luma
) -> None:
    """Add each cell's new edges of strokes to `counts`, (2, rows, columns). Strong ones count two.

    A row through text crosses edges that rise and fall in turn, close together and of like height.
    From the third of such a run on, an edge counts if neither `seen` nor `moved` has much the same
    one within a pixel. It is steady if `neighbour` has it in the very same place.
    All arrays are flat, and the four pictures are `height` rows of `width`.
    """
    columns = -(-width // CELL)
    cells = columns * -(-height // CELL)
    for y in range(1, height - 1):
        most = np.uint8(0)
        for at in range(np.uint64(y * width), np.uint64((y + 1) * width)):
            most = max(most, np.uint8(max(plane[at], seen[at]) - min(plane[at], seen[at])))
        if most <= FAINT // 5:
            continue  # `seen` has every edge of this row
        run, last, last_x = 0, np.int32(0), 0
        for x in range(2, width - 2):
            at = y * width + x
            step = np.int32(plane[at + 1]) - np.int32(plane[at - 1])
            if abs(step) < FAINT:
                continue
            is_near = run > 0 and x - last_x <= _WIDEST
            if is_near and 5 * abs(step) < 2 * abs(last):
                continue  # the picture behind the text
            left = np.int32(plane[at]) - np.int32(plane[at - 2])
            right = np.int32(plane[at + 2]) - np.int32(plane[at])
            if step * (step - left) < 0 or step * (step - right) <= 0:
                continue  # not the steepest part of its slope
            turns = step * last < 0
            run = run + (1 if turns else 0) if is_near and 2 * abs(step) <= 5 * abs(last) else 1
            last, last_x = step, x
            least = 3 * step * step
            if run < 3 or not turns:
                continue
            if 5 * step * (np.int32(seen[at + 1]) - np.int32(seen[at - 1])) >= least:
                continue
            is_old = False
            for down in range(3):
                for across in range(3):
                    near = at + (down - 1) * width + across - 1
                    was = np.int32(seen[near + 1]) - np.int32(seen[near - 1])
                    came = np.int32(moved[near + 1]) - np.int32(moved[near - 1])
                    is_old |= bool(5 * step * was >= least or 5 * step * came >= least)
            if is_old:
                continue
            cell = y // CELL * columns + x // CELL
            weight = 2 if abs(step) >= STRONG else 1
            counts[ALL * cells + cell] += weight
            # One side of a caption's edge may be the picture behind it, which is free to change.
            left = abs(np.int32(neighbour[at - 1]) - np.int32(plane[at - 1]))
            right = abs(np.int32(neighbour[at + 1]) - np.int32(plane[at + 1]))
            if 8 * min(left, right) <= abs(step) and 3 * max(left, right) <= abs(step):
                counts[STEADY * cells + cell] += weight
