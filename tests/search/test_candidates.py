"""The index from end to end: evidence is inverted, stored, and asked for a term."""

import numpy as np
import pytest

from flow.index.candidates import candidates, sources_with_all
from flow.index.invert import invert
from flow.lines import MAX_COST, TOP_K, Evidence, Line, quantise
from flow.store.records import SourceRecord
from flow.store.segment import Segment, write_segment
from flow.store.table import LineTable

BLANK = {}


def line(*columns):
    """Each column is a dict of probabilities; what is left over is the blank's."""
    classes = np.zeros((len(columns), TOP_K), np.uint32)
    costs = np.full(classes.shape, MAX_COST, np.uint8)
    for n, column in enumerate(columns):
        classes[n, : len(column)] = [ord(character) for character in column]
        costs[n, : len(column)] = quantise(np.array(list(column.values())))
    blank = quantise(np.array([1 - sum(column.values()) for column in columns]))
    positions = np.linspace(0, 1, len(columns), dtype=np.float32)
    return Line("", Evidence(classes, costs, blank, positions), np.zeros((4, 2), np.float32), 1.0)


def sure(text):
    return [column for character in text for column in ({character: 1.0}, BLANK)]


@pytest.fixture
def index(tmp_path):
    def build(*lines):
        lines = [line(*sure(item)) if isinstance(item, str) else item for item in lines]
        record = SourceRecord("/a.jpg", "still", 1, "", "", 1, 1)
        url = f"memory://{tmp_path.name}"
        return Segment(url, write_segment(url, [(record, LineTable.from_lines(lines))]))

    return build


def best(segment, term, limit=10, keep=None):
    return candidates(segment, term, limit, keep).lines.tolist()


def test_a_second_guess_outweighs_a_wrong_letter(index):
    doubted = line(*sure("h"), {"a": 0.9, "o": 0.1}, *sure("tel"))
    assert best(index("bank", "hatel", doubted, "hotel"), "hotel") == [3, 2, 1]


def test_a_letter_may_be_found_where_the_blank_is_likelier(index):
    faint = line(*sure("ba"), {"n": 0.2}, BLANK, *sure("k"))
    segment = index("bak", faint)
    assert best(segment, "bank") == [1, 0]
    assert candidates(segment, "bak", 2).weights.tolist() == [1, 1]


def test_a_letter_that_fills_two_columns_is_one_letter(index):
    wide = line(*sure("l"), {"o": 1.0}, {"o": 0.9}, *sure("se"))
    assert candidates(index(wide), "lose", 1).weights.tolist() == [1]
    assert best(index(wide, "loose"), "loose") == [1, 0]


@pytest.mark.parametrize("term", ["a", "of", "inn", "market", "7", "中", "中国", "图书馆"])
def test_whole_words_come_before_parts(index, term):
    segment = index("zzz", f"x{term}x", f"{term}x", f"x {term}, x")
    assert best(segment, term, 1) == [3]
    assert sorted(best(segment, term)) == [1, 2, 3]


@pytest.mark.parametrize("term", ["joes pizza", "joe's pizza", "joespizza"])
def test_spaces_and_punctuation_are_ignored(index, term):
    found = candidates(index("joe's pizza", "j o e s  pizza", "joespizza"), term, 3)
    assert found.weights.tolist() == [1, 1, 1]


def test_signs_are_found_alone_and_in_short_terms(index):
    segment = index("c", "c++", "b&b", "bb")
    assert best(segment, "&") == [2]
    assert best(segment, "c++") == [1, 0]
    assert best(segment, "b&b") == [2, 3]


def test_a_word_cut_by_the_end_of_a_line_comes_before_another_word(index):
    assert best(index("etude", "tude", "latin", "lati"), "latitude", 2) == [1, 3]


@pytest.mark.parametrize(
    ("term", "alike", "holder"),
    [("inn", "ink", "winner"), ("otel", "otey", "hotels"), ("图书馆", "图书", "国家图书馆门口")],
)
def test_a_part_of_a_word_comes_before_words_that_begin_like_it(index, term, alike, holder):
    assert best(index(alike, holder), term, 1) == [1]


@pytest.mark.parametrize("term", ["q", "中"])
def test_faint_lone_characters_do_not_hide_a_sure_one(index, term):
    assert best(index(*[line({term: 0.03})] * 5, f"国{term}国"), term, 1) == [5]


def test_short_grams_make_up_the_number(index):
    assert best(index("zzz", "xax", "cut"), "cat") == [2, 1]


def test_filters_reach_past_any_number_of_better_lines(index):
    segment = index(*["hotel"] * 500, "motel", "hot")
    assert best(segment, "hotel", 3) == [0, 1, 2]
    assert sorted(best(segment, "hotel", 3, lambda lines: lines >= 499)) == [499, 500, 501]
    assert best(segment, "hotel", 3, lambda lines: lines < 0) == []
    assert len(best(segment, "hotel", 0)) == 502


def test_the_best_of_many_do_not_depend_on_how_many_are_asked_for(index):
    random = np.random.default_rng(0)
    segment = index(*("".join(random.choice(list("hotel "), 9)) for _ in range(2000)))

    def found(limit, keep=None):
        return candidates(segment, "hotel", limit, keep, least=0.01).lines.tolist()

    for limit in (1, 7, 100):
        assert found(limit) == found(0)[:limit]
        assert found(limit, lambda n: n % 50 == 0) == [n for n in found(0) if n % 50 == 0][:limit]


def test_a_least_weight_leaves_out_lines_and_sources(index):
    segment = index("hotel", "hot dog", "grand", "tea")
    assert candidates(segment, "hotel", 9, least=0.45).lines.tolist() == [0]
    assert sources_with_all(segment, ["grand", "hotel"], 0.45).tolist() == [True]
    assert sources_with_all(segment, ["grant", "hotel"], 0.9).tolist() == [False]


def test_a_very_long_term_keeps_its_weight(index):
    text = "".join(np.random.default_rng(0).choice(list("abcdefghijklmnopqrstuvwxyz"), 900))
    found = candidates(index(text[:40], text), text, 2)
    assert found.lines.tolist() == [1, 0]
    assert found.weights[0] > 0.95


def test_no_gram_spans_two_lines():
    lines = [line({"a": 1.0}, {"b": 1.0}), line(), line({"b": 1.0}, {" ": 1.0}), line({"c": 1.0})]
    apart = [invert(LineTable.from_lines([one]).columns, n) for n, one in enumerate(lines)]
    together = invert(LineTable.from_lines(lines).columns)
    assert np.array_equal(together, np.sort(np.concatenate(apart)))


def test_a_long_run_of_doubt_gives_few_postings():
    noise = [{chr(0x4E00 + 4 * n + k): 0.2 for k in range(TOP_K)} for n in range(500)]
    assert len(invert(LineTable.from_lines([line(*noise)]).columns)) < 500 * 30
