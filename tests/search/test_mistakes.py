"""Misreadings that a search sees through, and the like texts that it must not take for them."""

import shlex
from dataclasses import replace

import numpy as np
import pytest

from flow.errors import QueryError
from flow.search.engine import search
from tests.search.stores import fill, line, names


def spaced(text, space=0.5):
    """Its letters are evenly set, and the recogniser gave each space this probability."""
    one = line(text)
    evidence, is_space = one.evidence, one.evidence.classes[:, 0] == ord(" ")
    evidence.costs[is_space, 0], evidence.blank[is_space] = np.log([space, 1.001 - space]) * -8
    letters = np.cumsum((evidence.classes[:, 0] > 0) & ~is_space)
    return replace(one, evidence=replace(evidence, positions=(letters / letters[-1]).astype("f4")))


OLD = [
    "The mafter of the veffel fhall prefent",
    "a lift of every paf-",
    "fenger found in the houfe",
    "at Fulton",
]
SOURCES = {
    "old": [line(text, y=45 * n) for n, text in enumerate(OLD)],
    "old.mp4": [line(text, y=45 * n, times=(1, 3)) for n, text in enumerate(OLD)],
    "modern": ["Fame comes after", "the first lessons in a fold", "fever sets in"],
    "letter": ["these orders stand unlefs others are afsigned", "so does this mefs"],
    "settings": ["the chefs' prefs", "a muff costs less"],
    "name": ["Dear lan,"],
    "network": ["LAN port", "Plan"],
    "word": ["the Iast train"],
    "capitals": ["IAST", "MAIL"],
    "seal": ["WLS80540"],
    "emblem": [line("SHOLR7X", doubts=[(3, "u", 0.2)])],
    "another-plate": ["KXC5143"],
    "invoice": ["Invoice RTM80921 is due"],
    "boxes": [line("M I L L B R O O K"), line("|7|1|4|6|0|1|9|2|", y=500)],
    "tracked": [spaced("GAL L E RY", 0.6), replace(spaced("EN T R A N CE S", 0.95), group=7)],
    "prose": ["go to get her a ring"],
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return fill(tmp_path_factory.mktemp("mistakes"), SOURCES)


@pytest.mark.parametrize(
    ("queries", "expected"),
    [
        ('master vessel passenger house "shall present" mafter', ["old", "old.mp4"]),
        ("sound same sold sever sulton", []),
        ("unless assigned mess", ["letter"]),
        ("chess press muss", []),
        ("ian", ["name"]),
        ("last", ["word"]),
        ("mall pian ntran", []),
        ('WLS0540 "WLS 0540"', ["seal"]),
        ("SH0R7X", ["emblem"]),
        ("KX5143 RTM0921", []),
        ("millbrook 71460192", ["boxes"]),
        ("gallery entrances", ["tracked"]),
    ],
)
def test_what_is_found(store, queries, expected):
    for query in shlex.split(queries, posix=False):
        for options in ({}, {"every": True}, {"exhaustive": True}):
            hits = search(store, query, **options)
            assert sorted(names(hits)) == expected, (query, options)


def test_letters_that_no_model_reads_are_refused_unless_a_text_layer_had_them(tmp_path):
    store = fill(tmp_path, {"a.pdf": ["Երևան hotel"]}, alphabet="abcdefghijklmnopqrstuvwxyz")
    assert names(search(store, "ԵՐԵՒԱՆ")) == ["a.pdf"]
    with pytest.raises(QueryError, match="cannot read"):
        search(store, "თბილისი")


def test_a_misreading_scores_lower_but_even_gaps_cost_nothing(store):
    best = {query: search(store, query)[0].score for query in ("mafter", "master", "millbrook")}
    assert best["master"] < best["mafter"] - 0.05 and best["millbrook"] > 0.9
    assert search(store, "together")[0].score < best["millbrook"] - 0.05
