"""The two loops over pixels: which strokes are new, and which ink has changed."""

import numpy as np
from numpy.typing import NDArray

from flow.stages.video.native import Kernel

_CELL_BITS = 3
CELL = 1 << _CELL_BITS
"""Side of the gate's cells, in pixels of the plane."""

ALL, STEADY = range(2)
"""The gate's counts: all new strokes, and those that stand still."""

_FAINT, _STRONG = 20, 56  # steps in brightness across two pixels
_WIDEST = 12  # pixels across a stroke, or between two

LOST, ERASED, GAINED = range(3)
"""A line's counts: ink that no longer shows; ink that has darkened; and new ink."""

INKED, BLANK = 1, 2
"""What a pixel of a line's patch may be: ink, or a place where ink would belong to the line."""

PATCH, LOOSE, FLOOR, GROUND = range(4)
"""A patch's layers: brightness; the most that it could be, given the error in its place; the
darkest nearby; and what it would be without thin bright strokes."""


@Kernel
def count_strokes(
    plane: NDArray[np.uint8],
    seen: NDArray[np.uint8],
    moved: NDArray[np.uint8],
    neighbour: NDArray[np.uint8],
    height: int,
    width: int,
    counts: NDArray[np.uint8],
    marks: NDArray[np.uint8],
) -> None:
    """Add each cell's new edges of strokes to `counts`, (2, rows, columns). Strong ones count two.

    A row through text crosses edges that rise and fall in turn, close together and of like height.
    From the third of such a run on, an edge counts if neither `seen` nor `moved` has much the same
    one within a pixel. It is steady if `neighbour` has it in the very same place, and then its
    weight is also put in `marks`. All five pictures are (height, width).
    """
    columns = (width + CELL - 1) >> _CELL_BITS
    cells = columns * ((height + CELL - 1) >> _CELL_BITS)
    for y in range(1, height - 1):
        most = np.uint8(0)
        for at in range(np.uint64(y * width), np.uint64((y + 1) * width)):
            most = max(most, np.uint8(max(plane[at], seen[at]) - min(plane[at], seen[at])))
        if most <= _FAINT // 5:
            continue  # `seen` has every edge of this row
        run, last, last_x = 0, np.int32(0), 0
        for x in range(2, width - 2):
            at = y * width + x
            step = np.int32(plane[at + 1]) - np.int32(plane[at - 1])
            if abs(step) < _FAINT:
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
                    if 5 * step * was >= least or 5 * step * came >= least:
                        is_old = True
            if is_old:
                continue
            cell = (y >> _CELL_BITS) * columns + (x >> _CELL_BITS)
            weight = 2 if abs(step) >= _STRONG else 1
            counts[ALL * cells + cell] += weight
            # One side of a caption's edge may be the picture behind it, which is free to change.
            left = abs(np.int32(neighbour[at - 1]) - np.int32(plane[at - 1]))
            right = abs(np.int32(neighbour[at + 1]) - np.int32(plane[at + 1]))
            if 8 * min(left, right) <= abs(step) and 3 * max(left, right) <= abs(step):
                counts[STEADY * cells + cell] += weight
                marks[at] = weight


@Kernel
def count_ink(
    roles: NDArray[np.uint8],
    before: NDArray[np.uint8],
    now: NDArray[np.uint8],
    height: int,
    width: int,
    contrast: int,
    level: int,
    drop: int,
    counts: NDArray[np.int32],
) -> None:
    """Add each column's changes of bright ink to `counts`, (3, width).

    `roles` is (height, width), and `before` and `now` are (4, height, width) layers. Ink is above
    `level`, and stands out by more than half of `contrast`. A change is one of more than `drop`.
    """
    size = height * width
    for y in range(height):
        for x in range(width):
            at = y * width + x
            if roles[at] == INKED:
                old, new = np.int32(before[at]), np.int32(now[LOOSE * size + at])
                erased = old - new > drop
                # On a background as bright as itself, ink goes without darkening.
                faded = 3 * (new - now[FLOOR * size + at]) < min(
                    old - before[FLOOR * size + at], contrast
                )
                counts[LOST * width + x] += erased or faded
                counts[ERASED * width + x] += erased
            elif roles[at] == BLANK:
                old, new = np.int32(before[LOOSE * size + at]), np.int32(now[at])
                is_ink = new > level and 2 * (new - now[GROUND * size + at]) > contrast
                counts[GAINED * width + x] += is_ink and new - old > drop
