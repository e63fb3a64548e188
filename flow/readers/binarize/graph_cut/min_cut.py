"""The exact minimum of a two-label Potts energy, by SciPy's maximum flow."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

RESOLUTION = 64
"""SciPy's capacities are integers, so costs are rounded to one part in this many."""


def min_cut(gains: NDArray, pairs: NDArray[np.integer], costs: NDArray) -> NDArray[np.bool_]:
    """The set of nodes with the greatest sum of `gains`, less the `costs` of the pairs it splits.

    `gains` is (nodes,), `pairs` (2, n) and `costs` (n,), none of them negative.
    """
    first, second = pairs
    gains, costs, count = np.rint(gains * RESOLUTION), np.rint(costs * RESOLUTION), len(gains)
    inside, undecided = np.zeros(count, bool), np.ones(count, bool)
    # A node that outweighs all its neighbours is settled. That leaves only a thin rim for the flow.
    for _ in range(3):
        pull = np.bincount(first, costs, count) + np.bincount(second, costs, count)
        settled = undecided & (np.abs(gains) >= pull)
        inside |= settled & (gains > 0)
        undecided &= ~settled
        side = np.where(inside, 1, -1) * settled
        gains = gains + np.bincount(first, costs * side[second], count)
        gains += np.bincount(second, costs * side[first], count)
        live = undecided[first] & undecided[second]
        first, second, costs = first[live], second[live], costs[live]
    if undecided.any():
        number = np.cumsum(undecided) - 1
        inside[undecided] = _source_side(gains[undecided], number[first], number[second], costs)
    return inside


def _source_side(
    gains: NDArray, first: NDArray, second: NDArray, costs: NDArray
) -> NDArray[np.bool_]:
    nodes = np.arange(len(gains))
    source, sink = len(gains), len(gains) + 1
    tails = np.r_[first, second, np.where(gains > 0, source, nodes)].astype(np.int32)
    heads = np.r_[second, first, np.where(gains > 0, nodes, sink)].astype(np.int32)
    capacities = np.r_[costs, costs, np.abs(gains)].astype(np.int32)
    graph = csr_array((capacities, (tails, heads)), shape=(sink + 1, sink + 1))
    unsaturated = (graph - maximum_flow(graph, source, sink).flow) > 0
    return np.isin(nodes, breadth_first_order(unsaturated, source, return_predecessors=False))
