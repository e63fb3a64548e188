"""Cut a line out of a picture, and make it straight and upright."""

import cv2
import numpy as np

from flow.lines import LINE_HEIGHT, Pixels, Polygon

_MAX_WIDTH = 30_000  # OpenCV cannot remap more than 32,767 pixels a side


def edges(polygon: Polygon) -> tuple[Polygon, Polygon]:
    """The top and bottom edges, each (n, 2) in reading order."""
    n = len(polygon) // 2
    return polygon[:n], polygon[n:][::-1]


def from_edges(top: np.ndarray, bottom: np.ndarray) -> Polygon:
    """The inverse of `edges`."""
    return np.concatenate([top, bottom[::-1]]).astype(np.float32)


def extent(polygon: Polygon) -> tuple[float, float]:
    """Length along the centre line and mean height, in pixels."""
    top, bottom = edges(polygon)
    length = np.hypot(*np.diff(top + bottom, axis=0).T).sum() / 2
    return float(length), float(np.hypot(*(top - bottom).T).mean())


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
    stops = np.linspace(0, len(middle) - 1, count)
    return np.stack([np.interp(stops, np.arange(len(middle)), axis) for axis in middle.T], axis=1)


def rectify(pixels: Pixels, polygon: Polygon, stretch: float = 1.0) -> Pixels:
    """Unwarp the polygon to (LINE_HEIGHT, width, 3); `stretch` widens the letters."""
    length, height = extent(polygon)
    width = int(np.clip(length * stretch * LINE_HEIGHT / max(height, 1), 8, _MAX_WIDTH))
    patch, polygon = _patch(pixels, polygon, min(1.0, 1.5 * LINE_HEIGHT / max(height, 1)))
    knots = np.linspace(0, width, len(polygon) // 2)
    along = np.arange(width) + 0.5
    down = (np.arange(LINE_HEIGHT, dtype=np.float32)[:, None] + 0.5) / LINE_HEIGHT
    maps = []
    for axis in (0, 1):
        top, bottom = (np.interp(along, knots, e[:, axis]).astype("f4") for e in edges(polygon))
        maps.append(top - 0.5 + (bottom - top) * down)
    crop = cv2.remap(patch, maps[0], maps[1], cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(crop)


def _patch(pixels: Pixels, polygon: Polygon, scale: float) -> tuple[Pixels, Polygon]:
    """The pixels around a polygon, and the polygon in them. Shrinking first prevents aliasing."""
    size = np.array(pixels.shape[1::-1])
    low = np.clip(np.floor(polygon.min(axis=0)) - 2, 0, size - 1).astype(int)
    high = np.clip(np.ceil(polygon.max(axis=0)) + 2, low + 1, size).astype(int)
    patch = pixels[low[1] : high[1], low[0] : high[0]]
    scale = min(scale, _MAX_WIDTH / (high - low).max())
    wanted = np.maximum(1, np.rint((high - low) * scale)).astype(int)
    if scale < 1:
        patch = np.asarray(cv2.resize(patch, wanted.tolist(), interpolation=cv2.INTER_AREA))
    return patch, ((polygon - low) * wanted / (high - low)).astype(np.float32)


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
