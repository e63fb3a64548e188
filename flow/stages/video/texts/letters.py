"""A reading as a string of letters, and how two readings differ."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Indel

from flow.lines import COST_STEPS, Evidence, Line
from flow.text.alphabet import is_spelling

_RUN = 3  # letters in a row that two readings do not share by chance
_CHANCES = [math.exp(cost / -COST_STEPS) for cost in range(256)]


@dataclass(frozen=True, eq=False)
class Letters:
    """Characters of a reading's likeliest path, folded."""

    text: str
    columns: NDArray[np.intp]
    """(characters,) the column in which each is likeliest."""
    chances: list[float]
    weakest: float
    """The probability of the least likely one, or of a gap with an unclear mark in it."""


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


def characters_of(evidence: Evidence) -> Letters:
    """All the characters, with spaces and punctuation."""
    best = np.where(evidence.costs[:, 0] <= evidence.blank, evidence.classes[:, 0], 0).tolist()
    costs, peaks = evidence.costs[:, 0].tolist(), list[int]()
    for column, code in enumerate(best):
        if code and (not column or code != best[column - 1]):
            peaks.append(column)
        elif code and costs[column] < costs[peaks[-1]]:
            peaks[-1] = column
    text = "".join([chr(best[column]) for column in peaks])
    chances, blanks = [_CHANCES[costs[column]] for column in peaks], evidence.blank.tolist()
    explained = (_CHANCES[a] + _CHANCES[b] for a, b in zip(costs, blanks, strict=True))
    return Letters(text, np.array(peaks, np.intp), chances, min(explained, default=0.0))


@lru_cache(maxsize=4096)
def letters_of(evidence: Evidence) -> Letters:
    """Only the letters and digits: spaces and punctuation come and go from frame to frame."""
    every = characters_of(evidence)
    kept = [n for n, character in enumerate(every.text) if is_spelling(character)]
    text = "".join([every.text[n] for n in kept])
    chances = [every.chances[n] for n in kept]
    return Letters(text, every.columns[kept], chances, min(every.weakest, *chances or [0.0]))


def spelling(line: Line) -> str:
    """A reading's letters and digits."""
    return letters_of(line.evidence).text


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
    conflicts, digit = [0.0], 0.0
    for number, stretches in enumerate(between):
        sides = [(side, places) for side, places in zip((a, b), stretches, strict=True) if places]
        if sides:
            sure = min(max(side.chances[n] for n in places) for side, places in sides)
            if len(sides) == 2 or 0 < number < len(between) - 1:
                conflicts.append(sure)
            if all(side.text[n].isdigit() for side, places in sides for n in places):
                digit = max(digit, sure)
    shared = sum(run for run in runs if run >= min(_RUN, shorter)) / shorter
    likeness = 2 * sum(runs) / (len(a.text) + len(b.text))
    return Difference(likeness, shared, max(conflicts), sum(conflicts), digit)


def displacement(a: Line, b: Line) -> tuple[float, float] | None:
    """How far the letters that two readings share have moved, in pixels; None if they share few."""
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
    return float(now[0] - was[0]), float(now[1] - was[1])
