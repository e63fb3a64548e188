"""Gathering a character that the recogniser spread over two columns into one of them.

CTC often gives the column beside a letter half to that letter and half to blank. Both spell the
same text, so that is no doubt at all; but a single best path would pay for it.
"""

import numpy as np
from numpy.typing import NDArray

from flow.compiled import compiled
from flow.lines import COST_STEPS, MAX_COST
from flow.ragged import Columns

_SPACE = 32


def sharpen(columns: Columns) -> Columns:
    """The same evidence, in which one path has nearly the probability of all that spell alike."""
    costs, blank = columns.costs.copy(), columns.blank.copy()
    _gather(columns.offsets, columns.classes, columns.costs, columns.blank, costs, blank)
    return columns._replace(costs=costs, blank=blank)


@compiled
def _gather(
    offsets: NDArray[np.int64],
    classes: NDArray[np.uint32],
    costs: NDArray[np.uint8],
    blank: NDArray[np.uint8],
    new_costs: NDArray[np.uint8],
    new_blank: NDArray[np.uint8],
) -> None:
    for line in range(len(offsets) - 1):
        for t in range(offsets[line], offsets[line + 1]):
            code, cost = classes[t, 0], costs[t, 0]
            left = t > offsets[line] and classes[t - 1, 0] == code
            right = t + 1 < offsets[line + 1] and classes[t + 1, 0] == code
            inside = left and right and code != _SPACE
            if inside and costs[t - 1, 0] < blank[t - 1] and costs[t + 1, 0] < blank[t + 1]:
                continue  # between two sure halves, a blank decides whether the letter is doubled
            if code and left and costs[t - 1, 0] <= cost:
                peak = t - 1
            elif code and right and costs[t + 1, 0] < cost:
                peak = t + 1
            else:
                continue
            shown, empty = _probability(cost), _probability(blank[t])
            at_peak, not_at_peak = _probability(new_costs[peak, 0]), _probability(new_blank[peak])
            share = shown / (shown + empty)
            new_blank[t] = _cost(shown + empty)
            new_costs[peak, 0] = _cost(at_peak + not_at_peak * share)
            new_blank[peak] = _cost(not_at_peak * (1 - share))


@compiled
def _probability(cost: int) -> float:
    return np.exp(cost / -COST_STEPS)


@compiled
def _cost(probability: float) -> int:
    return min(max(round(-np.log(probability) * COST_STEPS), 0), MAX_COST)
