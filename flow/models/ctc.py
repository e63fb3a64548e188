"""From a network's columns of class probabilities to character evidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow.alphabet import fold_character, is_silent
from flow.lines import COST_STEPS, MAX_COST, TOP_K, Evidence, end_to_end, quantise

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
    strange: float = 0.0
    """From the quick recogniser: the probability of another script, or of a line lying wrong."""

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
        # Few of the thousands of classes are likely anywhere, and one quick pass finds them.
        (listed,) = (dense.max(axis=0, initial=0) > _FLOOR).nonzero()
        some = dense.take(listed, axis=1)
        is_likely = some > _FLOOR
        columns, places = is_likely.nonzero()
        return cls(columns, listed[places], some[is_likely], len(dense))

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
    classes, costs, blank = _fold(likely, dictionary.codes[likely.classes])
    best = _likeliest(likely)
    codes = dictionary.codes[best]
    begins = _changes(best) & (codes != 0)
    # Of each run of columns that list no character, only the first is kept.
    is_listed = classes[:, 0] != 0
    (kept,) = (is_listed | _changes(is_listed)).nonzero()
    positions = np.minimum((kept + 0.5) * pitch, 1).astype(np.float32)
    evidence = Evidence(classes[kept], costs[kept], blank[kept], positions)
    shown = [dictionary.entries[c] for c in (best * begins)[kept].tolist()]
    text = "".join(shown).strip()
    letters = (begins & (codes != ord(" ")))[kept]
    confidence = float(evidence.probabilities[letters, 0].mean()) if text else 0.0
    return Recognition(text, evidence, confidence, shown)


def _changes(values: NDArray[np.generic]) -> NDArray[np.bool_]:
    """Whether each value begins a run of equal ones."""
    changes = np.ones(len(values), bool)
    changes[1:] = values[1:] != values[:-1]
    return changes


def _likeliest(likely: LikelyClasses) -> NDArray[np.intp]:
    """(columns,) the first of each column's likeliest classes."""
    peaks = np.zeros(likely.count, np.float32)
    np.maximum.at(peaks, likely.columns, likely.probabilities)
    (tops,) = (likely.probabilities == peaks[likely.columns]).nonzero()
    tops = tops[_changes(likely.columns[tops])]
    best = np.zeros(likely.count, np.intp)
    best[likely.columns[tops]] = likely.classes[tops]
    return best


def _fold(
    likely: LikelyClasses, codes: NDArray[np.intp]
) -> tuple[NDArray[np.uint32], NDArray[np.uint8], NDArray[np.uint8]]:
    """Sum the classes that fold to one character, and keep each column's likeliest.

    Returns the `classes`, `costs` and `blank` of Evidence.
    """
    keys = likely.columns << _CODE_BITS | codes
    order = keys.argsort(kind="stable")
    (firsts,) = _changes(keys[order]).nonzero()
    sums = np.add.reduceat(likely.probabilities[order], firsts, dtype=np.float64)
    rows = order[firsts]
    columns, codes, sum_costs = likely.columns[rows], codes[rows], quantise(sums)
    blank, is_blank = np.full(likely.count, MAX_COST, np.uint8), codes == 0
    blank[columns[is_blank]] = sum_costs[is_blank]

    (rows,) = (~is_blank & (sum_costs < MAX_COST)).nonzero()
    columns = columns[rows]
    rows = rows[(2 * columns - sums[rows]).argsort(kind="stable")]  # likeliest first in a column
    ranks = np.arange(len(rows)) - columns.searchsorted(columns)
    is_top = ranks < TOP_K
    rows, slots = rows[is_top], (columns[is_top], ranks[is_top])
    classes = np.zeros((likely.count, TOP_K), np.uint32)
    costs = np.full((likely.count, TOP_K), MAX_COST, np.uint8)
    classes[slots], costs[slots] = codes[rows], sum_costs[rows]
    return classes, costs, blank
