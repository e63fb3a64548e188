"""The semi-Markov search against every parse of a few columns, its beams, and respelling."""

import re
from itertools import product

import numpy as np
import pytest

from flow.readers.semi_markov.model import Features, LineModel, Span, learned_weights
from flow.readers.semi_markov.reader import BEAMS
from flow.readers.semi_markov.search import Beam, beam_width
from flow.readers.shared.columns import Columns
from flow.readers.shared.lexicon import Lexicon
from tests.media_factory import evidence_for

TRIE = Lexicon(["a", "ab", "bba"]).trie()


def segmentations(count, widest, start=0, may_share=False):
    """Every run of (start, end): with gaps between, or sharing one column."""
    yield ()
    for first in range(start - may_share, count):
        for end in range(max(first, start) + 1, min(first + widest, count) + 1):
            for rest in segmentations(count, widest, end, True):
                yield ((first, end), *rest)


def trie_nodes(word):
    if word not in TRIE.keys:
        return None
    nodes = [int(TRIE.ends[TRIE.keys.index(word)])]
    while TRIE.parents[nodes[0]]:
        nodes.insert(0, int(TRIE.parents[nodes[0]]))
    return nodes


def labellings(length, vocabulary):
    """Every text of that length, with each choice of which words come from the lexicon."""
    for text in map("".join, product("ab ", repeat=length)):
        if text != " ".join(text.split()):
            continue
        choices = []
        for word in re.findall(r"\S+| ", text):
            outside = [[0] * len(word)] if word == " " or vocabulary != "closed" else []
            inside = [trie_nodes(word)] if vocabulary != "open" and trie_nodes(word) else []
            choices.append(outside + inside)
        for nodes in product(*choices):
            yield text, [node for word in nodes for node in word]


@pytest.mark.parametrize("vocabulary", ["open", "closed", "mixed"])
@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_cheapest_parses(seed, vocabulary):
    rng, count = np.random.default_rng(seed), 4
    costs = np.c_[np.full(count, 9.0), rng.uniform(0, 4, (count, 3))]
    columns = Columns("\0 ab", costs, rng.uniform(0, 4, count), np.linspace(0, 1, count))
    model = LineModel(columns, None if vocabulary == "open" else TRIE, vocabulary)
    weights = Features(*rng.uniform(0.05, 0.6, len(Features._fields)))._replace(appearance=1, gap=1)
    best = {}
    for spans in segmentations(count, model.widest):
        for text, nodes in labellings(len(spans), vocabulary):
            parse = [Span(c, *span, n) for c, span, n in zip(text, spans, nodes, strict=True)]
            cost = np.dot(model.features(tuple(parse)), weights)
            key = text, tuple(nodes)
            best[key] = min(best.get(key, np.inf), cost)
    parses = model.parses(weights, Beam(), 3)[:3]
    assert [parse.cost for parse in parses] == pytest.approx(sorted(best.values())[:3])
    for parse in parses:
        assert np.dot(model.features(parse.spans), weights) == pytest.approx(parse.cost)


@pytest.mark.parametrize(
    ("beam", "kept"),
    [
        (Beam(), 4),
        (Beam(size=3), 3),
        (Beam(ratio=0.2), 2),
        (Beam(divergence=-np.log(0.95)), 3),
        (Beam(divergence=-np.log(0.5)), 1),
    ],
)
def test_each_beam_keeps_what_its_rule_says(beam, kept):
    assert beam_width(-np.log([0.6, 0.3, 0.08, 0.02]), beam) == kept


@pytest.mark.parametrize("beam", BEAMS)
def test_every_beam_finds_the_words_among_many(beam):
    rng = np.random.default_rng(0)
    others = ["".join(rng.choice([*"aeghnrst"], 6)) for _ in range(500)]
    trie = Lexicon([*others, "garden", "street"]).trie()
    model = LineModel(Columns.of(evidence_for("garden street")), trie, "closed")
    assert model.parses(learned_weights(), BEAMS[beam], 1)[0].text == "garden street"
