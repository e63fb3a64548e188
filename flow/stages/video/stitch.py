"""Join the lines of a video's blocks, wherever the units' borders fell."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from flow.lines import Line
from flow.stages.video.fuse import fuse
from flow.stages.video.letters import common, letters_of, likeness

OVERHANG = 0.0007
"""A line that shows in its block's last frame ends this many seconds after the border.

The next block begins with that very frame. So a line that overhangs is known to go on, and is
told apart from one that gives way to a look-alike exactly at the border.
"""

_SAME, _RELATED = 0.8, 0.5  # likeness of two readings of one frame
_KEPT_READINGS = 24


@dataclass(eq=False)
class _Appearance:
    readings: list[Line]
    start: float
    end: float
    group: int
    latest: Line = field(init=False)

    def __post_init__(self) -> None:
        self.latest = self.readings[0]


def stitch(slices: list[list[Line]]) -> list[Line]:
    """A video's final lines, in order of their start, from what `read_slice` gave for each unit."""
    pieces = _pieces(slices)
    starting: dict[float, list[_Appearance]] = defaultdict(list)
    ending: dict[float, list[_Appearance]] = defaultdict(list)
    for piece in pieces:
        starting[round(piece.start, 5)].append(piece)
        ending[round(piece.end - OVERHANG, 5)].append(piece)
    groups: dict[int, int] = {}
    heads: dict[_Appearance, _Appearance] = {}
    for border in sorted(starting.keys() & ending.keys()):
        _join(ending[border], starting[border], heads, groups)
        for piece in ending[border]:
            piece.end = border
    for piece, head in heads.items():
        head.end = max(head.end, piece.end)
        head.readings = (head.readings + piece.readings)[:_KEPT_READINGS]
    numbers: dict[int, int] = {}
    return [
        replace(line, start=piece.start, end=piece.end, group=number)
        for piece in sorted(pieces, key=lambda piece: piece.start)
        if piece not in heads
        for number in [numbers.setdefault(_root(groups, piece.group), len(numbers))]
        for line in fuse(piece.readings)
    ]


def _pieces(slices: list[list[Line]]) -> list[_Appearance]:
    """Each line with the alternatives that follow it, and with groups unique to its slice."""
    pieces: list[_Appearance] = []
    first = 0
    for lines in slices:
        for line in lines:
            if line.alternative and pieces:
                pieces[-1].readings.append(line)
            else:
                times = (line.start or 0.0, line.end or 0.0)
                pieces.append(_Appearance([line], *times, first + line.group))
        first += max((line.group + 1 for line in lines), default=0)
    return pieces


def _join(
    ending: list[_Appearance],
    starting: list[_Appearance],
    heads: dict[_Appearance, _Appearance],
    groups: dict[int, int],
) -> None:
    """Pair the two blocks' readings of one frame, likest first, then nearest."""
    pairs = [(*_compare(a.latest, b.latest), a, b) for a in ending for b in starting]
    pairs.sort(key=lambda pair: (-pair[0], pair[2]))
    taken: set[_Appearance] = set()
    for ratio, overlap, _, before, after in pairs:
        if overlap < _RELATED or (before in taken and after in taken):
            continue
        is_free = before not in taken and after not in taken
        if is_free and ratio >= _SAME:
            heads[after] = heads.get(before, before)
        if is_free or (overlap >= _SAME and _in_one_row(before.latest, after.latest)):
            groups[_root(groups, after.group)] = _root(groups, before.group)
            taken |= {before, after}


def _compare(a: Line, b: Line) -> tuple[float, float, float]:
    """How alike two lines are; how much of the shorter is in the longer; and how far apart."""
    first, second = letters_of(a.evidence), letters_of(b.evidence)
    height = float(np.hypot(*(a.polygon[0] - a.polygon[-1])))
    corners = [np.r_[p.min(axis=0), p.max(axis=0)] for p in (a.polygon, b.polygon)]
    distance = float(np.abs(corners[0] - corners[1]).max()) / max(height, 1.0)
    shorter = max(1, min(len(first.text), len(second.text)))
    in_both = (Counter(first.text) & Counter(second.text)).total()
    if distance >= 0.5 and in_both < _RELATED * shorter:  # as most pairs are: aligning is slow
        return 0.0, 0.0, distance
    ratio = likeness(first, second)
    overlap = max(ratio, common(first, second, least=2) / shorter)
    # A ticker fills the same place with other words, and reads surely.
    if distance < 0.5 and min(a.confidence, b.confidence) < 0.9:
        return max(ratio, _SAME), 1.0, distance
    is_shifted = len(first.text) > 20 and first.text[:2] != second.text[:2]
    is_shifted = is_shifted and first.text[-2:] != second.text[-2:]
    return min(ratio, _RELATED) if is_shifted else ratio, overlap, distance


def _in_one_row(a: Line, b: Line) -> bool:
    middle = b.polygon[:, 1].mean()
    return bool(a.polygon[:, 1].min() < middle < a.polygon[:, 1].max())


def _root(groups: dict[int, int], group: int) -> int:
    while groups.get(group, group) != group:
        group = groups[group]
    return group
