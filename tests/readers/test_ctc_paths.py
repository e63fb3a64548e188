"""The CTC decoders against every path through a few columns."""

from itertools import groupby, product

import numpy as np
import pytest

from flow.readers.ctc.paths import MISSING_LETTER, align, best_phrases, best_texts
from flow.readers.shared.columns import FLOOR, SPACE, Columns
from flow.readers.shared.lexicon import Lexicon

WORDS = ["a", "b", "ab", "ba", "aa", "abb", "baab"]


def random_columns(seed, count=5):
    rng = np.random.default_rng(seed)
    costs = rng.uniform(0, 6, (count, 4))
    costs[:, 0] = FLOOR
    return Columns("\0 ab", costs, rng.uniform(0, 6, count), np.linspace(0, 1, count))


def all_texts(columns):
    """The cost of the cheapest path that spells each text."""
    best = {}
    table = np.c_[columns.blank, columns.costs[:, 1:]]
    for path in product(range(4), repeat=len(columns)):
        text = "".join(columns.alphabet[label] for label, _ in groupby(path) if label)
        best[text] = min(best.get(text, np.inf), table[range(len(path)), path].sum())
    return best


def cost_with_omissions(texts, word):
    """Any letters may be missing; two equal ones that a missing one parts need no blank."""
    kept = product([False, True], repeat=len(word))
    parts = ("".join(c for c, keep in zip(word, mask, strict=True) if keep) for mask in kept)
    return min(texts.get(part, np.inf) + MISSING_LETTER * (len(word) - len(part)) for part in parts)


@pytest.mark.parametrize("seed", range(8))
def test_alignment_finds_the_cheapest_path(seed):
    columns = random_columns(seed)
    texts = all_texts(columns)
    for word in WORDS[:-1]:
        cost, places = align(columns, word)
        assert cost == pytest.approx(cost_with_omissions(texts, word))
        assert (np.diff(places) >= 0).all()


def test_a_word_longer_than_the_columns_pays_for_what_is_missing():
    columns = random_columns(0, 2)
    assert align(columns, "abab")[0] == pytest.approx(
        cost_with_omissions(all_texts(columns), "abab")
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_trie_gives_each_word_the_cost_of_its_own_alignment(seed):
    columns, trie = random_columns(seed), Lexicon(WORDS).trie()
    found = {trie.keys[word]: cost for cost, (word,) in best_phrases(columns, trie, np.inf, 99)}
    assert found == pytest.approx({word: align(columns, word)[0] for word in WORDS})


@pytest.mark.parametrize("seed", range(8))
def test_the_best_phrase_is_the_cheapest_run_of_words(seed):
    columns, trie = random_columns(seed), Lexicon(WORDS).trie()
    columns.costs[2, SPACE] = 0

    def cheapest(start):
        def word(end):
            return min(align(columns.part(start, end), word)[0] for word in WORDS)

        spaces = np.minimum(columns.costs[:, SPACE], columns.blank + FLOOR / 2) + 0.5
        longer = [word(t) + spaces[t] + cheapest(t + 1) for t in range(start, len(columns))]
        return min([word(len(columns)), *longer])

    assert best_phrases(columns, trie, 0.5, 1)[0][0] == pytest.approx(cheapest(0))


@pytest.mark.parametrize("seed", range(8))
def test_the_open_beam_finds_the_cheapest_texts(seed):
    columns = random_columns(seed)
    columns.costs[:, SPACE] = 99
    texts = all_texts(columns)
    assert best_texts(columns, 5)[:3] == sorted(texts, key=texts.get)[:3]
