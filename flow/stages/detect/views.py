"""Show the detector a picture at another scale and angle."""

from dataclasses import dataclass

import cv2
import numpy as np

from flow.lines import Pixels, Polygon
from flow.models.detector import Detector
from flow.models.weights import Size
from flow.stages.detect.guides import forwards
from flow.stages.detect.lines import find_lines, resized
from flow.stages.outline import Outline

_LEAST_SIDE = 64  # with less room around it, the detector takes a line for loose letters


@dataclass(frozen=True)
class View:
    """One pass of a detector."""

    detector: Size
    side: int
    """The picture is resized to the area of a square with this side..."""
    least: float = 0.0
    """...but by a factor of at least this..."""
    most: float = 2.0
    """...and at most this."""
    degrees: float = 0.0
    """The detector follows level text best, so turning brings other parts of an arc into reach."""
    squeeze: float = 1.0
    """Width over height of a level view. Small text is lost for want of height, not of width."""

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
    if view.degrees:
        if size.max() > 4 * size.min():  # turned, a strip would be nearly all corners
            return []
        small = np.maximum(1, size * scale).astype(int)
        image, back = _turn(resized(pixels, *small), view.degrees)
        back, scale = back * (size / small)[:, None], 1.0
    else:
        x, y = np.ceil((_LEAST_SIDE / scale - size) / 2).clip(0).astype(int)
        image = np.pad(pixels, ((y, y), (x, x), (0, 0)), mode="edge") if x or y else pixels
        back = np.array([[1.0, 0, -x], [0, 1, -y]])
        if view.squeeze != 1:
            size += (2 * x, 2 * y)
            wanted = size * scale * view.squeeze ** np.array([0.5, -0.5])
            small = np.maximum(1, np.rint(wanted / 32)).astype(int) * 32
            image, scale = resized(image, *small), 1.0
            back[:, :2] *= size / small

    def placed(polygon: Polygon) -> Polygon:
        return forwards((polygon @ back[:, :2].T + back[:, 2]).astype(np.float32))

    return [outline.mapped(placed) for outline in find_lines(detector, image, scale)]


def _turn(image: Pixels, degrees: float) -> tuple[Pixels, np.ndarray]:
    """The image turned, less the tips of its corners, and the 2 x 3 transform back."""
    size = np.array(image.shape[1::-1])
    matrix = cv2.getRotationMatrix2D((size / 2).tolist(), degrees, 1)
    axes = np.abs(matrix[:, :2])
    canvas = np.ceil((0.6 * axes @ size + 0.4 * np.hypot(*(axes * size).T)) / 32).astype(int) * 32
    matrix[:, 2] += (canvas - size) / 2
    grey = cv2.mean(image)[:3]
    turned = cv2.warpAffine(image, matrix, canvas.tolist(), borderValue=grey)
    return np.asarray(turned), np.asarray(cv2.invertAffineTransform(matrix))
