"""The default ranker: the cheapest way to spell a term along a line's columns."""

from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import NDArray

from flow.alphabet import fold
from flow.lines import COST_STEPS, MAX_COST, Line
from flow.search.columns import pack


def score_lines(term: str, lines: Sequence[Line]) -> NDArray[np.float64]:
    """How well each line shows a term, from 0 to 1."""
    codes = np.array([ord(c) for c in fold(term) if c != " "], np.uint32)
    return np.exp(-_align(codes, *pack([line.evidence for line in lines])[:4]) / 9)


@njit(cache=True, nogil=True)
def _align(term, offsets, classes, costs, blank):
    m = len(term)
    out = np.empty(len(offsets) - 1)
    for line in range(len(out)):
        a, n = offsets[line], offsets[line + 1] - offsets[line]
        gap = np.full(n, float(MAX_COST))
        for t in range(n):
            for k in range(classes.shape[1]):
                c = classes[a + t, k]
                if 0 < c < 48 or 57 < c < 97:
                    gap[t] = min(gap[t], costs[a + t, k])
        left, right = np.zeros(n + 1), np.zeros(n + 1)
        for t in range(n):
            left[t + 1] = min(24.0, gap[t], left[t] + blank[a + t])
        for t in range(n - 1, -1, -1):
            right[t] = min(24.0, gap[t], right[t + 1] + blank[a + t])
        on, off, best = np.full(m + 1, 1e9), np.full(m + 1, 1e9), 1e9
        for t in range(n):
            off[0] = left[t]
            for j in range(1, m + 1):
                off[j] = min(off[j], min(off[j - 1], on[j - 1]) + 56)
            for j in range(m, 0, -1):
                cost = float(MAX_COST)
                for k in range(classes.shape[1]):
                    if classes[a + t, k] == term[j - 1]:
                        cost = costs[a + t, k]
                before = min(on[j], off[j - 1])
                if j > 1 and term[j - 1] != term[j - 2]:
                    before = min(before, on[j - 1])
                off[j] = min(off[j], on[j]) + min(blank[a + t], gap[t] + 12)
                on[j] = before + cost
                best = min(best, min(on[j], off[j]) + 56 * (m - j) + right[t + 1])
        out[line] = best / COST_STEPS
    return out
