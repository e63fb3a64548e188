"""Mishra's reader: a higher-order random field over sliding-window character detections."""

from collections.abc import Callable, Sequence

import numpy as np

from flow.errors import UsageError
from flow.readers.crf.energy import (
    LABELS,
    Detections,
    build_field,
    detect,
    english_prior,
    lexicon_prior,
)
from flow.readers.shared.classifiers.bands import Classifier, fold_cases
from flow.readers.shared.classifiers.convnet import load_convnet
from flow.readers.shared.classifiers.hog import load_hog
from flow.readers.shared.classifiers.lattice import CHARACTER_BONUS, Lattice
from flow.readers.shared.classifiers.reader import Glyph, Guess, WindowReader, capital_share
from flow.readers.shared.classifiers.strips import GARBAGE, Floats, normalise, steady
from flow.readers.shared.lexicon import Trie

CLASSIFIERS: dict[str, Callable[[], Classifier]] = {"convnet": load_convnet, "hog": load_hog}

DELETION = 4.0
"""The edit cost of dropping a character of which the classifier is sure."""
INSERTION = 2.0
"""The edit cost of a character that was not read."""
FLOOR = 0.003
"""Added to the probability of a substitute, so that none is ruled out."""


class CrfReader(WindowReader):
    """TRW-S labels the detections; with a lexicon, the nearest entry by edit distance is taken."""

    def __init__(self, classifier: str = "convnet") -> None:
        if classifier not in CLASSIFIERS:
            raise UsageError(
                f"unknown classifier '{classifier}': choose from {', '.join(CLASSIFIERS)}"
            )
        self.classifier = CLASSIFIERS[classifier]()

    def analyse(self, strips: Floats) -> "Labelling":
        strip = normalise(steady(strips))
        return Labelling(detect(strip, self.classifier), strip.shape[1])


class Labelling:
    """The field's reading of a strip. `free` infers it; `bound` and `fit` then edit it."""

    def __init__(self, detections: Detections, width: int) -> None:
        self._detections = detections
        self._width = width

    def free(self, count: int, trie: Trie | None) -> list[Guess]:
        """The labelling of least energy, then its likeliest changes of one character."""
        prior = english_prior() if trie is None else lexicon_prior(trie)
        field, characters = build_field(self._detections, prior)
        states = field.minimise()[0][: len(characters)]
        nodes = np.flatnonzero(states < LABELS)
        labels = characters[nodes, states[nodes]]
        self._edits = self._edit_graph(nodes, labels)
        glyphs = [self._glyph(int(node), label) for node, label in zip(nodes, labels, strict=True)]
        scores = self._edits.scores
        own = scores[np.arange(len(nodes)), labels]
        guesses = [Guess(tuple(glyphs), own.sum())]
        losses = own[:, None] - scores
        losses[np.arange(len(nodes)), labels] = np.inf
        for flat in np.argsort(losses, axis=None)[: min(count - 1, LABELS * len(nodes))]:
            n, label = divmod(int(flat), losses.shape[1])
            changed = (*glyphs[:n], self._glyph(nodes[n], label), *glyphs[n + 1 :])
            guesses.append(Guess(changed, own.sum() - losses[n, label]))
        return guesses

    def bound(self, trie: Trie, count: int, left: float, right: float) -> list[Guess]:
        """The entries nearest to the characters between two columns."""
        return self._edits.bound(trie, count, left, right)

    def fit(self, glyphs: Sequence[Glyph], left: float, right: float) -> float:
        """The fit that `bound` would give these characters."""
        return self._edits.fit(glyphs, left, right)

    def _edit_graph(self, nodes: np.ndarray, labels: np.ndarray) -> Lattice:
        """Edit distance as a best path: arcs substitute, skips delete and omissions insert.

        A substitute costs less the likelier the classifier found it; the field's label is cheapest.
        """
        probabilities = self._detections.probabilities[nodes]
        folded = fold_cases(probabilities) / (1 - probabilities[:, GARBAGE:])
        folded[np.arange(len(nodes)), labels] = folded.max(axis=1) * 1.1
        extents = self._detections.extents[nodes]
        positions = np.maximum.accumulate(np.concatenate([[0], extents.ravel(), [self._width]]))
        skips = np.zeros(len(positions) - 1)
        skips[1::2] = -DELETION * self._detections.goodness[nodes]
        starts = 1 + 2 * np.arange(len(nodes))
        scores = np.log(folded + FLOOR, dtype=np.float64) + CHARACTER_BONUS
        return Lattice(positions, starts, starts + 1, scores, skips, probabilities, -INSERTION)

    def _glyph(self, node: int, label: int) -> Glyph:
        left, right = self._detections.extents[node].tolist()
        capital = capital_share(self._detections.probabilities[node], label)
        return Glyph(int(label), left, right, capital)
