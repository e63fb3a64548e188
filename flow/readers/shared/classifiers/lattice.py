"""Classified windows between borders, read with trigrams or against a lexicon."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from flow.readers.shared.classifiers import viterbi
from flow.readers.shared.classifiers.bands import fold_cases
from flow.readers.shared.classifiers.reader import Glyph, Guess, capital_share
from flow.readers.shared.classifiers.strips import Floats
from flow.readers.shared.classifiers.viterbi import OMITTED, Ints, Scores
from flow.readers.shared.lexicon import Trie
from flow.readers.shared.ngrams import SYMBOLS, encode, english

CLASSES_TRIED = 5
GRAMMAR_SCALE = 0.3
"""Elagouni's gamma: the weight of the trigrams."""
CHARACTER_BONUS = 1.5
"""Elagouni's delta: what a path earns for each character, against reading too few."""
OMISSION = -7.0
"""The score of a lexicon word's character that no window shows."""
SKIP_WEIGHT = 2.0
"""What a path pays for passing over a sure character."""


@cache
def _trigrams() -> Scores:
    return GRAMMAR_SCALE * english().log_probabilities(3).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Lattice:
    """The graph of `viterbi`, with what is needed to turn its paths into guesses."""

    positions: Floats
    """(vertices,) x of each border."""
    starts: Ints
    ends: Ints
    scores: Scores
    skips: Scores
    probabilities: Floats
    """(arcs, CLASSES) what the classifier said of each window."""
    omission: float

    @classmethod
    def build(
        cls, positions: Floats, starts: Ints, ends: Ints, probabilities: Floats, extra: Floats
    ) -> Self:
        """Score arcs by their classes and by `extra`, and skips by the characters they pass."""
        folded = fold_cases(probabilities).astype(np.float64)
        scores = np.log(folded + 1e-4) + CHARACTER_BONUS + extra[:, None]
        density = folded.max(axis=1) / (positions[ends] - positions[starts])
        passed = np.zeros(len(positions) - 1)
        for offset in range((ends - starts).max(initial=0)):
            covering = starts + offset < ends
            np.maximum.at(passed, starts[covering] + offset, density[covering])
        skips = -SKIP_WEIGHT * passed * np.diff(positions)
        return cls(positions, starts, ends, scores, skips, probabilities, OMISSION)

    def free(self, count: int, trie: Trie | None = None) -> list[Guess]:
        """The best paths under English trigrams: one for each way a text may end."""
        labels = np.argsort(-self.scores, axis=1)[:, :CLASSES_TRIED].copy()
        totals, trail = viterbi.best_texts(
            self.starts, self.ends, self.scores, labels, self.skips, _trigrams()
        )
        guesses = []
        for state in np.argsort(-totals)[:count]:
            if np.isfinite(totals[state]):
                steps = viterbi.follow(trail, self.starts, int(state), SYMBOLS)
                guesses.append(Guess(tuple(self._glyph(*step) for step in steps), totals[state]))
        return guesses

    def bound(self, trie: Trie, count: int, left: float, right: float) -> list[Guess]:
        """The entries with the best paths between two columns."""
        part = self._between(left, right)
        graph = (part.starts, part.ends, part.scores, part.skips, self.omission)
        fits = viterbi.score_prefixes(*graph, trie.labels, trie.children)[trie.ends]
        guesses = []
        for key in np.argsort(-fits, kind="stable")[:count]:
            word = encode(trie.keys[key])
            glyphs: list[Glyph] = []
            for arc, label in zip(viterbi.align(*graph, word)[1], word, strict=True):
                x = glyphs[-1].right if glyphs else left
                glyphs.append(
                    Glyph(label, x, x, 0.5) if arc == OMITTED else part._glyph(arc, label)
                )
            guesses.append(Guess(tuple(glyphs), fits[key], trie.spellings[key]))
        return guesses

    def fit(self, glyphs: Sequence[Glyph], left: float, right: float) -> float:
        """The score of the best path that spells the glyphs between two columns."""
        part = self._between(left, right)
        word = [glyph.label for glyph in glyphs]
        return viterbi.align(part.starts, part.ends, part.scores, part.skips, self.omission, word)[
            0
        ]

    def _between(self, left: float, right: float) -> "Lattice":
        """Neighbouring stretches share a vertex, so their scores add up."""
        first, last = (int(np.abs(self.positions - x).argmin()) for x in (left, right))
        arcs = (self.starts >= first) & (self.ends <= last)
        return Lattice(
            self.positions[first : last + 1],
            self.starts[arcs] - first,
            self.ends[arcs] - first,
            self.scores[arcs],
            self.skips[first:last],
            self.probabilities[arcs],
            self.omission,
        )

    def _glyph(self, arc: int, label: int) -> Glyph:
        left, right = self.positions[[self.starts[arc], self.ends[arc]]].tolist()
        return Glyph(label, left, right, capital_share(self.probabilities[arc], label))


def arcs_between(positions: Floats, narrowest: float, widest: float) -> tuple[Ints, Ints]:
    """Starts and ends of all pairs of borders whose distance lies in a range, ordered by start."""
    distances = positions - positions[:, None]
    starts, ends = np.nonzero((distances >= narrowest) & (distances <= widest))
    return starts.copy(), ends.copy()


def likeliest(lattices: list[Lattice]) -> Lattice:
    """The lattice with the best path, such as that of the right polarity."""
    return max(lattices, key=lambda lattice: lattice.free(1)[0].fit)
