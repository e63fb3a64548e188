"""Small sums of decision trees, which `training/video` fits. They need only NumPy."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from flow.models.weights import TRAINED

_AT_ONCE = 1024  # cases; it bounds the memory


class Trees:
    """Complete binary trees of one depth, whose leaves add up to log-odds."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._clues = arrays["clues"].tolist()
        self._asks, self._bars = arrays["asks"], arrays["bars"]
        """(trees, forks) the clue that each fork asks about, and above what it goes right."""
        self._unknown, self._leaves = arrays["unknown"], arrays["leaves"]
        """(trees, forks) whether NaN goes right; and (trees, forks + 1)."""

    def log_odds(self, cases: Sequence[Mapping[str, float]]) -> list[float]:
        """For each case, which has a value for every clue. NaN stands for one that is unknown."""
        if len(cases) > _AT_ONCE:
            firsts = range(0, len(cases), _AT_ONCE)
            return [odds for n in firsts for odds in self.log_odds(cases[n : n + _AT_ONCE])]
        values = np.array([[case[name] for name in self._clues] for case in cases], np.float64)
        values = values.reshape(-1, len(self._clues))
        (count, forks), rows = self._asks.shape, np.arange(len(cases))[:, None]
        trees, places = np.arange(count), np.zeros((len(cases), count), np.intp)
        for _ in range(forks.bit_length()):
            asked = values[rows, self._asks[trees, places]]
            is_right = asked > self._bars[trees, places]
            places = 2 * places + 1 + (is_right | np.isnan(asked) & self._unknown[trees, places])
        return self._leaves[trees, places - forks].sum(axis=1).tolist()


@cache
def load_trees(name: str) -> Trees:
    """One of the bundled models."""
    with np.load(TRAINED / f"trees-{name}.npz") as arrays:
        return Trees(arrays)
