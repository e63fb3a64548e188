"""Sequential tree-reweighted message passing.

After Kolmogorov, "Convergent Tree-Reweighted Message Passing for Energy Minimization".
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from flow.numeric.compiled import compiled

Costs = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass
class Field:
    """A pairwise random field. Nodes may have different numbers of labels."""

    unaries: list[Costs] = field(default_factory=list)
    edges: list[tuple[int, int]] = field(default_factory=list)
    tables: list[Costs] = field(default_factory=list)

    def add_node(self, costs: Costs) -> int:
        """Add a node with a cost for each label; returns its number."""
        self.unaries.append(costs)
        return len(self.unaries) - 1

    def add_edge(self, first: int, second: int, costs: Costs) -> None:
        """Join two nodes, with (labels of first, labels of second) costs."""
        self.edges.append((min(first, second), max(first, second)))
        self.tables.append(costs if first < second else costs.T)

    def minimise(self, rounds: int = 40) -> tuple[Ints, float, float]:
        """The best labels found, their energy, and a lower bound on the least energy.

        The labels are proven best if the last two are equal, as they are on a chain.
        """
        sizes = np.array([len(costs) for costs in self.unaries], np.int64)
        unaries = np.zeros((len(sizes), sizes.max(initial=1)))
        for node, costs in enumerate(self.unaries):
            unaries[node, : len(costs)] = costs
        edges = np.array(self.edges, np.int64).reshape(-1, 2)
        tables = np.concatenate([np.zeros(0), *(table.ravel() for table in self.tables)])
        offsets = np.cumsum([0, *(table.size for table in self.tables)])
        # Half-edge 2e + s is edge e seen from its node s; they are listed node by node.
        halves = np.argsort(edges.ravel(), kind="stable")
        firsts = np.searchsorted(edges.ravel()[halves], np.arange(len(sizes) + 1))
        return _solve((sizes, unaries, edges.ravel(), tables, offsets, halves, firsts), rounds)


@compiled
def _solve(graph: tuple, rounds: int) -> tuple[Ints, float, float]:
    sizes, unaries, nodes = graph[:3]
    incoming = np.zeros((len(nodes), unaries.shape[1]))
    best, lowest, bound = np.zeros(len(sizes), np.int64), np.inf, -np.inf
    for _ in range(rounds):
        _sweep(graph, incoming, 0)
        before, bound = bound, _sweep(graph, incoming, 1)
        labels, energy = _label(graph, incoming)
        if energy < lowest:
            best, lowest = labels, energy
        if lowest - bound < 1e-9 or bound - before < 1e-7:
            break
    return best, lowest, bound


@compiled
def _table_of(graph: tuple, half: int) -> tuple[int, int, int]:
    """Where an edge's table starts, and its strides for the near node's label and the far one's."""
    sizes, _, nodes, _, offsets, _, _ = graph
    if half % 2:
        return offsets[half // 2], 1, sizes[nodes[half]]
    return offsets[half // 2], sizes[nodes[half + 1]], 1


@compiled
def _sweep(graph: tuple, incoming: Costs, side: int) -> float:
    """Send messages to later nodes (side 0) or to earlier ones (1); returns the lower bound."""
    sizes, unaries, nodes, tables, _, halves, firsts = graph
    bound = 0.0
    for step in range(len(sizes)):
        node = len(sizes) - 1 - step if side else step
        own = halves[firsts[node] : firsts[node + 1]]
        belief = unaries[node, : sizes[node]].copy()
        onward = 0
        for half in own:
            belief += incoming[half, : sizes[node]]
            onward += half % 2 == side
        bound += belief.min()
        # The belief is shared among the monotonic chains that pass through the node.
        belief = (belief - belief.min()) / max(onward, len(own) - onward, 1)
        for half in own:
            if half % 2 == side:
                start, near, far = _table_of(graph, half)
                message = incoming[half ^ 1, : sizes[nodes[half ^ 1]]]
                message[:] = np.inf
                for a in range(len(belief)):
                    cost = belief[a] - incoming[half, a]
                    for b in range(len(message)):
                        message[b] = min(message[b], cost + tables[start + a * near + b * far])
                bound += message.min()
                message -= message.min()
    return bound


@compiled
def _label(graph: tuple, incoming: Costs) -> tuple[Ints, float]:
    """Label the nodes in order, given the earlier ones' labels and the later ones' messages."""
    sizes, unaries, nodes, tables, _, halves, firsts = graph
    labels, energy = np.zeros(len(sizes), np.int64), 0.0
    for node in range(len(sizes)):
        settled, expected = unaries[node, : sizes[node]].copy(), np.zeros(sizes[node])
        for half in halves[firsts[node] : firsts[node + 1]]:
            if half % 2:
                start, near, far = _table_of(graph, half)
                for a in range(sizes[node]):
                    settled[a] += tables[start + a * near + labels[nodes[half ^ 1]] * far]
            else:
                expected += incoming[half, : sizes[node]]
        labels[node] = (settled + expected).argmin()
        energy += settled[labels[node]]
    return labels, energy
