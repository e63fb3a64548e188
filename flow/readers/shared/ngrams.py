"""Character n-grams: counted from any words, or loaded from the shipped English statistics."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow.models.weights import TRAINED
from flow.text.alphabet import fold

ALPHABET = "0123456789abcdefghijklmnopqrstuvwxyz"
BOUNDARY = len(ALPHABET)
"""The symbol before a word's first character and after its last."""
SYMBOLS = BOUNDARY + 1
MAX_ORDER = 4
POSITIONS = 12
"""A word is cut into this many equal parts for position-specific counts."""
ENGLISH = TRAINED / "english.npz"

_INDEX = {character: index for index, character in enumerate(ALPHABET)}


def encode(text: str) -> list[int]:
    """Indices in ALPHABET of the folded text; other characters are dropped."""
    return [_INDEX[character] for character in fold(text) if character in _INDEX]


class Ngrams:
    """Weighted counts of the character n-grams in some words."""

    def __init__(self, grams: NDArray, weights: NDArray, pairs: NDArray) -> None:
        self.grams = grams
        """(n, MAX_ORDER) distinct runs of symbols; each word is padded with BOUNDARY."""
        self.weights = weights
        """(n,) how often each occurs."""
        self.pairs = pairs
        """(POSITIONS, 36, 36) counts of adjacent characters, by where in the word they meet:
        characters i and i + 1 of n meet in part `(i + 1) * POSITIONS // n`."""
        self._log_probabilities: dict[int, NDArray[np.float32]] = {}

    @classmethod
    def count(cls, words: Iterable[str], weights: Iterable[float] | None = None) -> Self:
        """Count words, each once unless weights are given."""
        encoded = [encode(word) for word in words]
        grams: dict[tuple[int, ...], float] = {}
        pairs = np.zeros((POSITIONS, BOUNDARY, BOUNDARY), np.float32)
        weights = [1.0] * len(encoded) if weights is None else weights
        for word, weight in zip(encoded, weights, strict=True):
            padded = (*[BOUNDARY] * (MAX_ORDER - 1), *word, BOUNDARY) if word else ()
            for start in range(len(padded) - MAX_ORDER + 1):
                gram = padded[start : start + MAX_ORDER]
                grams[gram] = grams.get(gram, 0.0) + weight
            for i in range(1, len(word)):
                pairs[i * POSITIONS // len(word), word[i - 1], word[i]] += weight
        ordered = sorted(grams)
        counts = np.array([grams[gram] for gram in ordered], np.float32)
        return cls(np.array(ordered, np.uint8).reshape(-1, MAX_ORDER), counts, pairs)

    def counts(self, order: int) -> NDArray[np.float32]:
        """(SYMBOLS,) * order counts. `[:36, :36, ...]` leaves those inside words."""
        shape = (SYMBOLS,) * order
        flat = np.ravel_multi_index(tuple(self.grams[:, -order:].T), shape)
        return np.bincount(flat, self.weights, SYMBOLS**order).reshape(shape).astype(np.float32)

    def log_probabilities(self, order: int) -> NDArray[np.float32]:
        """(SYMBOLS,) * order: ln P(last symbol | those before), never -inf.

        A word starts from a history of BOUNDARY symbols and ends by emitting one. Smoothing is
        Witten and Bell's: a history with many different followers leans on the next lower order.
        """
        if order not in self._log_probabilities:
            lower = np.exp(self.log_probabilities(order - 1)) if order > 1 else 1 / SYMBOLS
            counts = self.counts(order)
            kinds = np.maximum((counts > 0).sum(-1, keepdims=True), 1)
            smoothed = (counts + kinds * lower) / (counts.sum(-1, keepdims=True) + kinds)
            self._log_probabilities[order] = np.log(smoothed).astype(np.float32)
        return self._log_probabilities[order]

    def save(self, path: Path) -> None:
        """Write the counts in the form that `english` loads."""
        np.savez_compressed(path, grams=self.grams, weights=self.weights, pairs=self.pairs)


@cache
def english() -> Ngrams:
    """Statistics of English words, names and numbers; see training/readers/word_statistics.py."""
    with np.load(ENGLISH) as stored:
        return Ngrams(stored["grams"], stored["weights"], stored["pairs"])
