"""Best paths through a graph whose vertices are borders and whose arcs are windows.

Arc `a` leads from vertex `starts[a]` to the later vertex `ends[a]`, and reads label `k` for
`scores[a, k]`. Arcs are ordered by start. A path may also step from vertex `v` to the next without
reading, for `skips[v]`. Every path runs from the first vertex to the last; higher is better.
"""

import numpy as np
from numpy.typing import NDArray

from flow.numeric.compiled import compiled

Ints = NDArray[np.int64]
Scores = NDArray[np.float64]

OMITTED = -1
"""In place of an arc, for a character of a word that no window shows."""


@compiled
def best_texts(
    starts: Ints, ends: Ints, scores: Scores, labels: Ints, skips: Scores, trigrams: Scores
) -> tuple[Scores, NDArray[np.int32]]:
    """Viterbi over (vertex, last two labels), trying only the (arcs, k) `labels` of each arc.

    `trigrams` is added for each label and for the end; its last symbol is the word boundary.
    Returns the total for each final pair of labels, and the trail that `follow` reads.
    """
    symbols = len(trigrams)
    edge, states = symbols - 1, symbols * symbols
    totals = np.full((len(skips) + 1, states), -np.inf)
    trail = np.full((len(skips) + 1, states, 2), -1, np.int32)
    totals[0, edge * symbols + edge] = 0.0
    arc = 0
    for vertex in range(len(skips)):
        alive = np.flatnonzero(totals[vertex] > -np.inf)
        for state in alive:
            if totals[vertex, state] + skips[vertex] > totals[vertex + 1, state]:
                totals[vertex + 1, state] = totals[vertex, state] + skips[vertex]
                trail[vertex + 1, state, 0] = -1
        while arc < len(starts) and starts[arc] == vertex:
            for state in alive:
                first, second = divmod(state, symbols)
                for label in labels[arc]:
                    total = totals[vertex, state] + scores[arc, label]
                    total += trigrams[first, second, label]
                    after = second * symbols + label
                    if total > totals[ends[arc], after]:
                        totals[ends[arc], after] = total
                        trail[ends[arc], after, 0] = arc
                        trail[ends[arc], after, 1] = state
            arc += 1
    return totals[-1] + trigrams[:, :, edge].copy().ravel(), trail


def follow(
    trail: NDArray[np.int32], starts: Ints, state: int, symbols: int
) -> list[tuple[int, int]]:
    """The (arc, label) steps of the best path that ends in a state."""
    steps, vertex = [], len(trail) - 1
    while vertex:
        arc, before = trail[vertex, state]
        if arc < 0:
            vertex -= 1
        else:
            steps.append((int(arc), int(state % symbols)))
            vertex, state = starts[arc], before
    return steps[::-1]


@compiled
def _extend(
    before: Scores, after: Scores, starts: Ints, ends: Ints, row: Scores, gaps: Scores, omit: float
) -> None:
    """From the best score of a prefix at each vertex, that of the prefix and one more label."""
    for vertex in range(len(before)):
        after[vertex] = before[vertex] + omit
    for arc in range(len(starts)):
        after[ends[arc]] = max(after[ends[arc]], before[starts[arc]] + row[arc])
    for vertex in range(len(gaps)):
        after[vertex + 1] = max(after[vertex + 1], after[vertex] + gaps[vertex])


@compiled
def score_prefixes(
    starts: Ints,
    ends: Ints,
    scores: Scores,
    skips: Scores,
    omit: float,
    labels: NDArray[np.int32],
    children: NDArray[np.int32],
) -> Scores:
    """The best path's score for each node of a trie; a label may be omitted, for `omit`.

    The walk is depth first, so memory does not grow with the lexicon.
    """
    rows = scores.T.copy()
    result = np.empty(len(labels))
    totals = [np.concatenate((np.zeros(1), np.cumsum(skips)))]
    result[0] = totals[0][-1]
    pending = [(np.int64(child), 1) for child in range(children[0], children[1])]
    while pending:
        node, depth = pending.pop()
        if depth == len(totals):
            totals.append(np.empty(len(skips) + 1))
        _extend(totals[depth - 1], totals[depth], starts, ends, rows[labels[node]], skips, omit)
        result[node] = totals[depth][-1]
        for child in range(children[node], children[node + 1]):
            pending.append((np.int64(child), depth + 1))
    return result


def align(
    starts: Ints, ends: Ints, scores: Scores, skips: Scores, omit: float, word: list[int]
) -> tuple[float, list[int]]:
    """The best path's score for one word, and the arc (or OMITTED) of each of its labels."""
    totals = np.empty((len(word) + 1, len(skips) + 1))
    totals[0] = np.append(0, np.cumsum(skips))
    for n, label in enumerate(word):
        _extend(totals[n], totals[n + 1], starts, ends, scores[:, label].copy(), skips, omit)
    arcs, vertex = [], len(skips)
    for n in reversed(range(len(word))):
        while vertex and totals[n + 1, vertex] == totals[n + 1, vertex - 1] + skips[vertex - 1]:
            vertex -= 1
        reached = totals[n, starts] + scores[:, word[n]] == totals[n + 1, vertex]
        found = np.flatnonzero(reached & (ends == vertex))
        arcs.append(int(found[0]) if len(found) else OMITTED)
        vertex = starts[found[0]] if len(found) else vertex
    return float(totals[-1, -1]), arcs[::-1]
