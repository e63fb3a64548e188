"""Viterbi beam search over spans of varying width, with and without the lexicon at once.

A state is a node of the lexicon's trie, or `nodes + label` for a character outside the lexicon.
A token is one partial parse: (cost, state, hash of its text, index of its last span).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.numeric.compiled import compiled
from flow.readers.shared.columns import SPACE

_Token = tuple[float, int, int, int]
_Span = tuple[int, int, int, int]
_HASH_MASK = (1 << 40) - 1


class Terms(NamedTuple):
    """The weighted costs of one line; infinite for what is not allowed."""

    span: NDArray[np.float64]
    """(columns, widths, labels) a character that starts at a column, and is index + 1 wide."""
    gap: NDArray[np.float64]
    """(columns,) a column that is in no span."""
    overlap: NDArray[np.float64]
    """(columns,) a column that ends one span and starts the next."""
    bigram: NDArray[np.float64]
    """(labels, labels) a character outside the lexicon, after another; label 0 ends the line."""
    free: NDArray[np.bool_]
    """(columns, labels) whether such a character may start at the column."""
    breaks: NDArray[np.bool_]
    """(labels,) whether a lexicon word may begin or end beside the character."""
    lexicon_word: float
    lexicon_character: float


class Graph(NamedTuple):
    """A trie's arrays, and the table from its code points to the line's labels."""

    codes: NDArray[np.int32]
    children: NDArray[np.int32]
    words: NDArray[np.int32]
    labels: NDArray[np.int32]


class Beam(NamedTuple):
    """Which lexicon prefixes survive a column. All three limits apply; the defaults prune none."""

    size: int = 1 << 30
    """N-best: keep this many."""
    ratio: float = 0.0
    """Keep those whose probability is at least this share of the best's."""
    divergence: float = 0.0
    """Keep the fewest that leave the distribution within this KL divergence of the whole."""
    temperature: float = 1.0
    """Costs are divided by this to give the probabilities."""


@compiled
def beam_width(costs: NDArray[np.float64], beam: Beam) -> int:
    """How many of some ascending costs the beam keeps."""
    odds = np.exp((costs[0] - costs) / beam.temperature)
    width = min(beam.size, int(np.count_nonzero(odds >= beam.ratio)))
    if beam.divergence > 0:
        # Dropping states and renormalising diverges by -ln(the mass that is kept).
        mass = np.cumsum(odds)
        width = min(width, int(np.count_nonzero(mass < mass[-1] * np.exp(-beam.divergence))) + 1)
    return max(width, 1)


