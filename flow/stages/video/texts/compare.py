"""How two readings differ, and how much each counts."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from rapidfuzz.distance import Indel

from flow.lines import Line
from flow.stages.letters import Letters, letters_of

_RUN = 3  # letters in a row that two readings do not share by chance


class Difference(NamedTuple):
    """How far two readings agree."""

    likeness: float
    """The share of all their letters that they have in common, in order."""
    shared: float
    """The share of the shorter one that is in the other, in runs."""
    conflict: float
    """The probability of the surest letter that contradicts the other, away from the ends."""
    conflicts: float
    """The sum of those."""
    digit: float
    """The same as `conflict` for digits, at the ends too."""


def weight(line: Line) -> float:
    """About the probability that a reading is right: a few more errors count for much less."""
    letters = letters_of(line.evidence)
    return (line.confidence**8 * letters.weakest + 1e-9) * min(len(letters.text), _RUN) / _RUN


def span(lines: Iterable[Line]) -> tuple[float, float]:
    """The earliest start and the latest end."""
    starts, ends = zip(*((line.start or 0.0, line.end or 0.0) for line in lines), strict=True)
    return min(starts), max(ends)


def shared_runs(a: str, b: str) -> list[tuple[int, int, int]]:
    """The start in each, and the length, of the runs that two strings have in common."""
    return [tuple(run) for run in Indel.editops(a, b).as_matching_blocks()[:-1]]  # type: ignore[misc]


def gaps(a: str, b: str) -> list[tuple[range, range]]:
    """What each of two strings has before, between and after the runs that they share."""
    runs = [(0, 0, 0), *shared_runs(a, b), (len(a), len(b), 0)]
    return [(range(i + n, k), range(j + n, m)) for (i, j, n), (k, m, _) in pairwise(runs)]


def difference(a: Letters, b: Letters) -> Difference:
    """Compare two readings. One may have more at an end, as when text grows or is half hidden."""
    if not (a.text and b.text):
        return Difference(*[math.nan] * len(Difference._fields))
    shorter, between = min(len(a.text), len(b.text)), gaps(a.text, b.text)
    runs = [after.start - before.stop for (before, _), (after, _) in pairwise(between)]
    shared = sum(run for run in runs if run >= min(_RUN, shorter)) / shorter
    conflicts, digit = [0.0], 0.0
    for number, stretches in enumerate(between):
        sides = [(side, places) for side, places in zip((a, b), stretches, strict=True) if places]
        if sides:
            sure = min(max(side.chances[n] for n in places) for side, places in sides)
            side, places = sides[0]
            # A recogniser often takes a doubled letter for a single one.
            is_doubled = (
                side.text[places[0]] * 2 in side.text[max(places[0] - 1, 0) : places[0] + 2]
            )
            is_inner = 0 < number < len(between) - 1 or not shared  # a chance letter aligns nothing
            if len(sides) == 2 or (is_inner and not (is_doubled and len(places) == 1)):
                conflicts.append(sure)
            if all(side.text[n].isdigit() for side, places in sides for n in places):
                digit = max(digit, sure)
    likeness = 2 * sum(runs) / (len(a.text) + len(b.text))
    return Difference(likeness, shared, max(conflicts), sum(conflicts), digit)


class Move(NamedTuple):
    """The longest run of letters that two readings share, and how far it has moved in pixels."""

    letters: int
    share: float
    """Of the longer reading."""
    x: float
    y: float


def displacement(a: Line, b: Line) -> Move | None:
    """None if two readings share few letters."""
    first, second = letters_of(a.evidence), letters_of(b.evidence)
    i, j, count = max(shared_runs(first.text, second.text), key=lambda r: r[2], default=(0, 0, 0))
    if count < min(_RUN + 1, len(first.text), len(second.text)) or not count:
        return None
    ends = [
        (line.polygon[[0, n - 1]] + line.polygon[[-1, n]]) / 2
        for line in (a, b)
        for n in [len(line.polygon) // 2]
    ]
    along = (
        line.evidence.positions[letters.columns[start : start + count]].mean()
        for line, letters, start in ((a, first, i), (b, second, j))
    )
    was, now = (
        start + share * (end - start) for (start, end), share in zip(ends, along, strict=True)
    )
    return Move(count, count / max(len(first.text), len(second.text)), *(now - was).tolist())
