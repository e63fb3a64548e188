"""The two loops over pixels: which edges are new, and which ink has changed."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

CELL = 8
"""Side of the gate's cells, in pixels of the plane."""

STRONG, FAINT = 56, 18
"""Steps in brightness, across two pixels, that make a strong and a faint edge."""

RISING, FALLING, NEW, EDGES = range(4)
"""The gate's counts: new strong edges each way, all new edges, and all edges."""


@njit(cache=True, nogil=True, inline="always")
def _has_edge(plane: NDArray[np.uint8], y: int, x: int, step: int) -> bool:
    """Whether the plane has much the same edge within a pixel of x, y."""
    for row in (y, y - 1, y + 1):
        for column in (x, x - 1, x + 1):
            other = np.int32(plane[row, column + 1]) - np.int32(plane[row, column - 1])
            if 5 * other * step >= 3 * step * step:
                return True
    return False


@njit(cache=True, nogil=True)
def count_edges(
    plane: NDArray[np.uint8],
    seen: NDArray[np.uint8],
    moved: NDArray[np.uint8],
    counts: NDArray[np.float32],
) -> None:
    """Add each cell's upright edges to `counts`, (4, rows, columns).

    An edge is new if it is in neither `seen` nor `moved`. All three are (height, width).
    """
    height, width = plane.shape
    for y in range(1, height - 1):
        row = y // CELL
        for x in range(2, width - 2):
            step = np.int32(plane[y, x + 1]) - np.int32(plane[y, x - 1])
            if abs(step) < FAINT:
                continue
            column = x // CELL
            counts[EDGES, row, column] += 1
            if _has_edge(seen, y, x, step) or _has_edge(moved, y, x, step):
                continue
            counts[NEW, row, column] += 1
            if abs(step) >= STRONG:
                counts[RISING if step > 0 else FALLING, row, column] += 1


@njit(cache=True, nogil=True)
def vanished_ink(
    ink: NDArray[np.bool_],
    before: NDArray[np.uint8],
    after: NDArray[np.uint8],
    drop: float,
    span: int,
) -> tuple[int, int]:
    """Pixels of bright `ink` that darkened by `drop`: in all, and the most in `span` columns."""
    height, width = ink.shape
    columns = np.zeros(width, np.int32)
    for y in range(height):
        for x in range(width):
            if ink[y, x] and np.int32(before[y, x]) - np.int32(after[y, x]) > drop:
                columns[x] += 1
    total = running = most = 0
    for x in range(width):
        total += columns[x]
        running += columns[x] - (columns[x - span] if x >= span else 0)
        most = max(most, running)
    return total, most
