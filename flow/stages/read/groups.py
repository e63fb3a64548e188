"""Which readings of one picture show the same text."""

from dataclasses import replace

import cv2
import numpy as np

from flow.alphabet import script_of
from flow.lines import Line, Polygon
from flow.models.ctc import Recognition
from flow.stages.read.rectify import centre_line, extent

_PROBES = 12
_SYMBOLS = dict.fromkeys(map(ord, "µμπΩΔαβ"))


class Polygons:
    """A growing set of polygons that can say which of them lie along another."""

    def __init__(self) -> None:
        self._polygons: list[Polygon] = []
        self._table = np.empty((0, 5))  # left, top, right, bottom, height

    def add(self, polygon: Polygon) -> None:
        row = [*polygon.min(axis=0), *polygon.max(axis=0), extent(polygon)[1]]
        self._polygons.append(polygon)
        self._table = np.vstack([self._table, row])

    def near(self, polygon: Polygon) -> np.ndarray:
        """(members,) whether each member's bounding box meets the polygon's."""
        low, high = self._table[:, :2], self._table[:, 2:4]
        return ((low <= polygon.max(axis=0)) & (high >= polygon.min(axis=0))).all(axis=1)

    def along(self, polygon: Polygon, height_ratio: float, off_centre: float) -> np.ndarray:
        """(members, probes) whether each point of the polygon's centre line is in each member.

        Only members of about its height count, and only their middle: a probe may be `off_centre`
        of the height away from their centre line.
        """
        table = self._table
        inside = np.zeros((len(table), _PROBES), bool)
        near = self.near(polygon)
        if not near.any():
            return inside
        length, height = extent(polygon)
        inset = min(0.5, 0.5 * height / max(length, 1))
        probes = centre_line(polygon, 101)[
            np.linspace(100 * inset, 100 - 100 * inset, _PROBES).astype(int)
        ]
        alike = np.abs(np.log(table[:, 4] / height)) < np.log(height_ratio)
        for n in np.flatnonzero(near & alike):
            depths = [cv2.pointPolygonTest(self._polygons[n], p, True) for p in probes.tolist()]
            inside[n] = np.array(depths) >= (0.5 - off_centre) * min(height, table[n, 4], length)
        return inside


def merit(line: Line | Recognition) -> float:
    """How much sure text a reading holds."""
    return len(line.text.replace(" ", "")) ** 0.5 * line.confidence**3


def is_foreign(line: Line) -> bool:
    """Whether a reading is in a script that the small recogniser lacks. It has a μ or an Ω."""
    return bool(script_of(line.text.translate(_SYMBOLS)))


def grouped(lines: list[Line], most: int) -> list[Line]:
    """Give readings of the same text one group, with the best first, and keep `most` of each kind.

    Groups are in the order of the page, from top to bottom.
    """
    leaders = Polygons()
    groups: list[list[Line]] = []
    for line in sorted(lines, key=merit, reverse=True):
        inside = leaders.along(line.polygon, 2.5, 0.45)
        if inside.any(axis=0).mean() > 0.5:
            members = groups[inside.sum(axis=1).argmax()]
            # Doubtful readings in our own scripts must not crowd out those of PP-OCRv6.
            kind = is_foreign(line)
            rivals = sum(is_foreign(member) == kind for member in members) if most > 1 else most
            if rivals < most and not any(_repeats(line, member) for member in members):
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


def _repeats(line: Line, better: Line) -> bool:
    return line.text.casefold() == better.text.casefold()
