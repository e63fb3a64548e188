"""How the picture as a whole moved between two frames."""

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.stages.boxes import Affine

_POINTS = 48
_LEAST_POINTS = 8
_WIDTH = 320  # at most, of a 16:9 picture


def camera_motion(
    before: NDArray[np.uint8], after: NDArray[np.uint8], reduction: float
) -> Affine | None:
    """The shift, turn and zoom between two frames; None for a still camera, or a cut.

    The pictures are the frames' brightness at `reduction` times their size.
    """
    scale = min(1.0, _WIDTH * 0.75 / before.size**0.5)
    if min(before.shape) * scale < 24:
        return None
    first, second = (cv2.resize(plane, None, fx=scale, fy=scale) for plane in (before, after))
    corners = cv2.goodFeaturesToTrack(cv2.pyrDown(first), _POINTS, 0.02, 7)
    if corners is None or len(corners) < _LEAST_POINTS:
        return None
    starts = corners * 2
    ends, status, _ = cv2.calcOpticalFlowPyrLK(
        first, second, starts, starts.copy(), winSize=(16, 16), criteria=(3, 10, 0.03)
    )
    found = status[:, 0] > 0
    if found.sum() < _LEAST_POINTS:
        return None
    fit, agree = cv2.estimateAffinePartial2D(
        starts[found], ends[found], ransacReprojThreshold=1.0, maxIters=100
    )
    if fit is None or agree.sum() < _LEAST_POINTS or not 0.4 < np.linalg.det(fit[:, :2]) < 2.5:
        return None
    if np.abs(cv2.transform(starts, fit) - starts).max() < 0.2:
        return None
    motion = np.vstack([fit, [0, 0, 1]])
    motion[:2, 2] /= scale * reduction
    return motion
