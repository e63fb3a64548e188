"""Measure, turn and pad the polygon of a line."""

from itertools import pairwise, starmap
from math import dist

import numpy as np

from flow.lines import Polygon


def edges(polygon: Polygon) -> tuple[Polygon, Polygon]:
    """The top and bottom edges, each (n, 2) in reading order."""
    n = len(polygon) // 2
    return polygon[:n], polygon[n:][::-1]


def from_edges(top: np.ndarray, bottom: np.ndarray) -> Polygon:
    """The inverse of `edges`."""
    return np.concatenate([top, bottom[::-1]]).astype(np.float32)


def extent(polygon: Polygon) -> tuple[float, float]:
    """Length along the centre line and mean height, in pixels."""
    points = polygon.tolist()  # so few that NumPy's calls would cost more than the sums
    pairs = list(zip(points[: len(points) // 2], reversed(points), strict=False))
    doubled = [(top[0] + bottom[0], top[1] + bottom[1]) for top, bottom in pairs]
    length = sum(starmap(dist, pairwise(doubled))) / 2
    return length, sum(starmap(dist, pairs)) / len(pairs)


def turned(polygon: Polygon) -> Polygon:
    """The same line, read upside down."""
    return np.roll(polygon, len(polygon) // 2, axis=0)


def mirrored(polygon: Polygon) -> Polygon:
    """The same line, read in a mirror."""
    return from_edges(*(edge[::-1] for edge in edges(polygon)))


def padded(polygon: Polygon, along: float, across: float) -> Polygon:
    """The line with room added at each end, and above and below, in units of its height."""
    top, bottom = edges(polygon)
    down = (bottom - top) * across
    shift = np.zeros_like(top)
    for end, inner in ((0, 1), (-1, -2)):
        outwards = top[end] + bottom[end] - top[inner] - bottom[inner]
        shift[end] = outwards / max(np.hypot(*outwards), 1e-6) * np.hypot(*(top - bottom)[end])
    return from_edges(top - down + shift * along, bottom + down + shift * along)


def centre_line(polygon: Polygon, count: int) -> np.ndarray:
    """(count, 2) points from one end of the line to the other."""
    middle = np.add(*edges(polygon)) / 2
    stops = np.arange(count) * ((len(middle) - 1) / (count - 1))
    before = np.minimum(stops.astype(int), len(middle) - 2)
    return middle[before] + (stops - before)[:, None] * (middle[before + 1] - middle[before])


def bounds(polygon: Polygon) -> tuple[float, float, float, float]:
    """Left, top, right and bottom."""
    across, down = polygon.T.tolist()
    return min(across), min(down), max(across), max(down)
