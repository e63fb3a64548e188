from itertools import combinations, pairwise, product

import numpy as np
import pytest

from flow.readers.crf.energy import (
    LABELS,
    Detections,
    build_field,
    detect,
    lexicon_prior,
    suppress,
)
from flow.readers.crf.trws import Field
from flow.readers.shared.classifiers.strips import CHARACTERS, CLASSES, GARBAGE
from flow.readers.shared.lexicon import Lexicon
from flow.readers.shared.ngrams import ALPHABET


def energy(field, labels):
    pairs = zip(field.edges, field.tables, strict=True)
    return sum(costs[k] for costs, k in zip(field.unaries, labels, strict=True)) + sum(
        table[labels[a], labels[b]] for (a, b), table in pairs
    )


def least_energy(field):
    return min(energy(field, k) for k in product(*(range(len(u)) for u in field.unaries)))


def random_field(seed, edges):
    rng, field = np.random.default_rng(seed), Field()
    sizes = rng.integers(2, 5, 5)
    for size in sizes:
        field.add_node(rng.normal(size=size))
    for edge in edges:
        a, b = rng.permutation(edge)
        field.add_edge(a, b, rng.normal(size=(sizes[a], sizes[b])))
    return field


@pytest.mark.parametrize("seed", range(10))
def test_a_chain_is_solved_exactly(seed):
    field = random_field(seed, pairwise(range(5)))
    labels, found, bound = field.minimise()
    assert found == pytest.approx(energy(field, labels))
    assert found == pytest.approx(least_energy(field))
    assert bound == pytest.approx(found)


def test_with_loops_the_bound_rises_and_never_passes_the_optimum():
    exact = 0
    for seed in range(30):
        field = random_field(seed, combinations(range(5), 2))
        labels, found, bound = field.minimise()
        least = least_energy(field)
        assert found == pytest.approx(energy(field, labels))
        assert field.minimise(rounds=1)[2] - 1e-9 <= bound <= least + 1e-9
        exact += found == pytest.approx(least)
    assert exact >= 24


def detections(*windows):
    """Each window is (left, right, {character: probability})."""
    probabilities = np.zeros((len(windows), CLASSES), np.float32)
    for row, (_, _, beliefs) in zip(probabilities, windows, strict=True):
        row[[CHARACTERS.index(c) for c in beliefs]] = list(beliefs.values())
        row[GARBAGE] = 1 - row.sum()
    extents = np.array([window[:2] for window in windows], np.float32)
    return Detections(extents, probabilities, probabilities[:, :GARBAGE].max(axis=1))


def infer(found, words):
    field, characters = build_field(found, lexicon_prior(Lexicon(words).trie(ALPHABET)))
    states = field.minimise()[0]
    return "".join(ALPHABET[c[s]] for c, s in zip(characters, states, strict=False) if s < LABELS)


@pytest.mark.parametrize("seed", range(5))
def test_the_higher_order_field_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    beliefs = [dict(zip("catos", rng.dirichlet(np.ones(6)), strict=False)) for _ in range(3)]
    found = detections(*((14 * n, 14 * n + 14, belief) for n, belief in enumerate(beliefs)))
    field, _ = build_field(found, lexicon_prior(Lexicon(["cats", "coast"]).trie(ALPHABET)))
    assert len(field.unaries) == 4  # three windows and their trigram
    assert field.minimise()[1] == pytest.approx(least_energy(field))


def test_of_overlapping_windows_the_whole_letter_survives():
    found = detections((0, 12, {"r": 0.6}), (0, 24, {"m": 0.9}), (10, 24, {"n": 0.6}))
    assert infer(found, ["m", "rn"]) == "m"


def test_a_pair_counts_only_near_its_place_in_the_word():
    doubtful = {"a": 0.45, "o": 0.45}
    letters = [{"t": 0.9}, doubtful, {"x": 0.9}, {"x": 0.9}, {"x": 0.9}, {"t": 0.9}, doubtful]
    found = detections(*((14 * n, 14 * n + 14, belief) for n, belief in enumerate(letters)))
    assert infer(found, ["tazzzto", "zaxxxtz", "zoxzzzz"]) == "taxxxto"


@pytest.mark.parametrize(
    ("words", "text"), [(["cat", "con", "pot"], "cat"), (["cot", "can", "pat"], "cot")]
)
def test_trigrams_decide_where_pairs_cannot(words, text):
    found = detections((0, 14, {"c": 0.9}), (14, 28, {"a": 0.45, "o": 0.45}), (28, 42, {"t": 0.9}))
    assert infer(found, words) == text


def test_suppression_is_within_one_character():
    extents = np.array([[0, 10], [2, 12], [2, 12], [9, 19]], np.float32)
    kept = suppress(extents, np.array([1, 1, 2, 1]), np.array([0.9, 0.8, 0.5, 0.4]))
    assert kept.tolist() == [True, False, True, True]


def test_windows_of_the_wrong_shape_are_pruned():
    class SeesNarrowLetters:
        aspect_mean, aspect_deviation = np.full(GARBAGE, 0.25), np.full(GARBAGE, 0.03)

        def classify(self, strip, windows):
            sure = 0.5 + (windows[:, 1, 0] - windows[:, 0, 0]) / 100  # surest when widest
            return np.eye(CLASSES)[CHARACTERS.index("i")] * sure[:, None]

    found = detect(np.zeros((32, 80), np.float32), SeesNarrowLetters())
    assert len(found.extents) > 5
    assert np.diff(found.extents).max() <= 12
