"""Strips and windows: the form in which both classifiers see text, in training and in use."""

import string

import cv2
import numpy as np
from numpy.typing import NDArray

CHARACTERS = string.digits + string.ascii_lowercase + string.ascii_uppercase
GARBAGE = len(CHARACTERS)
"""The class of a window that frames no character: background, a part of one, or parts of two."""
CLASSES = GARBAGE + 1

HEIGHT = 32
"""Pixel rows of a strip."""
ROWS = 4
"""A window's border is given by its x in this many equal bands of the strip, top first."""

Floats = NDArray[np.float32]
Windows = NDArray[np.float32]
"""(n, 2, ROWS) x of the left and of the right border of each window, in strip pixels."""

_NEIGHBOURHOOD = (49, 33)
_NOISE = 3.0  # grey levels; keeps flat areas from being amplified
_STANDARD_ERRORS = 2.0


def normalise(grey: Floats) -> Floats:
    """Give each neighbourhood of a (height, width) image, 0 to 255, mean 0 and deviation 1."""
    centred = grey - cv2.blur(grey, _NEIGHBOURHOOD, borderType=cv2.BORDER_REFLECT)
    variance = cv2.blur(centred * centred, _NEIGHBOURHOOD, borderType=cv2.BORDER_REFLECT)
    return (centred / np.sqrt(np.abs(variance) + _NOISE**2)).astype(np.float32, copy=False)


def steady(strips: Floats) -> Floats:
    """The mean of (frames, HEIGHT, width) grey levels, without the traces of what moved.

    A few frames leave blotches of a moving background, which `normalise` would make as bold as
    letters. So each pixel gives up as much of its difference from the background around it as its
    own changes can explain. What stands still gives up nothing.
    """
    mean, variance = strips.mean(axis=0), strips.var(axis=0)
    if not variance.any():
        return mean
    weighted, weights = (cv2.blur(x, _NEIGHBOURHOOD) for x in (mean * variance, variance))
    doubt = _STANDARD_ERRORS * np.sqrt(variance / (len(strips) - 1))
    background = weighted / np.maximum(weights, 1e-6)
    return np.clip(background, mean - doubt, mean + doubt).astype(np.float32)


def upright_windows(lefts: NDArray, rights: NDArray) -> Windows:
    """Windows with straight vertical borders."""
    return np.repeat(np.stack([lefts, rights], axis=1)[:, :, None], ROWS, 2).astype(np.float32)


def chunks(windows: Windows) -> list[Windows]:
    """The windows in groups whose features fit the cache, however long the strip."""
    return np.array_split(windows, len(windows) // 1024 + 1)


def spans(windows: Windows) -> Floats:
    """(n, 2) mean x of each window's left and right border."""
    return windows.mean(axis=2)


def aspects(windows: Windows) -> Floats:
    """(n,) width over height of each window."""
    return (windows[:, 1] - windows[:, 0]).mean(axis=1) / HEIGHT
