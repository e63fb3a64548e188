"""The eight ways in which stored pixels can lie relative to the picture that is shown."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

Box = tuple[int, int, int, int]
"""Left, top, right and bottom in pixels; right and bottom are just outside."""


class Orientation(NamedTuple):
    """What makes stored pixels upright, in the order in which it is done."""

    transpose: bool = False
    mirror: bool = False
    """Swap left and right."""
    flip: bool = False
    """Swap top and bottom."""

    @classmethod
    def from_exif(cls, value: object) -> "Orientation":
        """From an EXIF orientation; upright if that is not 1 to 8."""
        return cls(value in (5, 6, 7, 8), value in (2, 3, 6, 7), value in (3, 4, 7, 8))

    @classmethod
    def from_matrix(cls, matrix: Sequence[int]) -> "Orientation":
        """From a video's display matrix of nine numbers, to the nearest quarter turn."""
        a, b, _, c, d = matrix[:5]
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def size(self, width: int, height: int) -> tuple[int, int]:
        """The shown size of a stored one, and the reverse."""
        return (height, width) if self.transpose else (width, height)

    def upright(self, stored: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Turn an array of (height, width) or (height, width, 3), which may be overwritten."""
        pixels = np.asarray(cv2.transpose(stored)) if self.transpose else stored
        if self.mirror or self.flip:
            cv2.flip(pixels, -1 if self.mirror and self.flip else int(self.mirror), pixels)
        return np.asarray(pixels, np.uint8)

    def stored_box(self, box: Box, width: int, height: int) -> Box:
        """Where a box in a picture shown at this size lies before it is turned."""
        left, top, right, bottom = box
        if self.mirror:
            left, right = width - right, width - left
        if self.flip:
            top, bottom = height - bottom, height - top
        return (top, left, bottom, right) if self.transpose else (left, top, right, bottom)
