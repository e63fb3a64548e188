"""Part the lines that a detector has joined across the gutter between two columns of text.

A gutter may be no wider than a space in justified text. But the words after it begin at the same
place row after row, and no letter stands in it.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.lines import Line, outline
from flow.stages.letters import characters_of
from flow.stages.polygons import edges, extent

Points = NDArray[np.complex128]

_BETWEEN = " |[]"  # a rule between two columns reads as one of these
_LEAST_LETTERS = 8  # on each side, for a list's numbers and a bill's prices are no column
_STRIDES = 1.7  # the least stride over a gutter, in the usual ones from letter to letter
_ALIKE = np.log(1.6)  # between the heights of rows
# In heights of the line:
_WIDE, _NARROW = 0.8, 0.7  # that stride; the second will do between two rows that have the gutter
_ALIGNED = 0.4  # between the first letters of a column's rows
_LANE = (-0.75, -0.4)  # before a first letter, where no row may have one
_REACH = 4.5  # up and down
_OUTNUMBER = 1.5  # rows that have the gutter, for each within reach that crosses it
_ROOM = 0.45  # from the middle of a part's last letter to its end


class _Letters(NamedTuple):
    """The letters of a line, in the order of typing."""

    columns: NDArray[np.intp]
    points: Points
    height: float
    strides: NDArray[np.float64]
    """To each from the one before, in heights; 0 if no more than usual, and inf for the first."""


def split_at_gutters(lines: list[Line]) -> list[Line]:
    """The lines of a page or of a video. Each part of a text that is split gets its own group."""
    prose = [line for line in lines if len(line.text) >= _LEAST_LETTERS and not line.scroll]
    best = [line for line in prose if not line.alternative]
    if len(best) < 3:
        return lines
    letters = [_letters(line) for line in best]
    times = np.array([(line.start or 0, line.end or np.inf) for line in best])
    heights = np.array([own.height for own in letters])
    middles = np.array([line.polygon.mean(axis=0) @ (1, 1j) for line in best])
    cuts: dict[int, list[complex]] = {}
    for n, own in enumerate(letters):
        inner = own.strides[_LEAST_LETTERS : len(own.strides) + 1 - _LEAST_LETTERS]
        if len(gaps := np.flatnonzero(inner > _NARROW) + _LEAST_LETTERS):
            shown = np.flatnonzero((times[:, 0] < times[n, 1]) & (times[n, 0] < times[:, 1]))
            turn = np.exp(-1j * np.angle(own.points[-1] - own.points[0])) / own.height
            is_near = abs(((middles[shown] - middles[n]) * turn).imag) < _REACH + 1
            is_near &= (abs(np.log(heights[shown] / own.height)) < _ALIKE) & (shown != n)
            others = [letters[m] for m in shown[is_near]]
            if found := _gutters(own, gaps, turn, others):
                cuts[best[n].group] = found
    return _regrouped(lines, cuts) if cuts else lines


def _letters(line: Line) -> _Letters:
    evidence, height = line.evidence, max(extent(line.polygon)[1], 1)
    every = characters_of(evidence)
    columns = every.columns[np.array([each not in _BETWEEN for each in every.text], bool)]
    centres = np.add(*edges(line.polygon)) @ np.array([0.5, 0.5j])
    points = np.interp(evidence.positions[columns], np.linspace(0, 1, len(centres)), centres)
    strides = np.r_[np.inf, np.abs(np.diff(points)) / height][: len(points)]
    usual = np.sort(strides)[len(strides) // 2] if len(strides) else 0
    return _Letters(
        columns, np.asarray(points), height, np.where(strides > _STRIDES * usual, strides, 0)
    )


def _gutters(
    own: _Letters, gaps: NDArray[np.intp], turn: complex, others: list[_Letters]
) -> list[complex]:
    """The middles of those of a line's gaps that are gutters.

    Multiplying by `turn` makes the line level, and one unit high.
    """
    if len(others) < 2:
        return []
    points = np.concatenate([other.points for other in others])
    opens = np.concatenate([other.strides for other in others]) > _WIDE
    support: dict[int, int] = {}
    for gap in gaps.tolist():
        places = (points - own.points[gap]) * turn
        along, down = places.real, places.imag
        is_aligned = opens & (abs(along) < _ALIGNED)
        if np.count_nonzero(is_aligned) < 2:
            continue
        crossing = down[(along > _LANE[0]) & (along < _LANE[1])]
        top, bottom = (
            crossing[crossing < 0].max(initial=-_REACH),
            crossing[crossing > 0].min(initial=_REACH),
        )
        rows = down[is_aligned & (down > top + 0.5) & (down < bottom - 0.5)]
        above, below = np.count_nonzero(rows < -0.5), np.count_nonzero(rows > 0.5)
        if above + below < _OUTNUMBER * len(np.unique(crossing[abs(crossing) < _REACH].round())):
            continue  # the wide spaces of justified text line up by chance, but not for long
        if (above and below) or (above + below > 1 and own.strides[gap] > _WIDE):
            support[gap] = int(above + below)
    kept: list[int] = []
    for gap in sorted(support, key=support.__getitem__, reverse=True):
        kept += [gap] * all(abs(gap - other) >= _LEAST_LETTERS for other in kept)
    return [complex(own.points[gap - 1 : gap + 1].mean()) for gap in kept]


def _regrouped(lines: list[Line], cuts: dict[int, list[complex]]) -> list[Line]:
    """Cut every reading of a text alike. A still's groups stay in one piece."""
    groups, spare = defaultdict[tuple[int, int], list[Line]](list), max(x.group for x in lines)
    numbers: dict[tuple[int, int], int] = {}
    in_order = []
    for line in lines:
        for place, part in _parts(line, cuts[line.group]) if line.group in cuts else [(0, line)]:
            key = line.group, place
            if place:
                part = replace(part, group=numbers.setdefault(key, spare + 1 + len(numbers)))
            groups[key].append(part)
            in_order.append(part)
    is_video = lines[0].start is not None
    return in_order if is_video else [part for group in groups.values() for part in group]


