"""Cut a line out of a picture, and make it straight and upright."""

from math import ceil, floor

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import LINE_HEIGHT, Pixels, Polygon
from flow.numeric.compiled import compiled
from flow.stages.detect.lines import resized
from flow.stages.polygons import bounds, extent

_MAX_WIDTH = 30_000  # OpenCV cannot remap more than 32,767 pixels a side


def rectify(pixels: Pixels, polygon: Polygon, stretch: float = 1.0) -> Pixels:
    """Unwarp the polygon to (LINE_HEIGHT, width, 3); `stretch` widens the letters."""
    length, height = extent(polygon)
    width = int(min(max(length * stretch * LINE_HEIGHT / max(height, 1), 8), _MAX_WIDTH))
    patch, polygon = _patch(pixels, polygon, min(1.0, 1.5 * LINE_HEIGHT / max(height, 1)))
    across, down = _sources(np.ascontiguousarray(polygon, np.float32), width)
    crop = cv2.remap(patch, across, down, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(crop)


@compiled
def _sources(polygon: Polygon, width: int) -> NDArray[np.float32]:
    """(2, LINE_HEIGHT, width) the x and the y from which each pixel of a crop comes."""
    maps, last = np.empty((2, LINE_HEIGHT, width), np.float32), len(polygon) // 2 - 1
    tops, depths = np.empty(width, np.float32), np.empty(width, np.float32)
    for axis in range(2):
        for x in range(width):
            stop = (x + 0.5) * last / width
            k = int(stop)
            top = polygon[k, axis] + (stop - k) * (polygon[k + 1, axis] - polygon[k, axis])
            first, second = polygon[-1 - k, axis], polygon[-2 - k, axis]
            tops[x], depths[x] = top - 0.5, first + (stop - k) * (second - first) - top
        for y in range(LINE_HEIGHT):
            share = np.float32((y + 0.5) / LINE_HEIGHT)
            for x in range(width):
                maps[axis, y, x] = tops[x] + depths[x] * share
    return maps


def _patch(pixels: Pixels, polygon: Polygon, scale: float) -> tuple[Pixels, Polygon]:
    """The pixels around a polygon, and the polygon in them. Shrinking first prevents aliasing."""
    (left, top, right, bottom), (rows, columns) = bounds(polygon), pixels.shape[:2]
    x, y = min(max(floor(left) - 2, 0), columns - 1), min(max(floor(top) - 2, 0), rows - 1)
    patch = pixels[y : max(ceil(bottom) + 2, y + 1), x : max(ceil(right) + 2, x + 1)]
    size, polygon = patch.shape[1::-1], polygon - np.array((x, y), np.float32)
    if (scale := min(scale, _MAX_WIDTH / max(size))) >= 1:
        return patch, polygon
    wanted = [max(1, round(side * scale)) for side in size]
    return resized(patch, *wanted), (polygon * wanted / size).astype(np.float32)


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
