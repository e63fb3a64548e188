from itertools import combinations, product

import numpy as np
import pytest

from flow.readers.shared.classifiers import viterbi
from flow.readers.shared.lexicon import Lexicon

LETTERS, VERTICES, OMIT = "abc", 6, -2.5


def graph(seed):
    rng = np.random.default_rng(seed)
    arcs = [(a, b) for a, b in combinations(range(VERTICES), 2) if b - a < 4 and rng.random() < 0.7]
    starts, ends = np.array(arcs).T.copy()
    return starts, ends, rng.normal(size=(len(arcs), len(LETTERS))), -rng.random(VERTICES - 1)


def paths(starts, ends, scores, skips, vertex=0):
    """Every path as (score, labels)."""
    if vertex == len(skips):
        yield 0.0, ()
        return
    for score, labels in paths(starts, ends, scores, skips, vertex + 1):
        yield score + skips[vertex], labels
    for arc in np.flatnonzero(starts == vertex):
        for score, labels in paths(starts, ends, scores, skips, ends[arc]):
            for label in range(len(LETTERS)):
                yield score + scores[arc, label], (label, *labels)


def best_by_text(*parts):
    best = {}
    for score, labels in paths(*parts):
        best[labels] = max(score, best.get(labels, -np.inf))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_trigram_viterbi_matches_brute_force(seed):
    starts, ends, scores, skips = graph(seed)
    trigrams = np.random.default_rng(seed).normal(size=(4, 4, 4))
    expected = {}
    for labels, score in best_by_text(starts, ends, scores, skips).items():
        padded = (3, 3, *labels, 3)
        expected[labels] = score + sum(trigrams[padded[n : n + 3]] for n in range(len(padded) - 2))
    tried = np.tile(np.arange(3), (len(starts), 1))
    totals, trail = viterbi.best_texts(starts, ends, scores, tried, skips, trigrams)
    assert totals.max() == pytest.approx(max(expected.values()))
    for state in np.flatnonzero(np.isfinite(totals)):
        labels = tuple(label for _, label in viterbi.follow(trail, starts, state, 4))
        assert totals[state] == pytest.approx(expected[labels])


@pytest.mark.parametrize("seed", range(12))
def test_lexicon_scores_and_alignments_match_brute_force(seed):
    starts, ends, scores, skips = parts = graph(seed)
    best = best_by_text(*parts)
    words = ["".join(word) for size in (1, 2, 4) for word in product(LETTERS, repeat=size)][::3]
    trie = Lexicon([*words, "abcabca"]).trie(LETTERS)
    fits = viterbi.score_prefixes(*parts, OMIT, trie.labels, trie.children)[trie.ends]
    for key, fit in zip(trie.keys, fits, strict=True):
        word = [LETTERS.index(letter) for letter in key]
        expected = max(
            best.get(shown, -np.inf) + OMIT * (len(word) - size)
            for size in range(len(word) + 1)
            for shown in combinations(word, size)
        )
        score, arcs = viterbi.align(*parts, OMIT, word)
        assert fit == pytest.approx(expected) and score == pytest.approx(expected)
        replayed = skips.sum() + sum(
            OMIT
            if arc == viterbi.OMITTED
            else scores[arc, k] - skips[starts[arc] : ends[arc]].sum()
            for arc, k in zip(arcs, word, strict=True)
        )
        assert replayed == pytest.approx(expected)
