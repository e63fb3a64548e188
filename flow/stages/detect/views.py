"""Show the detector a picture at another scale."""

from dataclasses import dataclass

import numpy as np

from flow.lines import Pixels, Polygon
from flow.models.detector import MULTIPLE, Detector
from flow.models.weights import DetectorName
from flow.stages.detect.guides import forwards
from flow.stages.detect.lines import find_lines, resized
from flow.stages.outline import Outline

_LEAST_SIDE = 64  # with less room around it, the detector takes a line for loose letters


@dataclass(frozen=True)
class View:
    """One pass of a detector."""

    side: int
    """The picture is resized to the area of a square with this side..."""
    least: float = 0.0
    """...but by a factor of at least this..."""
    most: float = 2.0
    """...and at most this."""
    squeeze: float = 1.0
    """Width over height of the view. Small text is lost for want of height, not of width."""
    detector: DetectorName = "light"

    def scale(self, width: int, height: int) -> float:
        """The factor for a picture. A strip counts as a row of pictures, not as one large one."""
        short, long = sorted((width, height))
        return float(
            np.clip(self.side / (short * min(long, 2 * short)) ** 0.5, self.least, self.most)
        )


def look(detector: Detector, pixels: Pixels, view: View) -> list[Outline]:
    """The outlines in a view of the picture, in the picture's pixels."""
    size = np.array(pixels.shape[1::-1])
    scale = view.scale(*size)
    x, y = np.ceil((_LEAST_SIDE / scale - size) / 2).clip(0).astype(int)
    image = np.pad(pixels, ((y, y), (x, x), (0, 0)), mode="edge") if x or y else pixels
    step = np.ones(2)
    if view.squeeze != 1:
        size += (2 * x, 2 * y)
        wanted = size * scale * view.squeeze ** np.array([0.5, -0.5])
        small = np.maximum(1, np.rint(wanted / MULTIPLE)).astype(int) * MULTIPLE
        image, scale, step = resized(image, *small), 1.0, size / small

    def placed(polygon: Polygon) -> Polygon:
        return forwards(polygon - np.array((x, y), np.float32))

    return [outline.mapped(placed) for outline in find_lines(detector, image, scale, step)]
