"""Gathering a character that the recogniser spread over two columns into one of them.

CTC often gives the column beside a letter half to that letter and half to blank. Both spell the
same text, so that is no doubt at all; but a single best path would pay for it.
"""

import numpy as np
from numpy.typing import NDArray

from flow.lines import COST_STEPS, MAX_COST
from flow.numeric.ragged import Columns

_PROBABILITY = np.exp(np.arange(256) / -COST_STEPS)


def sharpen(columns: Columns) -> Columns:
    """The same evidence, in which one path has nearly the probability of all that spell alike."""
    code, cost, blank = columns.classes[:, 0], columns.costs[:, 0], columns.blank
    repeats = np.zeros(len(code) + 1, bool)
    repeats[1:-1] = (code[1:] == code[:-1]) & (code[1:] != 0)
    repeats[columns.offsets] = False
    t = np.flatnonzero(repeats[:-1] | repeats[1:])
    left, right, later = repeats[t], repeats[t + 1], np.minimum(t + 1, len(code) - 1)
    # Between two sure halves, a blank decides whether the letter is doubled.
    free = ~(left & right & (code[t] != ord(" ")))
    free |= (cost[t - 1] >= blank[t - 1]) | (cost[later] >= blank[later])
    back = free & left & (cost[t - 1] <= cost[t])
    on = free & ~back & right & (cost[later] < cost[t])

    costs, blanks = columns.costs.copy(), blank.copy()

    def give(sides: NDArray[np.int64], peaks: NDArray[np.int64]) -> None:
        shown = _PROBABILITY[cost[sides]]
        share, rest = shown / (shown + _PROBABILITY[blank[sides]]), _PROBABILITY[blanks[peaks]]
        costs[peaks, 0] = _cost(_PROBABILITY[costs[peaks, 0]] + rest * share)
        blanks[peaks] = _cost(rest * (1 - share))

    give(t[on], t[on] + 1)
    sides = t[back | on]
    blanks[sides] = _cost(_PROBABILITY[cost[sides]] + _PROBABILITY[blank[sides]])
    give(t[back], t[back] - 1)
    return columns._replace(costs=costs, blank=blanks)


def _cost(probability: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.minimum(np.maximum(np.rint(np.log(probability) * -COST_STEPS), 0), MAX_COST)
