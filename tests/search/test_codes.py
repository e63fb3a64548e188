"""Number plates and other codes, in which a recogniser has no word to go by."""

import pytest

from flow.search.engine import search
from tests.search.stores import fill, line, names

READINGS = {
    "exact": "SB58 ZGO",
    "look-alikes": "5B5B Z60",
    "stray": "ISB58 ZGO",
    "stray-and-look-alike": "I5B58 ZGO",
    "doubtful-with-stray": line("SB58 ZGOJ", doubts=[(5, "x", 0.6)]),
    "other": "SB53 ZGO",
    "spaced": line("K A 0 5 M S 1 2 3 4", doubts=[(8, "n", 0.5)]),
    "sticker": "1T4:3213",
    "version": "x2.64",
    "number": "5055",
    "short": "82",
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return fill(tmp_path_factory.mktemp("codes"), {n: [text] for n, text in READINGS.items()})


@pytest.mark.parametrize("query", ["SB58ZGO", '"SB58 ZGO"', "sb58-zgo"])
def test_a_plate_is_found_despite_look_alikes_and_strays(store, query):
    best, *others = names(search(store, query))
    assert best == "exact"
    assert set(others) >= {"stray", "stray-and-look-alike", "doubtful-with-stray"}
    assert "other" not in others


def test_each_look_alike_lowers_the_score(store):
    scores = [search(store, query)[0].score for query in ("5B5BZ60", "5B5BZ6O", "5B5BZGO")]
    assert scores[0] > scores[1] > scores[2] > 0.5


def test_spaces_in_a_plate_cost_little(store):
    assert names(search(store, "KA05MS1234")) == ["spaced"]


def test_a_point_may_part_the_digits_of_a_plate_but_not_of_a_short_code(store):
    assert names(search(store, "1T43213")) == ["sticker"]
    assert not search(store, "x264")


@pytest.mark.parametrize("query", ["soss", "b2"])
def test_words_and_short_terms_are_not_codes(store, query):
    assert not search(store, query)
