"""Measures of one ranking. Each takes every item's score, and which items are relevant.

None depends on the order of items with equal scores.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Scores = NDArray[np.float64]

RECALLS = np.linspace(0, 1, 101)
"""Where `interpolated_precision` is given."""


def average_precision(scores: Scores, relevant: Sequence[int]) -> float:
    """The mean precision at each relevant item, with ties treated as scikit-learn treats them."""
    return float(_precisions(scores, relevant).mean())


def precision_at(count: int, scores: Scores, relevant: Sequence[int]) -> float:
    """The share of relevant items in the first `count` places. A score of 0 takes no place."""
    last = np.partition(scores, -count)[-count] if len(scores) > count else 0.0
    own = scores[list(relevant)]
    found = float((own > last).sum())
    if last > 0:  # items that tie for the last places share them
        found += (count - (scores > last).sum()) * (own == last).sum() / (scores == last).sum()
    return float(found / count)


def interpolated_precision(scores: Scores, relevant: Sequence[int]) -> Scores:
    """The best precision at or beyond each of RECALLS."""
    best = np.maximum.accumulate(_precisions(scores, relevant)[::-1])[::-1]
    return best[np.maximum(np.ceil(RECALLS * len(best) - 1e-9).astype(int) - 1, 0)]


def _precisions(scores: Scores, relevant: Sequence[int]) -> Scores:
    """For each relevant item, best first, the precision of all that score as much or more."""
    own = np.sort(-scores[list(relevant)])
    return np.searchsorted(own, own, "right") / np.searchsorted(np.sort(-scores), own, "right")
