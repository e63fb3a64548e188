"""The outline of a line whose course and heights are known."""

from math import atan2, hypot, pi, radians

import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.numeric.compiled import compiled

Points = NDArray[np.float64]
"""(n, 2) x, y."""

_BEND = radians(14)  # of a line, for each further pair of corners
_NEAR = 0.2  # heights before and after a point that give its direction


@compiled
def band_beyond(centre: Points, heights: np.ndarray, by: float) -> Polygon:
    """The same as `band_around`, but it goes on for `by` heights beyond each end."""
    longer, own = np.empty((len(centre) + 2, 2)), np.empty(len(centre) + 2)
    for n in range(len(centre)):
        longer[n + 1, 0], longer[n + 1, 1], own[n + 1] = centre[n, 0], centre[n, 1], heights[n]
    for end, inner in ((0, 2), (-1, -3)):
        x, y = centre[end, 0] - centre[inner, 0], centre[end, 1] - centre[inner, 1]
        reach, own[end] = by * heights[end] / max(hypot(x, y), 1e-6), heights[end]
        longer[end, 0], longer[end, 1] = centre[end, 0] + reach * x, centre[end, 1] + reach * y
    return band_around(longer, own)


@compiled
def band_around(centre: Points, heights: np.ndarray) -> Polygon:
    """The outline of a line with this centre line and these heights."""
    arc, bend, heading = np.zeros(len(centre)), 0.0, 0.0
    for n in range(1, len(centre)):
        x, y = centre[n, 0] - centre[n - 1, 0], centre[n, 1] - centre[n - 1, 1]
        # Steps in units of the local height: where perspective shrinks the text, it is read wider.
        arc[n] = arc[n - 1] + hypot(x, y) * 2 / (heights[n] + heights[n - 1])
        bend += (n > 1) * abs((atan2(x, y) - heading + pi) % (2 * pi) - pi)
        heading = atan2(x, y)
    count = min(32, 4 + int(bend / _BEND))
    polygon = np.empty((2 * count, 2), np.float32)
    for n in range(count):
        stop = arc[-1] * n / (count - 1)
        x, y, height = _at(stop, arc, centre, heights)
        before, after = (
            _at(max(stop - _NEAR, 0.0), arc, centre, heights),
            _at(min(stop + _NEAR, arc[-1]), arc, centre, heights),
        )
        down, across = after[0] - before[0], before[1] - after[1]
        half = height / 2 / max(hypot(across, down), 1e-6)
        polygon[n, 0], polygon[n, 1] = x - across * half, y - down * half
        polygon[-1 - n, 0], polygon[-1 - n, 1] = x + across * half, y + down * half
    return polygon


@compiled
def _at(
    stop: float, arc: np.ndarray, centre: Points, heights: np.ndarray
) -> tuple[float, float, float]:
    """The x, y and height at a distance along the line."""
    n = 1
    while n < len(arc) - 1 and arc[n] < stop:
        n += 1
    back = (arc[n] - stop) / max(arc[n] - arc[n - 1], 1e-12)
    return (
        centre[n, 0] - back * (centre[n, 0] - centre[n - 1, 0]),
        centre[n, 1] - back * (centre[n, 1] - centre[n - 1, 1]),
        heights[n] - back * (heights[n] - heights[n - 1]),
    )
