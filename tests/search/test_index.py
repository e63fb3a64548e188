"""What the index says of a line, without reading it."""

import numpy as np
import pytest

from flow.index.candidates import bounded, listed, proven
from flow.index.grams import gram_keys, is_exact
from flow.index.invert import invert
from flow.lines import MAX_COST, TOP_K, Evidence, Line, quantise
from flow.search.rank.spelling import spell
from flow.search.score import FOUND, PART_SCORE
from flow.store.segments.table import LineTable
from tests.search.stores import fill, line

NO_LINKS = (np.empty(0, np.int64),) * 2


def guessed(*columns):
    """Each column is a dict of probabilities; what is left over is the blank's."""
    classes = np.zeros((len(columns), TOP_K), np.uint32)
    costs = np.full(classes.shape, MAX_COST, np.uint8)
    for n, column in enumerate(columns):
        classes[n, : len(column)] = [ord(character) for character in column]
        costs[n, : len(column)] = quantise(np.array(list(column.values())))
    blank = quantise(np.array([1 - sum(column.values()) for column in columns]))
    positions = np.linspace(0, 1, len(columns), dtype=np.float32)
    return Line("", Evidence(classes, costs, blank, positions), np.zeros((4, 2), np.float32), 1.0)


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    texts = ["hotel", "hotels", "hatel", "h0tel", "hot tel", "hote otel", "hotex xotel", "zzz"]
    lines = [*texts, line("hatel", y=9000, doubts=[(1, "o", 0.1)])]
    segment = fill(tmp_path_factory.mktemp("index"), {"a.jpg": lines}).segments[0].segment

    def ask(question, term, *arguments):
        spelling = spell(term)
        lists = segment.postings.lists(spelling.pattern.keys)
        return question(lists, spelling.pattern, spelling.scale.spelled, *arguments)

    return ask


def test_the_bounds_are_as_tight_as_the_grams_allow(ask):
    bounds = ask(bounded, "hotel", np.arange(9, dtype=np.int32)).bounds
    assert bounds[:2] == pytest.approx([1, PART_SCORE])
    assert (bounds >= FOUND).tolist() == [True, True, False, True, False, True, True, False, True]
    assert 0.55 < bounds[8] < 0.7


def test_only_the_shortest_lists_are_walked(ask):
    assert set(ask(listed, "hotel", FOUND)) >= {0, 1, 3, 8}
    assert 7 not in ask(listed, "hotel", FOUND) and not len(ask(listed, "motel", FOUND))
    assert ask(listed, "hotel", 0.01) is None


def test_grams_from_two_places_prove_nothing(ask):
    scores = ask(proven, "hotel", np.arange(9, dtype=np.int32))
    assert np.flatnonzero(scores >= FOUND).tolist() == [0, 1]


def test_a_key_that_is_called_exact_belongs_to_one_gram():
    codes = np.array([0, *map(ord, " az09ßœƀͯαωаяёӿא中")])
    keys = gram_keys(*(axis.ravel() for axis in np.meshgrid(codes, codes, codes))).tolist()
    exact = list(filter(is_exact, keys))
    assert len(set(exact)) == len(exact) == 15**3


def test_no_gram_spans_two_lines_unless_they_are_linked():
    lines = [guessed({"a": 1.0}, {"b": 1.0}), guessed(), guessed({"c": 1.0}, {" ": 1.0})]
    columns = LineTable.from_lines(lines).columns
    keys = [
        set(invert(columns, links) >> np.uint64(32)) for links in (NO_LINKS, np.array([[0], [2]]))
    ]
    broken = [gram_keys(*map(ord, gram))[0] + 1 for gram in ("abc", "bc ")]
    assert keys[1] - keys[0] == set(broken) and not any(key % 2 for key in keys[0])


def test_a_long_run_of_doubt_gives_few_postings():
    noise = [{chr(0x4E00 + 4 * n + k): 0.2 for k in range(TOP_K)} for n in range(500)]
    assert len(invert(LineTable.from_lines([guessed(*noise)]).columns, NO_LINKS)) < 500 * 30
