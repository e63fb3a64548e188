"""The recogniser's evidence as dense costs, which is how `ctc` and `semi-markov` decode it."""

import string
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow.lines import COST_STEPS, MAX_COST, Evidence

UNSEEN = 0
"""The label of all characters that are not in the alphabet."""
SPACE = 1
FLOOR = MAX_COST / COST_STEPS
"""The cost, in nats, of what a column does not list."""

_ALWAYS = "\0 " + string.digits + string.ascii_lowercase
_STRAY_MARK = 2.0
_LONGEST_BLANK = 12
_RULED_OUT = 100.0


@dataclass(frozen=True, eq=False)
class Columns:
    """Evenly spaced columns, with costs in nats for a small alphabet of this line's own."""

    alphabet: str
    costs: NDArray[np.float64]
    """(columns, len(alphabet))"""
    blank: NDArray[np.float64]
    """(columns,)"""
    positions: NDArray[np.float64]
    """(columns,) centres along the line, from 0 to 1."""

    @classmethod
    def of(cls, evidence: Evidence) -> Self:
        """Spread evidence out again: the length of a blank run says how much could hide in it."""
        seen = "".join(map(chr, np.unique(evidence.classes)))
        alphabet = "".join(dict.fromkeys(_ALWAYS + seen))
        costs = np.full((len(evidence), len(alphabet)), FLOOR)
        rows, slots = np.nonzero(evidence.classes)
        labels = [alphabet.index(chr(code)) for code in evidence.classes[rows, slots]]
        costs[rows, labels] = evidence.costs[rows, slots] / COST_STEPS

        steps = np.diff(evidence.positions.astype(float), append=1.0)
        empty = evidence.classes[:, 0] == 0
        stride = max(np.median(steps[~empty]), 1e-6) if not empty.all() else 1.0
        repeats = np.where(empty, np.clip(np.rint(steps / stride), 1, _LONGEST_BLANK), 1)
        origin = np.repeat(np.arange(len(evidence)), repeats.astype(int))
        part = (np.arange(len(origin)) - np.searchsorted(origin, origin)) / repeats[origin]
        positions = evidence.positions[origin] + part * steps[origin]
        return cls(alphabet, costs[origin], evidence.blank[origin] / COST_STEPS, positions)

    def __len__(self) -> int:
        return len(self.blank)

    @cached_property
    def labels(self) -> NDArray[np.int32]:
        """The label of every code point."""
        labels = np.zeros(sys.maxunicode + 1, np.int32)
        labels[[*map(ord, self.alphabet)]] = np.arange(len(self.alphabet))
        return labels

    @cached_property
    def marks(self) -> NDArray[np.bool_]:
        """(labels,) which are spaces or punctuation."""
        return np.array([c != "\0" and not c.isalnum() for c in self.alphabet])

    def encode(self, text: str) -> NDArray[np.int32]:
        """The labels of folded text."""
        return self.labels[[*map(ord, text)]]

    def lenient(self) -> Self:
        """These columns with marks cheap to pass over, so that JOE'S matches the entry JOES."""
        stray = self.costs[:, self.marks].min(axis=1) + _STRAY_MARK
        return replace(self, blank=np.minimum(self.blank, stray))

    def strict(self) -> Self:
        """These columns with no way to overrule a letter or digit that was read without doubt."""
        sure = self.costs[:, ~self.marks].min(axis=1) == 0
        costs = np.where(sure[:, None] & (self.costs >= FLOOR), _RULED_OUT, self.costs)
        blank = np.where(sure & (self.blank >= FLOOR), _RULED_OUT, self.blank)
        return replace(self, costs=costs, blank=blank)

    def part(self, start: int, end: int) -> Self:
        """Some of the columns."""
        span = slice(start, end)
        return type(self)(self.alphabet, self.costs[span], self.blank[span], self.positions[span])

    def likeliest(self) -> list[tuple[str, int]]:
        """Each character of the best path, with its first column."""
        best = np.where(self.costs.min(axis=1) < self.blank, self.costs.argmin(axis=1), UNSEEN)
        starts = np.flatnonzero((best != UNSEEN) & (np.diff(best, prepend=UNSEEN) != 0))
        return [(self.alphabet[best[column]], int(column)) for column in starts]
