"""Fuzzy matching over likeliest text: what stored evidence is compared with."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from rapidfuzz import fuzz, process
from rapidfuzz.distance import Levenshtein

from flow.text.alphabet import fold

_PART = 0.95  # of a whole word's score


class FuzzyLines:
    """Some lines of text, ready to be matched with many queries."""

    def __init__(self, texts: Sequence[str]) -> None:
        words = [re.findall(r"\w+", fold(text)) for text in texts]
        self._joined = ["".join(own) for own in words]
        self._lengths = np.array([len(line) for line in self._joined], int)
        self._words = [word for own in words for word in own]
        self._line_of = np.array([line for line, own in enumerate(words) for _ in own], int)

    def scores(self, query: str) -> NDArray[np.float64]:
        """For each line, from 0 to 1, its best match by edit distance: as one of its words, as
        all of them without spaces or, a little below those, as any part of it.
        """
        query = re.sub(r"\W", "", fold(query))
        whole, parts, words = (
            process.cdist([query], texts, scorer=scorer, dtype=np.float64)[0]
            for texts, scorer in (
                (self._joined, Levenshtein.normalized_similarity),
                (self._joined, fuzz.partial_ratio),
                (self._words, Levenshtein.normalized_similarity),
            )
        )
        best = np.maximum(whole, _PART * parts / 100 * (self._lengths > len(query)))
        np.maximum.at(best, self._line_of, words)
        return best
