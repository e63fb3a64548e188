"""Wildcards with few letters beside them, and in phrases."""

import numpy as np
import pytest

from flow.errors import QueryError
from flow.search.advice import advise
from flow.search.engine import scope_of, search
from tests.search.stores import HEIGHT, PITCH, fill, line, names

TEXTS = ["hotel", "the Harbour Hotel", "harbour view hotel", "call 555-0199", "WARNING", "call"]
TEXTS += ["12:30", "a bc", "5* inn", "who is it"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    stacked = [line(text, 0, HEIGHT * n) for n, text in enumerate(["OLD HARBOR", "HOTELS LTD"])]
    sources = {text: [text] for text in TEXTS} | {"stacked": stacked}
    alphabet = "abcdefghijklmnopqrstuvwxyz0123456789-:*."
    return fill(tmp_path_factory.mktemp("wildcards"), sources, alphabet)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("h*", ["hotel", "the Harbour Hotel", "harbour view hotel", "stacked"]),
        ("*g", ["WARNING"]),
        ("w??", ["who is it"]),
        ("???-????", ["call 555-0199"]),
        ("call ???-????", ["call 555-0199"]),
        ("??:??", ["12:30"]),
        ("???", ["the Harbour Hotel", "call 555-0199", "5* inn", "who is it", "stacked"]),
        ("hotel -v*", ["hotel", "the Harbour Hotel", "stacked"]),
        ('"harb* hotel"', ["the Harbour Hotel"]),
        ('"harb* hot*"', ["the Harbour Hotel", "stacked"]),
        ('"old *bor ?otels"', ["stacked"]),
        ('"*bor *els"', ["stacked"]),
        ('"harb* v??? hotel"', ["harbour view hotel"]),
        ('"hot* harb*"', []),
        ('"5* inn"', ["5* inn"]),
        ('"who is it?"', ["who is it"]),
        ("*", ["5* inn"]),
    ],
)
def test_what_is_found(store, query, expected):
    hits = search(store, query)
    assert sorted(names(hits)) == sorted(expected)
    assert hits == search(store, query, exhaustive=True)


def test_a_phrase_over_two_lines_is_outlined_to_the_ends_of_its_words(store):
    (hit,) = search(store, '"*bor hot*"')
    xs = np.array(hit.polygon)[:, 0] / PITCH
    ys = np.array(hit.polygon)[:, 1] / HEIGHT
    assert (xs[ys == 0].min(), xs[ys == 2].max()) == pytest.approx((4, 6), abs=0.6)


def test_every_word_of_a_shape_is_a_place_of_its_own(store):
    hits = search(store, "??", source="who is it", every=True)
    middles = sorted(np.mean(hit.polygon, axis=0)[0] / PITCH for hit in hits)
    assert middles == pytest.approx([5, 8], abs=0.3)


@pytest.mark.parametrize("query", ['"x*"', "*.*", '"harbor~ inn"'])
def test_a_sign_that_was_taken_as_it_stands_is_pointed_out(store, query):
    assert search(store, query) == []
    assert "as it stands" in advise(store, query, scope_of(store)).reason


def test_a_star_for_a_whole_word_of_a_phrase_is_refused(store):
    with pytest.raises(QueryError, match="needs a letter"):
        search(store, '"harb* * hotel"')
