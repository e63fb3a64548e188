"""Which readings of one picture show the same text."""

from dataclasses import replace

import cv2
import numpy as np

from flow.lines import Line, Polygon
from flow.models.ctc import Recognition
from flow.stages.boxes import MOSTLY
from flow.stages.polygons import bounds, centre_line, extent
from flow.text.alphabet import script_of

_PROBES = 12
_SYMBOLS = dict.fromkeys(map(ord, "µμπΩΔαβ"))


class Polygons:
    """A growing set of polygons that can say which of them lie along another."""

    def __init__(self) -> None:
        self._members: list[tuple[Polygon, float]] = []  # each with its height
        self._boxes = np.empty((4, 16))  # left, top, -right, -bottom; with room to grow

    def add(self, polygon: Polygon) -> None:
        if len(self._members) == self._boxes.shape[1]:
            self._boxes = np.tile(self._boxes, 2)
        left, top, right, bottom = bounds(polygon)
        self._boxes[:, len(self._members)] = left, top, -right, -bottom
        self._members.append((polygon, extent(polygon)[1]))

    def near(self, polygon: Polygon) -> list[int]:
        """The members whose bounding boxes meet the polygon's."""
        left, top, right, bottom = bounds(polygon)
        meets = self._boxes[:, : len(self._members)] <= ((right,), (bottom,), (-left,), (-top,))
        return list(np.flatnonzero(meets.all(axis=0)))

    def along(self, polygon: Polygon, height_ratio: float, off_centre: float) -> np.ndarray:
        """(members, probes) whether each point of the polygon's centre line is in each member.

        Only members of about its height count, and only their middle: a probe may be `off_centre`
        of the height away from their centre line.
        """
        inside = np.zeros((len(self._members), _PROBES), bool)
        (length, height), probes = extent(polygon), list[list[float]]()
        for n in self.near(polygon):
            member, its = self._members[n]
            if max(its, height) < height_ratio * min(its, height):
                inset = min(1, height / max(length, 1)) / 2
                probes = probes or centre_line(polygon, _PROBES, inset).tolist()
                least = (0.5 - off_centre) * min(height, its, length)
                inside[n] = [cv2.pointPolygonTest(member, probe, True) >= least for probe in probes]
        return inside


def merit(line: Line | Recognition) -> float:
    """How much sure text a reading holds."""
    return len(line.text.replace(" ", "")) ** 0.5 * line.confidence**3


def is_foreign(line: Line) -> bool:
    """Whether more than a stray letter is in a script that the careful recogniser lacks."""
    own = sum(bool(script_of(character)) for character in line.text.translate(_SYMBOLS))
    return own > (len(line.text) > 3)


def grouped(lines: list[Line], most: int) -> list[Line]:
    """Give readings of the same text one group, with the best first, and keep `most` of each kind.

    Groups are in the order of the page, from top to bottom.
    """
    leaders = Polygons()
    groups: list[list[Line]] = []
    for line in sorted(lines, key=merit, reverse=True):
        inside = leaders.along(line.polygon, 2.5, 0.45)
        if inside.any(axis=0).mean() > MOSTLY:
            members = groups[inside.sum(axis=1).argmax()]
            # Doubtful readings in our own scripts must not crowd out those of PP-OCRv6.
            kind = is_foreign(line)
            rivals = sum(is_foreign(member) == kind for member in members) if most > 1 else most
            if rivals < most and line.text.casefold() not in (m.text.casefold() for m in members):
                members.append(line)
        else:
            leaders.add(line.polygon)
            groups.append([line])
    groups.sort(key=lambda members: members[0].polygon.mean(axis=0)[::-1].tolist())
    return [
        replace(line, group=group, alternative=rank > 0)
        for group, members in enumerate(groups)
        for rank, line in enumerate(members)
    ]
