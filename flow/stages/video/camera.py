"""How the picture as a whole moved between two frames."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.stages.boxes import Affine

_POINTS, _LEAST_POINTS = 48, 8
_QUALITY = 0.02  # of a point, against the best one's
_SIDE = 240  # of a square as large as the pictures that are compared


def camera_motion(
    before: NDArray[np.uint8], after: NDArray[np.uint8], reduction: float
) -> Affine | None:
    """The shift, turn and zoom between two frames; None for a still camera, or a cut.

    The pictures are the frames' brightness at `reduction` times their size.
    """
    scale = min(1.0, _SIDE / math.sqrt(before.size))
    if min(before.shape) * scale < 24:
        return None
    first, second = (cv2.resize(plane, None, fx=scale, fy=scale) for plane in (before, after))
    corners = cv2.goodFeaturesToTrack(cv2.pyrDown(first), _POINTS, _QUALITY, 7)
    if corners is None or len(corners) < _LEAST_POINTS:
        return None
    starts = corners * 2
    ends, status, _ = cv2.calcOpticalFlowPyrLK(
        first, second, starts, starts.copy(), winSize=(16, 16), criteria=(3, 10, _QUALITY)
    )
    found = status[:, 0] > 0
    if found.sum() < _LEAST_POINTS:
        return None
    fit, agree = cv2.estimateAffinePartial2D(
        starts[found], ends[found], ransacReprojThreshold=1.0, maxIters=100
    )
    if fit is None or len(np.unique(ends[found][agree > 0].round(), axis=0)) < _LEAST_POINTS:
        return None
    if np.abs(cv2.transform(starts, fit) - starts).max() < scale / 2:  # of the plane's pixels
        return None
    motion = np.vstack([fit, [0, 0, 1]])
    motion[:2, 2] /= scale * reduction
    return motion