def _parts(line: Line, cuts: list[complex]) -> list[tuple[int, Line]]:
    """The parts of a line, each with the number of cuts that come before it."""
    own = _letters(line)
    if len(own.points) < 2:
        return [(0, line)]
    way = own.points[-1] - own.points[0]
    passed = (((own.points[:, None] - np.array(cuts)) * way.conjugate()).real > 0).sum(axis=1)
    if (np.diff(passed) < 0).any():  # as where a Latin name stands in Hebrew
        return [(0, line)]
    starts = (np.flatnonzero(np.diff(passed)) + 1).tolist()
    if not starts:
        return [(int(passed[0]), line)]
    bounds, room = [0, *starts, len(passed)], _ROOM * own.height / extent(line.polygon)[0]
    breaks = [0, *(_place_in(line.text, n, len(passed)) for n in starts), len(line.text)]
    parts = []
    for (first, end), characters in zip(pairwise(bounds), pairwise(breaks), strict=True):
        # The ends of the whole line keep their faint guesses.
        stop = own.columns[end - 1] + 1 if end < len(passed) else None
        evidence = line.evidence[own.columns[first] if first else 0 : stop]
        left, right = (
            max(evidence.positions.min() - room, 0),
            min(evidence.positions.max() + room, 1),
        )
        evidence = replace(evidence, positions=(evidence.positions - left) / (right - left))
        text, polygon = (
            line.text[slice(*characters)].rstrip(_BETWEEN if end < len(passed) else " "),
            outline(line.polygon, left, right),
        )
        parts.append(
            (int(passed[first]), replace(line, text=text, evidence=evidence, polygon=polygon))
        )
    return parts


def _place_in(text: str, letter: int, letters: int) -> int:
    """Where in the text a letter of the evidence is. They may differ over a faint one."""
    places = [n for n, character in enumerate(text) if character not in _BETWEEN]
    place = places[min(round(letter * len(places) / letters), len(places) - 1)] if places else 0
    near = [n for n in range(max(place - 2, 1), min(place + 3, len(text))) if text[n - 1] == " "]
    is_exact = len(places) == letters or not near
    return place if is_exact else min(near, key=lambda n: abs(n - place))
