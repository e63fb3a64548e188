"""Notice a caption that comes and goes between two samples."""

import cv2
import numpy as np

from flow.stages.video.blocks import MOMENT, BlockFrame
from flow.stages.video.find.strokes import FAINT

CALM = 0.05
"""The share of a picture that may change while it counts as still."""

_NOISE = 12  # difference of brightness
_LEAST = 14  # pixels of a short word in a glimpse, and the side of their room


def suspect(
    before: BlockFrame, between: list[BlockFrame], after: BlockFrame
) -> tuple[BlockFrame, BlockFrame] | None:
    """The frame half way between two samples, if it has steady edges that both of them lack.

    With it comes the frame by which they are steady. A caption that lasts for well over half the
    time between the samples shows in both. Only glimpses are compared, as this runs all the time.
    """
    if not between or after.time - before.time < MOMENT:
        return None
    middle = (before.time + after.time) / 2
    frame, *others = sorted(between, key=lambda frame: abs(frame.time - middle))
    glimpse = frame.glimpse
    changes = [cv2.absdiff(glimpse, sample.glimpse) for sample in (before, after)]
    edges = cv2.morphologyEx(glimpse, cv2.MORPH_GRADIENT, np.ones((1, 3), np.uint8))
    odd = cv2.min(cv2.min(*changes), edges) > 2 * FAINT
    if np.count_nonzero(odd) < _LEAST:
        return None
    neighbour = frame  # where nothing else moves, one frame is proof enough
    if np.count_nonzero(cv2.max(*changes) > _NOISE) > CALM * odd.size:
        if not others:
            return None
        neighbour = others[0]
        odd &= cv2.absdiff(glimpse, neighbour.glimpse) < _NOISE
    is_word = (
        cv2.boxFilter(odd.view(np.uint8), -1, (_LEAST, _LEAST), normalize=False).max() >= _LEAST
    )
    return (frame, neighbour) if is_word else None
