"""From a network's columns of class probabilities to character evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow.lines import COST_STEPS, MAX_COST, TOP_K, Evidence, end_to_end
from flow.numeric.compiled import compiled
from flow.text.alphabet import fold_character, is_silent

# Half of the least probability that is stored, since two cases of a letter add up.
_FLOOR = np.exp(-MAX_COST / COST_STEPS) / 2
_SPACE = ord(" ")
_BLOCK = 64  # probabilities that are compared at once

Indices = NDArray[np.intp]
Features = tuple[NDArray[np.float32], ...]
"""Inner tensors of the general recogniser, each (channels, rows, a column for every 4 pixels)."""


@dataclass(frozen=True, eq=False)
class Recognition:
    """What a network made of one crop."""

    text: str
    evidence: Evidence
    confidence: float
    """Mean probability of the characters of `text`, case and accents aside; 0 if it has none."""
    shown: Sequence[str]
    """For each column of the evidence, the character of `text` that begins there, or nothing."""
    features: Features = ()
    strange: float = 0.0
    """From the quick recogniser: the probability of another script, or of a line lying wrong."""

    @classmethod
    def of(cls, shown: Sequence[str], evidence: Evidence) -> Self:
        """Make one from columns. A character's probability is that of its surest column."""
        starts = [n for n, entry in enumerate(shown) if entry]
        letters = [not shown[n].isspace() for n in starts]
        if not any(letters):
            return cls("", evidence, 0.0, shown)
        peaks = np.maximum.reduceat(evidence.probabilities[:, 0], starts)
        return cls("".join(shown).strip(), evidence, float(peaks[letters].mean()), shown)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The parts, end to end."""
        shown = [entry for part in parts for entry in part.shown]
        return cls.of(shown, end_to_end(part.evidence for part in parts))

    def part(self, first: int, end: int) -> Self:
        """Some of the columns."""
        return self.of(self.shown[first:end], self.evidence[first:end])

    def places(self) -> NDArray[np.float32]:
        """(characters,) the position along the line at which each begins."""
        return self.evidence.positions[np.array([bool(entry) for entry in self.shown], bool)]

    def bounds(self) -> list[int]:
        """The first column of each character, and the end. Neighbours share the blanks between."""
        starts = [n for n, entry in enumerate(self.shown) if entry]
        is_blank = (self.evidence.blank < self.evidence.costs[:, 0]).tolist()
        inner = (b - sum(is_blank[a:b]) // 2 for a, b in pairwise(starts))
        return [0, *inner, len(self.shown)]


class Dictionary:
    """What each class of a network means. The first is the blank, which is empty."""

    def __init__(self, entries: Sequence[str]) -> None:
        self.entries = entries
        self.codes = np.array([_code(entry) for entry in entries])
        """(classes,) the folded code point of each; 0, as for the blank, for an optional mark."""
        self.folds = np.unique(self.codes, return_inverse=True)[1]
        """(classes,) the same, numbered from 0."""


def _code(entry: str) -> int:
    return ord(fold_character(entry[0])) if entry and not is_silent(entry[0]) else 0


@dataclass(frozen=True, eq=False)
class LikelyClasses:
    """The column, class and probability of all that is likely enough to be stored, by column."""

    columns: NDArray[np.intp]
    classes: NDArray[np.intp]
    probabilities: NDArray[np.float32]
    count: int
    """Columns in all."""

    @classmethod
    def of(cls, dense: NDArray[np.float32]) -> Self:
        """From (columns, classes) probabilities."""
        flat = np.ascontiguousarray(dense, np.float32).ravel()
        places = _likely(flat)
        return cls(*np.divmod(places, dense.shape[1]), flat[places], len(dense))

    @classmethod
    def joined(cls, pieces: Sequence[Self]) -> Self:
        """The pieces of a line, end to end."""
        if len(pieces) == 1:
            return pieces[0]
        starts = np.cumsum([0, *(piece.count for piece in pieces)])
        return cls(
            np.concatenate([piece.columns + at for piece, at in zip(pieces, starts, strict=False)]),
            np.concatenate([piece.classes for piece in pieces]),
            np.concatenate([piece.probabilities for piece in pieces]),
            int(starts[-1]),
        )


def decode(likely: LikelyClasses, dictionary: Dictionary, pitch: float) -> Recognition:
    """The likeliest text, and the evidence. `pitch` is a column's share of the line's width."""
    kept, classes, costs, blank, begun, confidence = _decode(
        np.ascontiguousarray(likely.columns),
        np.ascontiguousarray(likely.classes),
        np.ascontiguousarray(likely.probabilities, np.float32),
        likely.count,
        dictionary.codes,
        dictionary.folds,
    )
    positions = np.minimum((kept + 0.5) * pitch, 1).astype(np.float32)
    shown = [dictionary.entries[c] for c in begun.tolist()]
    text = "".join(shown).strip()
    evidence = Evidence(classes, costs, blank, positions)
    return Recognition(text, evidence, confidence if text else 0.0, shown)


@compiled
def _likely(dense: NDArray[np.float32]) -> Indices:
    """The places of the likely ones. They are few, so whole blocks are ruled out first."""
    counts, floor = np.zeros(-(-len(dense) // _BLOCK), np.int32), np.float32(_FLOOR)
    total = found = 0
    for block in range(len(counts)):
        some, count = dense[block * _BLOCK : (block + 1) * _BLOCK], 0
        for n in range(len(some)):
            count += some[n] > floor
        counts[block], total = count, total + count
    places = np.empty(total, np.intp)
    for block in range(len(counts)):
        for n in range(block * _BLOCK, min((block + 1) * _BLOCK, len(dense)) * (counts[block] > 0)):
            if dense[n] > floor:
                places[found], found = n, found + 1
    return places


@compiled
def _decode(
    columns: Indices,
    listed: Indices,
    chances: NDArray[np.float32],
    count: int,
    codes: Indices,
    folds: Indices,
) -> tuple[Indices, NDArray[np.uint32], NDArray[np.uint8], NDArray[np.uint8], Indices, float]:
    """Sum the classes that fold to one character, and keep each column's likeliest.

    Of each run of columns that list no character, only the first is kept. Returns the numbers of
    the kept columns; their `classes`, `costs` and `blank`; the class that begins in each, or 0;
    and the mean probability of those characters.
    """
    kept, begun = np.zeros(count, np.intp), np.zeros(count, np.intp)
    classes, blank = np.zeros((count, TOP_K), np.uint32), np.full(count, MAX_COST, np.uint8)
    costs = np.full((count, TOP_K), MAX_COST, np.uint8)
    sums, twins = np.zeros(len(columns)), np.full(len(folds), -1, np.int32)
    row = end = letters = 0
    last_best, was_listed, total = -1, True, 0.0
    for column in range(count):
        first, best, peak = end, 0, 0.0
        while end < len(columns) and columns[end] == column:
            if chances[end] > peak:
                best, peak = listed[end], chances[end]
            if twins[folds[listed[end]]] < first:
                twins[folds[listed[end]]] = end
            sums[twins[folds[listed[end]]]] += chances[end]
            end += 1
        rank, blank[row] = 0, MAX_COST
        for n in range(first, end):
            if sums[n] and not codes[listed[n]]:
                blank[row], sums[n] = _cost(sums[n]), 0.0
        while rank < TOP_K and first < end:
            top = first
            for n in range(first, end):
                top = n if sums[n] > sums[top] else top
            if _cost(sums[top]) == MAX_COST:
                break
            classes[row, rank], costs[row, rank] = codes[listed[top]], _cost(sums[top])
            rank, sums[top] = rank + 1, 0.0
        if rank or was_listed:
            kept[row] = column
            if best != last_best and codes[best]:
                begun[row] = best
                if codes[best] != _SPACE:
                    total += math.exp(costs[row, 0] / -COST_STEPS) * (rank > 0)
                    letters += 1
            row += 1
        last_best, was_listed = best, rank > 0
    return kept[:row], classes[:row], costs[:row], blank[:row], begun[:row], total / max(letters, 1)


@compiled
def _cost(probability: float) -> int:
    return min(round(-math.log(min(max(probability, 1e-9), 1.0)) * COST_STEPS), MAX_COST)
