"""A word beside a running clock or a score."""

import pytest

from flow.search.engine import search
from tests.search.stores import fill, line, times


def shown(texts, start, seconds, y=0):
    return [
        line(text, 0, y, (start + n * seconds, start + (n + 1) * seconds))
        for n, text in enumerate(texts)
    ]


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    lines = [
        *shown([f"CAM2 PORCH 2024-05-17 21:43:{n}" for n in range(10, 40)], 0, 1),
        *shown(["ROVERS 1", "ROVERS 2"], 40, 10),
        *shown(["UNITED 88", "UNITED 88 4TH 11:29", "UNITED 90 4TH 11:28"], 70, 2),
        *shown(["lap 1 done", "lap 2 done", "lap 3 done"], 80, 1),
        *shown(["We leave at 5:30 today", "We leave at 6:30 tomorrow"], 90, 1),
        *shown(["DEPOT 10:00"], 100, 1),
        *shown(["DEPOT 10:01"], 101, 1, y=300),
        line("WANDERERS 88 4TH 11:29", 100, 0, (110, 111)),
        line("77 WANDERERS 88 4TH 11:28", 0, 0, (111, 112)),
    ]
    return fill(tmp_path_factory.mktemp("film"), {"film.mp4": lines})


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("porch", [(0, 30)]),
        ("cam2", [(0, 30)]),
        ("2024-05-17", [(0, 30)]),
        ("rovers", [(40, 60)]),
        ("united", [(70, 76)]),
        ("wanderers", [(110, 112)]),
        ("lap", [(80, 83)]),
        ("leave", [(90, 91), (91, 92)]),
        ("depot", [(100, 101), (101, 102)]),
    ],
)
def test_a_word_that_stays_in_place_is_one_appearance(film, query, expected):
    assert times(search(film, query)) == expected


@pytest.mark.parametrize("query", ["21:43:17", '"porch 2024-05-17 21:43:17"', "porch 21:43:17"])
def test_a_reading_of_the_clock_keeps_its_own_second(film, query):
    assert times(search(film, query)[:1]) == [(7, 8)]
