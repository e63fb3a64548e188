import numpy as np
import pytest

from flow.readers.shared.lexicon import Lexicon
from flow.readers.shared.ngrams import ALPHABET, Ngrams, encode, english


def test_every_key_is_spelled_by_the_way_to_its_node():
    trie = Lexicon(["Café", "CAFE", "cab", " Joe's   Bar ", "", "東京"]).trie(ALPHABET)
    assert dict(zip(trie.keys, trie.spellings, strict=True)) == {
        "cafe": "Café",
        "cab": "cab",
        "joesbar": "Joe's Bar",
    }
    for key, node in zip(trie.keys, trie.ends, strict=True):
        for character in reversed(key):
            assert ALPHABET[trie.labels[node]] == character
            parent = trie.parents[node]
            assert trie.children[parent] <= node < trie.children[parent + 1]
            node = parent
        assert node == 0


@pytest.mark.parametrize("order", [1, 2, 3])
def test_smoothed_probabilities_sum_to_one(order):
    probabilities = np.exp(Ngrams.count(["abab", "abc"]).log_probabilities(order))
    assert probabilities.min() > 0
    assert probabilities.sum(axis=-1) == pytest.approx(1, abs=1e-5)


def test_the_shipped_statistics_are_english():
    bigrams = english().log_probabilities(2)
    assert ALPHABET[bigrams[*encode("q")].argmax()] == "u"
