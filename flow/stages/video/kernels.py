"""The two loops over pixels: which edges are new, and which ink has changed."""

import numpy as np
from numpy.typing import NDArray

from flow.stages.video.native import Kernel

_CELL_BITS = 3
CELL = 1 << _CELL_BITS
"""Side of the gate's cells, in pixels of the plane."""

STRONG, FAINT = 56, 18
"""Steps in brightness, across two pixels, that make a strong and a faint edge."""

NEW, RISING, FALLING = range(3)
"""The gate's counts: all new edges, and the strong ones each way."""

INK, LOST, ERASED, GAINED = range(4)
"""A template's counts: its ink; what no longer shows; what has darkened; and new ink."""

INKED, BLANK = 1, 2
"""What a template's pixel may be: ink, or a place where ink would belong to the line."""

PATCH, LOOSE, FLOOR, GROUND = range(4)
"""A patch's layers: brightness; the most that it could be, given the error in its place; the
darkest nearby; and what it would be without thin bright strokes."""


@Kernel
def count_edges(
    plane: NDArray[np.uint8],
    seen: NDArray[np.uint8],
    moved: NDArray[np.uint8],
    neighbour: NDArray[np.uint8],
    height: int,
    width: int,
    counts: NDArray[np.uint8],
) -> None:
    """Add each cell's new upright edges to `counts`, (rows, columns, 2, 3): all, and the steady.

    An edge is new unless `seen` or `moved` has much the same one within a pixel of it. It is
    steady if `neighbour` has it in the very same place. All four pictures are (height, width).
    """
    columns = (width + CELL - 1) >> _CELL_BITS
    for y in range(1, height - 1):
        for x in range(2, width - 2):
            at = y * width + x
            step = np.int32(plane[at + 1]) - np.int32(plane[at - 1])
            if abs(step) < FAINT:
                continue
            least = 3 * step * step
            if 5 * step * (np.int32(seen[at + 1]) - np.int32(seen[at - 1])) >= least:
                continue
            best = 0
            for down in range(3):
                for across in range(3):
                    near = at + (down - 1) * width + across - 1
                    best = max(best, step * (np.int32(seen[near + 1]) - np.int32(seen[near - 1])))
                    best = max(best, step * (np.int32(moved[near + 1]) - np.int32(moved[near - 1])))
            if 5 * best >= least:
                continue
            # One side of a caption's edge may be the picture behind it, which is free to change.
            left = abs(np.int32(neighbour[at - 1]) - np.int32(plane[at - 1]))
            right = abs(np.int32(neighbour[at + 1]) - np.int32(plane[at + 1]))
            is_steady = 8 * min(left, right) <= abs(step) and 4 * max(left, right) <= abs(step)
            cell = 6 * ((y >> _CELL_BITS) * columns + (x >> _CELL_BITS))
            for first in range(cell, cell + 3 + 3 * is_steady, 3):
                counts[first + NEW] += 1
                counts[first + (RISING if step > 0 else FALLING)] += abs(step) >= STRONG


@Kernel
def count_ink(
    roles: NDArray[np.uint8],
    before: NDArray[np.uint8],
    now: NDArray[np.uint8],
    height: int,
    width: int,
    contrast: int,
    level: int,
    counts: NDArray[np.int32],
) -> None:
    """Add each column's changes of bright ink to `counts`, (4, width).

    `roles` is (height, width), and `before` and `now` are (4, height, width) layers. Ink is above
    `level`, and stands out by more than half of `contrast`.
    """
    size, drop = height * width, 2 * contrast // 5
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
                counts[INK * width + x] += 1
                counts[LOST * width + x] += erased or faded
                counts[ERASED * width + x] += erased
            elif roles[at] == BLANK:
                old, new = np.int32(before[LOOSE * size + at]), np.int32(now[at])
                is_ink = new > level and 2 * (new - now[GROUND * size + at]) > contrast
                counts[GAINED * width + x] += is_ink and new - old > drop
