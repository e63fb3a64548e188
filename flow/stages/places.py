"""Which of the lines of a picture lie along another."""

import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.numeric.compiled import compiled
from flow.stages.boxes import MOSTLY
from flow.stages.polygons import bounds, extent

_PROBES = 12
_FIRST, _END, _HEIGHT, _LEFT, _TOP, _RIGHT, _BOTTOM = range(7)  # what is kept of each member


class Polygons:
    """A growing set of polygons that can say which of them lie along another."""

    def __init__(self) -> None:
        self._members, self._points = np.empty((16, 7)), np.empty((128, 2))  # with room to grow
        self._count = self._end = 0

    def add(self, polygon: Polygon) -> None:
        first, self._end = self._end, self._end + len(polygon)
        if self._end > len(self._points):
            self._points = np.resize(self._points, (2 * self._end, 2))
        if self._count == len(self._members):
            self._members = np.tile(self._members, (2, 1))
        self._points[first : self._end] = polygon
        self._members[self._count] = first, self._end, extent(polygon)[1], *bounds(polygon)
        self._count += 1

    def is_near(self, polygon: Polygon) -> bool:
        """Whether a member's bounding box meets the polygon's."""
        box = bounds(polygon)
        return any(_meets(member, *box) for member in self._members[: self._count])

    def holders(self, polygon: Polygon) -> list[int]:
        """The members that outline the same text, with most of it first.

        There are none unless, between them, they hold most of it.
        """
        inside = self.along(polygon, 2.5, 0.45)
        if np.count_nonzero(inside.any(axis=0)) <= MOSTLY * _PROBES:
            return []
        counts = inside.sum(axis=1)
        return sorted(np.flatnonzero(counts).tolist(), key=lambda number: -counts[number])

    def along(self, polygon: Polygon, height_ratio: float, off_centre: float) -> NDArray[np.bool_]:
        """(members, probes) whether each point of the polygon's centre line is in each member.

        Only members of about its height count, and only their middle: a probe may be `off_centre`
        of the height away from their centre line.
        """
        if not self._count:
            return np.zeros((0, _PROBES), np.bool_)
        line = np.array(polygon, np.float64, order="C"), *extent(polygon), bounds(polygon)
        return _along(self._members[: self._count], self._points, *line, height_ratio, off_centre)


@compiled
def _meets(member: np.ndarray, left: float, top: float, right: float, bottom: float) -> bool:
    across = member[_LEFT] <= right and member[_RIGHT] >= left
    return bool(across and member[_TOP] <= bottom and member[_BOTTOM] >= top)


@compiled
def _along(
    members: np.ndarray,
    points: np.ndarray,
    polygon: np.ndarray,
    length: float,
    height: float,
    box: tuple[float, float, float, float],
    height_ratio: float,
    off_centre: float,
) -> NDArray[np.bool_]:
    inside, probe = np.zeros((len(members), _PROBES), np.bool_), np.empty(2)
    inset, last = min(1.0, height / max(length, 1.0)) / 2, len(polygon) // 2 - 1
    for number in range(len(members)):
        member, its = members[number], members[number, _HEIGHT]
        if max(its, height) >= height_ratio * min(its, height) or not _meets(member, *box):
            continue
        own = points[int(member[_FIRST]) : int(member[_END])]
        for n in range(_PROBES):
            stop = (inset + n * (1 - 2 * inset) / (_PROBES - 1)) * last
            k = min(int(stop), last - 1)
            for axis in range(2):
                before = polygon[k, axis] + polygon[-1 - k, axis]
                after = polygon[k + 1, axis] + polygon[-2 - k, axis]
                probe[axis] = (before + (stop - k) * (after - before)) / 2
            least = (0.5 - off_centre) * min(height, its, length)
            inside[number, n] = _depth(own, probe[0], probe[1]) >= least
    return inside


@compiled
def _depth(polygon: np.ndarray, x: float, y: float) -> float:
    """How far a point is from a polygon's border; negative if it is outside."""
    nearest, is_inside = np.inf, False
    for n in range(len(polygon)):
        ax, ay = polygon[n - 1, 0] - x, polygon[n - 1, 1] - y
        dx, dy = polygon[n, 0] - polygon[n - 1, 0], polygon[n, 1] - polygon[n - 1, 1]
        share = min(max(-(ax * dx + ay * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
        nearest = min(nearest, (ax + share * dx) ** 2 + (ay + share * dy) ** 2)
        if (ay > 0) != (polygon[n, 1] > y) and ax > ay * dx / dy:
            is_inside = not is_inside
    return float(nearest**0.5 if is_inside else -(nearest**0.5))
