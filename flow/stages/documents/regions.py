"""The few parts of a page that must be read as pictures."""

from collections.abc import Sequence

import cv2
import numpy as np

from flow.stages.boxes import Box, area, merged

_CELL = 8  # pixels
_ROOM = 2  # cells around a figure, so that outlined letters run together into words
_LEAST_SIDE = 16  # pixels, of which a bullet or a tick has fewer
_CALL_PIXELS = 60_000  # what reading one more region costs


def regions(figures: Sequence[Sequence[float]], size: tuple[int, int]) -> list[Box]:
    """Boxes around some figures. If they take up half the page, the whole of it."""
    if not len(figures):
        return []
    width, height = size
    marked = np.zeros((height // _CELL + 1, width // _CELL + 1), np.uint8)
    boxes = np.clip(figures, 0, size * 2)
    for left, top, right, bottom in (
        (boxes[(boxes[:, 2:] > boxes[:, :2]).any(axis=1)] // _CELL).astype(int).tolist()
    ):
        marked[
            max(top - _ROOM, 0) : bottom + _ROOM + 1, max(left - _ROOM, 0) : right + _ROOM + 1
        ] = 1
    found = [
        (x, y, min(x + across, width), min(y + down, height))
        for x, y, across, down in (
            cv2.connectedComponentsWithStats(marked)[2][1:, :4] * _CELL
        ).tolist()
        if max(across, down) > _LEAST_SIDE + (2 * _ROOM + 1) * _CELL
    ]
    found = merged(found, _CALL_PIXELS)
    return [(0, 0, width, height)] if sum(map(area, found)) > width * height / 2 else found
