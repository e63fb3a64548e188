"""Cheapest CTC paths: for one text, for any words of a lexicon, and for no lexicon at all."""

import numpy as np
from numpy.typing import NDArray

from flow.numeric.compiled import compiled
from flow.readers.shared.columns import FLOOR, SPACE, Columns
from flow.readers.shared.lexicon import Trie

MISSING_LETTER = 8.0
MISSING_MARK = 1.0
"""Costs of a character that has no column. Signs often leave out a name's spaces and marks."""

_Costs = NDArray[np.float64]
_Ints = NDArray[np.int32]


def align(columns: Columns, text: str) -> tuple[float, _Ints]:
    """Cost of reading all the columns as a folded text, and the column of each character."""
    missing = np.array([MISSING_LETTER if c.isalnum() else MISSING_MARK for c in text])
    codes = np.array([*map(ord, text)], np.int32)
    return _align(columns.costs, columns.blank, columns.encode(text), codes, missing)


@compiled
def _align(
    costs: _Costs, blank: _Costs, labels: _Ints, codes: _Ints, missing: _Costs
) -> tuple[float, _Ints]:
    # State 2i: i characters are done and the column is blank. State 2i + 1: on character i.
    states = 2 * len(labels) + 1
    table = np.full((len(blank) + 1, states), np.inf)
    came = np.zeros(table.shape, np.int32)
    skipped = np.zeros(table.shape, np.bool_)
    table[0, 0] = 0.0
    for t in range(len(table)):
        for state in range(states):
            i = state // 2
            if t:
                emit = costs[t - 1, labels[i]] if state % 2 else blank[t - 1]
                reach = 2 if state % 2 and i and codes[i] != codes[i - 1] else 1
                for before in range(max(state - reach, 0), state + 1):
                    if table[t - 1, before] + emit < table[t, state]:
                        table[t, state], came[t, state] = table[t - 1, before] + emit, before
            if state % 2 == 0 and i:
                for before in range(max(state - 3, 0), state - 1):
                    if table[t, before] + missing[i - 1] < table[t, state]:
                        table[t, state], came[t, state] = table[t, before] + missing[i - 1], before
                        skipped[t, state] = True
    t, state = len(blank), states - 1
    if state and table[t, state - 1] < table[t, state]:
        state -= 1
    cost, places = table[t, state], np.zeros(len(labels), np.int32)
    while state:
        if state % 2 or skipped[t, state]:
            places[(state - 1) // 2] = max(t - 1, 0)
        t, state = t - (not skipped[t, state]), came[t, state]
    return cost, places


def best_phrases(
    columns: Columns, trie: Trie, extra_word: float, count: int
) -> list[tuple[float, list[int]]]:
    """The cheapest runs of a trie's keys, each with its cost, for `count` different last words.

    Each word after the first costs `extra_word`, and a column for the space before it.
    """
    if not trie.keys:
        return []
    missing = np.where(trie.marks, MISSING_MARK, MISSING_LETTER)
    spaces = np.minimum(columns.costs[:, SPACE], columns.blank + FLOOR / 2) + extra_word
    labels = columns.labels[trie.labels]
    costs, links, history = _pass_tokens(
        columns.costs, columns.blank, spaces, labels, trie.labels, trie.parents, trie.ends, missing
    )
    phrases = []
    for last in np.argsort(costs, kind="stable")[:count]:
        words, link = [int(last)], links[last]
        while link >= 0:
            word, link = history[link]
            words.insert(0, int(word))
        phrases.append((float(costs[last]), words))
    return phrases


@compiled
def _pass_tokens(
    costs: _Costs,
    blank: _Costs,
    spaces: _Costs,
    labels: _Ints,
    codes: _Ints,
    parents: _Ints,
    ends: _Ints,
    missing: _Costs,
) -> tuple[_Costs, _Ints, _Ints]:
    """Each key's cost and link at the last column; and history[link] = (word before, its link)."""
    nodes = len(parents)
    table = np.full((nodes, 2), np.inf)  # 0: in the blank after the node; 1: on its character
    links = np.full((nodes, 2), -1, np.int32)
    history = np.full((len(blank), 2), -1, np.int32)
    table[0, 0] = 0.0
    for t in range(len(blank) + 1):
        for node in range(1, nodes):
            for side in range(2):
                if table[parents[node], side] + missing[node] < table[node, 0]:
                    table[node, 0] = table[parents[node], side] + missing[node]
                    links[node, 0] = links[parents[node], side]
        if t == len(blank):
            break
        done = np.inf
        for word, node in enumerate(ends):
            for side in range(2):
                if table[node, side] < done:
                    done, history[t, 0], history[t, 1] = table[node, side], word, links[node, side]
        for node in range(nodes - 1, 0, -1):  # children first: they read their parents' old costs
            parent, on, link = parents[node], table[node, 1], links[node, 1]
            if on < table[node, 0]:
                table[node, 0], links[node, 0] = on, link
            table[node, 0] += blank[t]
            for side in range(1 if codes[node] == codes[parent] else 2):
                if table[parent, side] < on:
                    on, link = table[parent, side], links[parent, side]
            table[node, 1], links[node, 1] = on + costs[t, labels[node]], link
        table[0, 0] += blank[t]
        if done + spaces[t] < table[0, 0]:
            table[0, 0], links[0, 0] = done + spaces[t], t
    on_last = table[ends, 1] < table[ends, 0]
    return (
        np.where(on_last, table[ends, 1], table[ends, 0]),
        np.where(on_last, links[ends, 1], links[ends, 0]),
        history,
    )


def best_texts(columns: Columns, count: int) -> list[str]:
    """The texts of the cheapest paths, best first, by a beam over prefixes."""
    beam = {("", False): 0.0}  # (text, whether the last column was on its last character)
    for costs, blank in zip(columns.costs, columns.blank, strict=True):
        options = [(columns.alphabet[i], costs[i]) for i in np.flatnonzero(costs < FLOOR)]
        grown: dict[tuple[str, bool], float] = {}
        for (text, on), total in beam.items():
            for character, cost in [("", blank), *options]:
                held = on and character == text[-1]
                key = (text if held else text + character, bool(character))
                grown[key] = min(grown.get(key, np.inf), total + cost)
        beam = dict(sorted(grown.items(), key=lambda item: item[1])[: 2 * count + 2])
    return [*dict.fromkeys(" ".join(text.split()) for text, _ in beam)][:count]
