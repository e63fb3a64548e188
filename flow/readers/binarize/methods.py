"""The binarisers by name."""

from collections.abc import Callable

import cv2
import numpy as np

from flow.errors import UsageError
from flow.lines import Pixels
from flow.readers.binarize.graph_cut.cuts import graph_cut
from flow.readers.binarize.regression.options import regression
from flow.readers.binarize.strokes import Mask
from flow.readers.binarize.thresholds import otsu, sauvola

METHODS: dict[str, Callable[[Pixels], Mask]] = {
    "graph-cut": graph_cut,
    "regression": regression,
    "otsu": otsu,
    "sauvola": sauvola,
}

_MAX_PIXELS = 4_000_000  # the graph takes about 250 bytes a pixel
_LEAST_SIDE = 4


def binarize(pixels: Pixels, method: str = "graph-cut") -> Mask:
    """(height, width) True on the ink, whether the text is dark or light."""
    if method not in METHODS:
        raise UsageError(f"unknown method '{method}': choose from {', '.join(METHODS)}")
    height, width = pixels.shape[:2]
    if min(height, width) < _LEAST_SIDE or (pixels == pixels[0, 0]).all():
        return np.zeros((height, width), bool)
    if height * width <= _MAX_PIXELS or method in ("otsu", "sauvola"):
        return METHODS[method](np.ascontiguousarray(pixels))
    scale = (_MAX_PIXELS / (height * width)) ** 0.5
    size = [max(round(side * scale), _LEAST_SIDE) for side in (width, height)]
    small = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA).astype(np.uint8)
    return cv2.resize(METHODS[method](small).astype(np.uint8) * 255, (width, height)) > 127
