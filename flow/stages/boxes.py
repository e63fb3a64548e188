"""Upright boxes in a picture or a frame, and how two lines lie to each other."""

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon

Box = tuple[int, int, int, int]
"""Left, top, right, bottom."""

Affine = NDArray[np.floating]
"""(3, 3) map of homogeneous x, y."""

MOSTLY = 0.5
"""The share of one line that must lie in another for it to be in that one's place."""


def shift(x: float, y: float) -> Affine:
    """The map that moves by x, y."""
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


def mapped(affine: Affine, points: NDArray[np.floating]) -> Polygon:
    """(n, 2) points after a map."""
    return (points @ affine[:2, :2].T + affine[:2, 2]).astype(np.float32)


def box_around(polygon: Polygon, across: float = 0.0, down: float = 0.0) -> Box:
    """A polygon's bounding box, with margins."""
    x, y = polygon.T.tolist()  # so few that NumPy's calls would cost more than the work
    return (
        int(min(x) - across),
        int(min(y) - down),
        int(max(x) + across) + 1,
        int(max(y) + down) + 1,
    )


def clipped(box: Box, size: tuple[int, int]) -> Box:
    """The part of a box that is in a frame; it may be empty."""
    width, height = size
    left, top = min(max(box[0], 0), width), min(max(box[1], 0), height)
    return left, top, max(left, min(box[2], width)), max(top, min(box[3], height))


def area(box: Box) -> int:
    """Pixels in a box."""
    return (box[2] - box[0]) * (box[3] - box[1])


def union(a: Box, b: Box) -> Box:
    """The box around two."""
    return min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])


def meet(a: Box, b: Box) -> bool:
    """Whether two boxes overlap."""
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def merged(boxes: list[Box], overhead: float) -> list[Box]:
    """Join boxes wherever one costs less than two, if each costs its area plus `overhead`."""
    done: list[Box] = []
    for box in sorted(boxes, key=area):
        while cheaper := [b for b in done if area(union(b, box)) <= area(b) + area(box) + overhead]:
            done.remove(cheaper[0])
            box = union(box, cheaper[0])
        done.append(box)
    return done


def shared(a: Polygon, b: Polygon) -> tuple[float, float]:
    """The shares of a and of b that lie in the other, going by their convex hulls."""
    if not meet(box_around(a), box_around(b)):
        return 0.0, 0.0
    first, second = cv2.convexHull(a), cv2.convexHull(b)
    common = max(0.0, cv2.intersectConvexConvex(first, second)[0])
    return common / max(cv2.contourArea(first), 1), common / max(cv2.contourArea(second), 1)


def uncovered(polygon: Polygon, others: list[Polygon]) -> float:
    """The share of a line's length along which none of the others lies."""
    along = polygon[len(polygon) // 2 - 1] - polygon[0]
    spots = np.linspace((polygon @ along).min(), (polygon @ along).max(), 50)
    covered = np.zeros(len(spots), bool)
    for other in others:
        covered |= (spots >= (other @ along).min()) & (spots <= (other @ along).max())
    return float(1 - covered.mean())
