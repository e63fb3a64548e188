"""A reading as a string of letters, each with its column and its probability."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from flow.lines import COST_STEPS, Evidence, Line
from flow.text.alphabet import is_spelling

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


def least_letter(evidence: Evidence) -> float:
    """Like `weakest`, but doubt among gaps and marks does not count: no word is lost by it."""
    codes, places = np.unique(evidence.classes, return_inverse=True)
    spells = np.array([is_spelling(chr(code)) for code in codes.tolist()], bool)[places]
    chances, blanks = evidence.probabilities, np.take(_CHANCES, evidence.blank)
    explained = blanks + (chances * ~spells).sum(axis=1) + (chances * spells).max(axis=1, initial=0)
    return float(explained.min(initial=min(letters_of(evidence).chances, default=0.0)))


def spelling(line: Line) -> str:
    """A reading's letters and digits."""
    return letters_of(line.evidence).text
