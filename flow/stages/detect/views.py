"""Show the detector a picture at another scale."""

from dataclasses import dataclass

import cv2
import numpy as np

from flow.lines import Pixels, Polygon
from flow.models.detector import MULTIPLE, Detector
from flow.models.weights import DetectorName
from flow.stages.detect.guides import forwards
from flow.stages.detect.lines import find_lines, resized
from flow.stages.outline import Outline

_LEAST_SIDE = 64  # with less room around it, the detector takes a line for loose letters
_EVEN_SIDE, _EVEN_REACH = 256, (25, 25)  # pixels of an evened picture; what counts as near in it


@dataclass(frozen=True)
class View:
    """One pass of a detector."""

    side: int
    """The picture is resized to the area of a square with this side."""
    least: float = 0.0
    """The smallest factor by which it is resized."""
    most: float = 2.0
    """The largest factor by which it is resized."""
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


def evened(pixels: Pixels) -> Pixels:
    """A small grey copy with the same brightness and contrast all over, and so without glare.

    The picture may be its brightness alone.
    """
    size = np.array(pixels.shape[1::-1])
    width, height = np.ceil(size * View(_EVEN_SIDE, most=1).scale(*size)).astype(int)
    small = resized(pixels, width, height)
    grey = (cv2.cvtColor(small, cv2.COLOR_RGB2GRAY) if small.ndim > 2 else small).astype(np.float32)

    def nearby(values: np.ndarray) -> np.ndarray:
        return cv2.blur(cv2.blur(values, _EVEN_REACH), _EVEN_REACH)

    grey -= nearby(grey)
    grey -= nearby(grey)  # once leaves the crown of a highlight
    grey = 128 + 50 * grey / (np.sqrt(nearby(grey**2).clip(0)) + 1)
    return np.asarray(cv2.cvtColor(grey.clip(0, 255).astype(np.uint8), cv2.COLOR_GRAY2RGB))