@compiled
def search(terms: Terms, graph: Graph, beam: Beam, keep: int) -> tuple[list[_Token], list[_Span]]:
    """Tokens of whole parses, and the spans (previous, state, start, end) that they lead to.

    Each state keeps its `keep` cheapest different texts, so the best `keep` parses are exact.
    """
    nodes, (count, widths, labels) = len(graph.codes), terms.span.shape
    slots = np.zeros(nodes + labels, np.int32)
    spans = [(-1, 0, 0, 0)]
    ready = [(0.0, 0, 0, 0)]  # parses of all the columns so far
    ended = ready[:0]  # those whose last span ends just here
    starting, sharing = [ready[:0]], [ready[:0]]  # by column + 1
    for t in range(count):
        starting.append(_merge(_extend(ready, t, terms, graph), keep, slots))
        sharing.append(_merge(_extend(ended, max(t - 1, 0), terms, graph), keep, slots))
        grown = ready[:0]
        for start in range(max(t + 1 - widths, 0), t + 1):
            for shared in range(2 if start < t else 1):
                extra = terms.overlap[start] if shared else 0.0
                for cost, state, text, last in (
                    sharing[start + 2] if shared else starting[start + 1]
                ):
                    total = cost + extra + terms.span[start, t - start, _label(state, graph)]
                    grown.append((total, state, text, last * widths + t - start))
        ended = _prune(_merge(grown, keep, slots), nodes, beam, slots)
        for i, (cost, state, text, packed) in enumerate(ended):
            spans.append((packed // widths, state, t - packed % widths, t + 1))
            ended[i] = (cost, state, text, len(spans) - 1)
        waiting = [(cost + terms.gap[t], state, text, last) for cost, state, text, last in ready]
        ready = _prune(_merge(waiting + ended, keep, slots), nodes, beam, slots)
    return _finish(ready, terms, graph), spans


@compiled
def _label(state: int, graph: Graph) -> int:
    if state >= len(graph.codes):
        return state - len(graph.codes)
    return graph.labels[graph.codes[state]] if state else SPACE


@compiled
def _extend(tokens: list[_Token], column: int, terms: Terms, graph: Graph) -> list[_Token]:
    """Every next character of every token, with its language cost."""
    nodes, extended = len(graph.codes), tokens[:0]
    free = np.flatnonzero(terms.free[column])
    for cost, state, text, last in tokens:
        label, outside = _label(state, graph), state >= nodes
        if 0 < state < nodes:
            for child in range(graph.children[state], graph.children[state + 1]):
                extended.append((cost + terms.lexicon_character, child, text, last))
            if graph.words[state] < 0:
                continue
        text = (text * 1000003 + state) & _HASH_MASK
        for child in range(graph.children[0], graph.children[1]):
            if terms.breaks[label] or terms.breaks[_label(child, graph)]:
                total = cost + terms.lexicon_word + terms.lexicon_character
                extended.append((total, child, text, last))
        for other in free:
            if (outside or terms.breaks[label] or terms.breaks[other]) and not (
                label == SPACE and other == SPACE
            ):
                total = cost + terms.bigram[label if outside else SPACE, other]
                extended.append((total, nodes + int(other), text, last))
    return extended


@compiled
def _merge(tokens: list[_Token], keep: int, slots: NDArray[np.int32]) -> list[_Token]:
    """The cheapest few different texts in each state. `slots` is zero before and after."""
    kept = tokens[:0]
    for token in tokens:
        if not slots[token[1]]:
            slots[token[1]] = len(kept) + 1
            for _ in range(keep):
                kept.append((np.inf, token[1], -1, 0))
        rival = first = slots[token[1]] - 1
        for i in range(first, first + keep):
            if kept[i][2] == token[2]:
                rival = i
                break
            if kept[i][0] > kept[rival][0]:
                rival = i
        if token[0] < kept[rival][0]:
            kept[rival] = token
    for token in kept:
        slots[token[1]] = 0
    return [token for token in kept if token[0] < np.inf]


@compiled
def _prune(tokens: list[_Token], nodes: int, beam: Beam, slots: NDArray[np.int32]) -> list[_Token]:
    """Apply the beam to the lexicon's states, each at its best cost; a state's tokens adjoin."""
    states, costs, count = np.empty(len(tokens), np.int64), np.empty(len(tokens)), 0
    for cost, state, _, _ in tokens:
        if count and states[count - 1] == state:
            costs[count - 1] = min(costs[count - 1], cost)
        elif 0 < state < nodes:
            states[count], costs[count], count = state, cost, count + 1
    if not count:
        return tokens
    order = np.argsort(costs[:count])
    dropped = states[order[beam_width(costs[order], beam) :]]
    slots[dropped] = 1
    survivors = [token for token in tokens if not slots[token[1]]]
    slots[dropped] = 0
    return survivors


@compiled
def _finish(tokens: list[_Token], terms: Terms, graph: Graph) -> list[_Token]:
    nodes, whole = len(graph.codes), tokens[:0]
    for cost, state, text, last in tokens:
        if state == 0 or (state < nodes and graph.words[state] >= 0):
            whole.append((cost, state, text, last))
        elif state >= nodes and state != nodes + SPACE:
            whole.append((cost + terms.bigram[state - nodes, 0], state, text, last))
    return whole
