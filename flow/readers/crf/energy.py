"""Character detections and the energy over them.

After Mishra, Alahari and Jawahar, "Enhancing Energy Minimization Framework for Scene Text
Recognition with Top-Down Cues", section 3. Equation numbers are theirs.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from flow.readers.crf.trws import Costs, Field
from flow.readers.shared.classifiers.bands import Classifier, fold_cases, sliding_windows
from flow.readers.shared.classifiers.strips import GARBAGE, HEIGHT, Floats, aspects, spans
from flow.readers.shared.lexicon import Trie
from flow.readers.shared.ngrams import BOUNDARY, POSITIONS, Ngrams, english

WINDOW_WIDTHS = (5, 8, 10, 12, 14, 16, 19, 22, 26, 30, 35)
MIN_GOODNESS = 0.1
ASPECT_TOLERANCE = 2.0
"""Deviations are widened by this much: a whole font may be narrow or wide."""
SAME_OVERLAP = 0.4
"""Of two windows of one character that overlap by more, the weaker is suppressed."""
LABELS = 5
"""Characters that a node may take. Its last label, after these, is the null label."""

WIDTH_POWER = 1.4
NULL_COST = 0.5
OVERLAP_COST = 3.0
PAIR_COST = 0.3
TRIGRAM_COST = 0.08
"""The cost of three characters in a row that are no trigram of the language."""
_TRIGRAMS_KEPT = 20


@dataclass(frozen=True, eq=False)
class Detections:
    """The windows that may show a character, from left to right."""

    extents: Floats
    """(n, 2) left and right border."""
    probabilities: Floats
    """(n, CLASSES)"""
    goodness: Floats
    """(n,) the likeliest character's probability, lowered if its shape is unusual (2)."""


def detect(strip: Floats, classifier: Classifier) -> Detections:
    """Slide windows over a normalised strip, prune them by shape, and suppress non-maxima."""
    windows = sliding_windows(strip.shape[1], 2, WINDOW_WIDTHS)
    probabilities = classifier.classify(strip, windows)
    folded, best = fold_cases(probabilities), probabilities[:, :GARBAGE].argmax(axis=1)
    deviations = (aspects(windows) - classifier.aspect_mean[best]) / (
        ASPECT_TOLERANCE * classifier.aspect_deviation[best]
    )
    goodness = folded.max(axis=1) * np.exp(-(deviations**2) / 2)
    good = np.flatnonzero(goodness >= MIN_GOODNESS)
    extents = spans(windows)
    kept = good[suppress(extents[good], folded[good].argmax(axis=1), goodness[good])]
    kept = kept[np.argsort(extents[kept].sum(axis=1), kind="stable")]
    return Detections(extents[kept], probabilities[kept], goodness[kept])


def overlaps(extent: Floats, others: Floats) -> Floats:
    """The share of the narrower of two windows that the other covers; negative if apart."""
    common = np.minimum(extent[1], others[:, 1]) - np.maximum(extent[0], others[:, 0])
    return common / np.minimum(extent[1] - extent[0], others[:, 1] - others[:, 0])


def suppress(extents: Floats, labels: NDArray, strengths: Floats) -> NDArray[np.bool_]:
    """Which windows no stronger kept window of the same character overlaps."""
    kept, free = np.zeros(len(labels), bool), np.ones(len(labels), bool)
    for n in np.argsort(-strengths, kind="stable"):
        if free[n]:
            kept[n] = True
            free &= (labels != labels[n]) | (overlaps(extents[n], extents) <= SAME_OVERLAP)
    return kept


@dataclass(frozen=True, eq=False)
class Prior:
    """How unlike the language some characters are, from 0 to 1."""

    pairs: Costs
    """(POSITIONS, 36, 36) by where in the word they meet (5, 6)."""
    trigrams: Costs
    """(36, 36, 36) (8); 1 for one that never occurs."""


