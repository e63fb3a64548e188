"""Cut a line out of a picture, and make it straight and upright."""

from itertools import pairwise, starmap
from math import ceil, dist, floor

import cv2
import numpy as np

from flow.lines import LINE_HEIGHT, Pixels, Polygon

_MAX_WIDTH = 30_000  # OpenCV cannot remap more than 32,767 pixels a side
_DOWN = (np.arange(LINE_HEIGHT, dtype=np.float32)[:, None] + 0.5) / LINE_HEIGHT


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


def centre_line(polygon: Polygon, count: int, inset: float = 0.0) -> np.ndarray:
    """(count, 2) points from one end of the line to the other, less that share at each end."""
    middle = np.add(*edges(polygon)) / 2
    stops = (inset + np.arange(count) * ((1 - 2 * inset) / (count - 1))) * (len(middle) - 1)
    before = np.minimum(stops.astype(int), len(middle) - 2)
    return middle[before] + (stops - before)[:, None] * (middle[before + 1] - middle[before])


def bounds(polygon: Polygon) -> tuple[float, float, float, float]:
    """Left, top, right and bottom."""
    across, down = polygon.T.tolist()
    return min(across), min(down), max(across), max(down)


def rectify(pixels: Pixels, polygon: Polygon, stretch: float = 1.0) -> Pixels:
    """Unwarp the polygon to (LINE_HEIGHT, width, 3); `stretch` widens the letters."""
    length, height = extent(polygon)
    width = int(min(max(length * stretch * LINE_HEIGHT / max(height, 1), 8), _MAX_WIDTH))
    patch, polygon = _patch(pixels, polygon, min(1.0, 1.5 * LINE_HEIGHT / max(height, 1)))
    knots, along = np.arange(len(polygon) // 2), np.arange(width) + 0.5
    along *= knots[-1] / width
    maps = []
    for axis in (0, 1):
        top, bottom = (np.interp(along, knots, e[:, axis]).astype("f4") for e in edges(polygon))
        maps.append(top - 0.5 + (bottom - top) * _DOWN)
    crop = cv2.remap(patch, maps[0], maps[1], cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(crop)


def _patch(pixels: Pixels, polygon: Polygon, scale: float) -> tuple[Pixels, Polygon]:
    """The pixels around a polygon, and the polygon in them. Shrinking first prevents aliasing."""
    (left, top, right, bottom), (rows, columns) = bounds(polygon), pixels.shape[:2]
    x, y = min(max(floor(left) - 2, 0), columns - 1), min(max(floor(top) - 2, 0), rows - 1)
    patch = pixels[y : max(ceil(bottom) + 2, y + 1), x : max(ceil(right) + 2, x + 1)]
    size, polygon = patch.shape[1::-1], polygon - np.array((x, y), np.float32)
    if (scale := min(scale, _MAX_WIDTH / max(size))) >= 1:
        return patch, polygon
    wanted = [max(1, round(side * scale)) for side in size]
    patch = np.asarray(cv2.resize(patch, wanted, interpolation=cv2.INTER_AREA))
    return patch, (polygon * wanted / size).astype(np.float32)


def unstack(crop: Pixels) -> Pixels | None:
    """Stand upright, side by side, the letters of a downward crop of stacked text.

    None if the crop does not fall apart into separate letters.
    """
    grey = cv2.cvtColor(crop, cv2.COLOR_RGB2GRAY)
    ink = cv2.threshold(grey, 0, 1, cv2.THRESH_OTSU)[1] > 0
    core = ink[LINE_HEIGHT // 6 : -LINE_HEIGHT // 6]
    inked = (core != (ink.mean() > 0.5)).mean(axis=0) > 0.04
    runs = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2)
    runs = runs[np.diff(runs)[:, 0] > LINE_HEIGHT // 6]
    if len(runs) < 2:
        return None
    letters = []
    for first, last in runs:
        room = (last - first) // 7
        letter = np.rot90(crop[3:-3, max(0, first - room) : last + room], -1)
        width = max(8, letter.shape[1] * LINE_HEIGHT // letter.shape[0])
        letters.append(cv2.resize(letter, (width, LINE_HEIGHT), interpolation=cv2.INTER_CUBIC))
    return np.hstack(letters).astype(np.uint8)
