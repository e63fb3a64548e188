"""From a network's columns of class probabilities to character evidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow.alphabet import fold_character, is_silent
from flow.lines import COST_STEPS, MAX_COST, TOP_K, Evidence, quantise

# Half of the least probability that is stored, since two cases of a letter add up.
_FLOOR = np.exp(-MAX_COST / COST_STEPS) / 2
_CODE_BITS = 21

Features = tuple[NDArray[np.float32], ...]
"""Inner tensors of the tiny recogniser, each (channels, rows, a column for every 4 pixels)."""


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

    @classmethod
    def of(cls, shown: Sequence[str], evidence: Evidence) -> Self:
        """From columns. A character is as likely as in the surest of those that it fills."""
        starts = [n for n, entry in enumerate(shown) if entry]
        letters = [not shown[n].isspace() for n in starts]
        if not any(letters):
            return cls("", evidence, 0.0, shown)
        peaks = np.maximum.reduceat(evidence.probabilities[:, 0], starts)
        return cls("".join(shown).strip(), evidence, float(peaks[letters].mean()), shown)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The parts, end to end."""
        arrays = zip(*(vars(part.evidence).values() for part in parts), strict=True)
        shown = [entry for part in parts for entry in part.shown]
        return cls.of(shown, Evidence(*map(np.concatenate, arrays)))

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


def _code(entry: str) -> int:
    return ord(fold_character(entry[0])) if entry and not is_silent(entry[0]) else 0


@dataclass(frozen=True, eq=False)
class LikelyClasses:
    """The column, class and probability of all that is likely enough to be stored."""

    columns: NDArray[np.intp]
    classes: NDArray[np.intp]
    probabilities: NDArray[np.float32]
    count: int
    """Columns in all."""

    @classmethod
    def of(cls, dense: NDArray[np.float32]) -> Self:
        """From (columns, classes) probabilities."""
        columns, classes = np.divmod(np.flatnonzero(dense > _FLOOR), dense.shape[1])
        return cls(columns, classes, dense[columns, classes], len(dense))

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
    columns, classes, probabilities = likely.columns, likely.classes, likely.probabilities
    positions = np.minimum((np.arange(likely.count) + 0.5) * pitch, 1).astype(np.float32)
    evidence = _fold(columns, dictionary.codes[classes], probabilities, positions)
    best = np.zeros(likely.count, np.intp)
    listed, firsts = np.unique(columns, True)
    best[listed] = classes[_order_by_column(columns, probabilities)[firsts]]
    best[(np.diff(best, prepend=0) == 0) | (dictionary.codes[best] == 0)] = 0
    kept = _without_repeated_blanks(evidence)
    shown = [dictionary.entries[c] for c in best[kept].tolist()]
    text = "".join(shown).strip()
    letters = (best != 0) & (dictionary.codes[best] != ord(" "))
    confidence = float(evidence.probabilities[letters, 0].mean()) if text else 0.0
    return Recognition(text, evidence[kept], confidence, shown)


def _order_by_column(columns: NDArray[np.intp], weights: NDArray[np.floating]) -> NDArray[np.intp]:
    return np.lexsort((-weights, columns))


def _fold(
    columns: NDArray[np.intp],
    codes: NDArray[np.intp],
    probabilities: NDArray[np.float32],
    positions: NDArray[np.float32],
) -> Evidence:
    """Sum the classes that fold to one character, and keep each column's likeliest."""
    keys, inverse = np.unique(columns << _CODE_BITS | codes, return_inverse=True)
    sums = np.bincount(inverse, probabilities).astype(np.float64, copy=False)
    columns, codes, sum_costs = keys >> _CODE_BITS, keys & (1 << _CODE_BITS) - 1, quantise(sums)
    blank = np.full(len(positions), MAX_COST, np.uint8)
    blank[columns[codes == 0]] = sum_costs[codes == 0]

    order = _order_by_column(columns, sums)
    order = order[(codes[order] != 0) & (sum_costs[order] < MAX_COST)]
    ranks = np.arange(len(order)) - np.searchsorted(columns[order], columns[order])
    order, ranks = order[ranks < TOP_K], ranks[ranks < TOP_K]
    classes = np.zeros((len(positions), TOP_K), np.uint32)
    costs = np.full((len(positions), TOP_K), MAX_COST, np.uint8)
    classes[columns[order], ranks] = codes[order]
    costs[columns[order], ranks] = sum_costs[order]
    return Evidence(classes, costs, blank, positions)


def _without_repeated_blanks(evidence: Evidence) -> NDArray[np.bool_]:
    """Of each run of columns that list no character, only the first is kept."""
    empty = evidence.classes[:, 0] == 0
    return ~(empty & np.r_[False, empty[:-1]])