def _prior(ngrams: Ngrams, sharpness: float) -> Prior:
    # A pair counts in the neighbouring parts too: a character's place is only estimated.
    parts = np.arange(POSITIONS)
    near = np.abs(parts - parts[:, None]) <= POSITIONS // 6
    pairs = np.tensordot(near.astype(np.float64), ngrams.pairs, 1)
    trigrams = ngrams.counts(3)[:BOUNDARY, :BOUNDARY, :BOUNDARY].astype(np.float64)
    pairs /= np.maximum(pairs.sum(axis=(1, 2), keepdims=True), 1) / BOUNDARY**2
    trigrams /= max(trigrams.sum(), 1) / BOUNDARY**3
    return Prior(np.exp(-sharpness * pairs), np.exp(-sharpness * trigrams))


@cache
def english_prior() -> Prior:
    """The prior of the open vocabulary."""
    return _prior(english(), 2.0)


@lru_cache(maxsize=4)
def lexicon_prior(trie: Trie) -> Prior:
    """The prior of a closed vocabulary: what occurs in it at all is nearly free."""
    return _prior(Ngrams.count(trie.keys), 20.0)


def width_weights(extents: Floats) -> Floats:
    """How much each window counts. Were all equal, the three parts of an M would outvote it."""
    return (np.diff(extents)[:, 0] / (HEIGHT / 2)) ** WIDTH_POWER


def build_field(detections: Detections, prior: Prior) -> tuple[Field, NDArray[np.int64]]:
    """The random field, whose first nodes are the detections, and their (n, LABELS) characters."""
    folded = fold_cases(detections.probabilities).astype(np.float64)
    labels = np.argsort(-folded, axis=1)[:, :LABELS]
    field = Field()
    weights = width_weights(detections.extents)
    for n, goodness in enumerate(detections.goodness):
        costs = np.append(1 - folded[n, labels[n]], goodness + NULL_COST)  # (3, 4)
        field.add_node(weights[n] * costs)
    followers = _add_pairs(field, detections, labels, prior)
    for first, seconds in enumerate(followers):
        for second in seconds:
            for third in followers[second]:
                _add_trigram(field, (first, second, third), labels, prior)
    return field, labels


def _add_pairs(
    field: Field, detections: Detections, labels: NDArray, prior: Prior
) -> list[list[int]]:
    """Join windows that overlap or adjoin. Returns the two best that may come next after each."""
    extents = detections.extents
    start, end = extents.min(initial=np.inf), extents.max(initial=0)
    followers = []
    for n, extent in enumerate(extents):
        shares, following = overlaps(extent, extents), []
        for m in np.flatnonzero(extents[n + 1 :, 0] - extent[1] < HEIGHT / 6) + n + 1:
            table = np.zeros((LABELS + 1, LABELS + 1))
            table[:-1, :-1] = OVERLAP_COST * np.exp(-8 * (1 - max(shares[m], 0)) ** 2)  # (7)
            if shares[m] < SAME_OVERLAP:
                part = min(int(POSITIONS * (extent[1] - start) / (end - start)), POSITIONS - 1)
                table[:-1, :-1] += PAIR_COST * prior.pairs[part][np.ix_(labels[n], labels[m])]
                following.append(int(m))
            field.add_edge(n, int(m), table)
        followers.append(sorted(following, key=lambda m: -detections.goodness[m])[:2])
    return followers


def _add_trigram(field: Field, nodes: tuple[int, ...], labels: NDArray, prior: Prior) -> None:
    """An auxiliary node whose labels are trigrams, and a last one for all others (8, 9)."""
    costs = prior.trigrams[np.ix_(*labels[list(nodes)])]
    ranks = np.indices(costs.shape).reshape(len(nodes), -1)
    known = np.flatnonzero(costs.ravel() < 0.9)
    known = known[np.argsort(ranks[:, known].sum(axis=0), kind="stable")[:_TRIGRAMS_KEPT]]
    if not len(known):
        known = np.zeros(1, np.int64)  # so that null labels still escape the cost
    auxiliary = field.add_node(TRIGRAM_COST * np.append(costs.ravel()[known], 1))
    for node, wanted in zip(nodes, ranks[:, known], strict=True):
        table = np.zeros((LABELS + 1, len(known) + 1))
        table[:-1, :-1] = TRIGRAM_COST * (np.arange(LABELS)[:, None] != wanted)
        field.add_edge(node, auxiliary, table)
