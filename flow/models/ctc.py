"""From a network's columns of class probabilities to character evidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow.alphabet import fold_character
from flow.lines import COST_STEPS, MAX_COST, TOP_K, Evidence, quantise

# Half of the least probability that is stored, since two cases of a letter add up.
_FLOOR = np.exp(-MAX_COST / COST_STEPS) / 2
_CODE_BITS = 21


@dataclass(frozen=True, eq=False)
class Recognition:
    """What a network made of one crop."""

    text: str
    evidence: Evidence
    confidence: float
    """Mean probability of the characters of `text`, case and accents aside; 0 if it has none."""


class Dictionary:
    """What each class of a network means. The first is the blank, which is empty."""

    def __init__(self, entries: Sequence[str]) -> None:
        self.entries = entries
        self.codes = np.array([ord(fold_character(c[0])) if c else 0 for c in entries])
        """(classes,) the folded code point of each."""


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
    best = classes[_order_by_column(columns, probabilities)[np.unique(columns, True)[1]]]
    shown = np.flatnonzero((best != 0) & (np.diff(best, prepend=0) != 0))
    text = "".join(dictionary.entries[c] for c in best[shown]).strip()
    letters = shown[dictionary.codes[best[shown]] != ord(" ")]
    confidence = float(evidence.probabilities[letters, 0].mean()) if text else 0.0
    return Recognition(text, _squeeze_blanks(evidence), confidence)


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


def _squeeze_blanks(evidence: Evidence) -> Evidence:
    """Keep the first of each run of columns that list no character."""
    empty = evidence.classes[:, 0] == 0
    keep = ~(empty & np.r_[False, empty[:-1]])
    return Evidence(
        evidence.classes[keep], evidence.costs[keep], evidence.blank[keep], evidence.positions[keep]
    )
