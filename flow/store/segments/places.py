"""What filters ask of a line: its kind, and where and how large it is in its picture."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow.index.moments import are_scrolling
from flow.numeric.centrelines import Centrelines

PLACE = np.dtype([("kind", "u1"), ("x", "<u2"), ("y", "<u2"), ("height", "<u2")])
"""A line's kind as in `HEAD`, and its centre and height as `steps` of its source's size."""

_STEPS = 4000  # so that a quarter, a tenth or a hundredth of the picture is a whole number


def steps(shares: ArrayLike) -> NDArray[np.uint16]:
    """Shares of a picture's width or height, as they are stored."""
    return np.rint(np.clip(np.nan_to_num(shares), 0, 1) * _STEPS).astype(np.uint16)


def places_of(
    heads: NDArray[np.void], points: NDArray[np.float32], sizes: ArrayLike
) -> NDArray[np.void]:
    """The places of some lines, given the width and height of each one's source, or of all."""
    lines = Centrelines.of(heads["points"], points, np.zeros(len(heads), bool))
    centres = lines.at(np.arange(len(heads)), 0.5)
    window = (heads["left"] + heads["right"]) / 2  # a ticker is wherever it passes through
    width, height = np.maximum(np.reshape(sizes, (-1, 2)), 1).T
    places = np.empty(len(heads), PLACE)
    places["kind"] = heads["kind"]
    places["x"] = steps(np.where(are_scrolling(heads), window, centres.real) / width)
    places["y"], places["height"] = steps(centres.imag / height), steps(lines.heights / height)
    return places
