"""Find and mend the combing that interlacing leaves on whatever moves."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

_COMB_WINDOW = (9, 5)
_STRIDE, _BLOCK = 8, 8  # between the columns that are probed; and probes along a block's side
_TEETH = 8  # levels of 255


def is_combed(plane: NDArray[Any], bits: int) -> bool:
    """Whether some blocks differ far more from row to row than within each field.

    Encoders often drop the flag that says so. A progressive picture is the other way round.
    """
    height, width = plane.shape
    blocks = width // (_STRIDE * _BLOCK), (height - 2) // _BLOCK
    if not min(blocks):
        return False
    probed = cv2.resize(plane, (blocks[0] * _BLOCK, height), interpolation=cv2.INTER_NEAREST)
    rows = [probed[n : n + blocks[1] * _BLOCK] for n in range(3)]
    across, within = (
        cv2.resize(cv2.absdiff(rows[0], other), blocks, interpolation=cv2.INTER_AREA)
        for other in rows[1:]
    )
    return bool(np.count_nonzero(across > 1.5 * within + (_TEETH << bits - 8)) > 2)


def deinterlace(plane: NDArray[np.uint8], first: int) -> NDArray[np.uint8]:
    """Keep the field that starts at row `first`, and redraw the other wherever it is combed.

    Whatever stands still keeps all its rows. Combing is where a row differs more from its
    neighbours than they do from each other.
    """
    if len(plane) < first + 3:
        return plane
    above, between, below = plane[first:-2:2], plane[first + 1 : -1 : 2], plane[first + 2 :: 2]
    guess = cv2.addWeighted(above, 0.5, below, 0.5, 0)
    across = cv2.blur(cv2.absdiff(between, guess), _COMB_WINDOW)
    within = cv2.blur(cv2.absdiff(above, below), _COMB_WINDOW)
    combed = cv2.dilate((across > within // 2 + 4).view(np.uint8), np.ones((3, 5), np.uint8))
    woven = plane.copy()
    np.copyto(woven[first + 1 : -1 : 2], guess, where=combed.view(bool))
    return woven
