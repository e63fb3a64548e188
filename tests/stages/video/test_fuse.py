"""Comparing and fusing the readings of several frames."""

import numpy as np
import pytest

from flow.lines import Line, quantise
from flow.stages.video.fuse import fuse
from flow.stages.video.letters import Relation, letters_of, relation
from tests.media_factory import evidence_for


def reading(text, doubt=None, confidence=0.95):
    """`doubt` is the place of a character, and its close rival."""
    evidence = evidence_for(text)
    if doubt:
        column = 2 * doubt[0] + 1
        evidence.classes[column, 1] = ord(doubt[1])
        evidence.costs[column, :2] = quantise(np.array([0.55, 0.4]))
    return Line(text, evidence, np.zeros((4, 2), np.float32), confidence)


def test_frames_outvote_each_others_errors():
    lines = fuse([reading("H0TEL ROYAL"), reading("HOTEL R0YAL"), reading("HOTEL ROYA1")])
    assert lines[0].text == "HOTEL ROYAL"
    assert letters_of(lines[0].evidence).text == "hotelroyal"
    assert [line.alternative for line in lines] == [False, True, True]


def test_readings_that_agree_leave_no_alternative():
    assert [line.text for line in fuse([reading("Exit"), reading("Exit.")])] == ["Exit"]


def test_each_script_keeps_its_own_reading():
    latin = [reading(text) for text in ("KACCA", "KACCO", "KAOCA", "XACCA")]
    lines = fuse([*latin, reading("КАССА", confidence=0.9)])
    assert [line.alternative for line in lines] == [False, True, True, True]
    assert [letters_of(lines[n].evidence).text for n in (0, -1)] == ["kacca", "касса"]
    assert set(lines[0].evidence.classes.ravel()) <= {0, *map(ord, "kacox")}


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (reading("I've decided"), reading("Ive decided."), Relation.SAME),
        (reading("mill", doubt=(1, "l")), reading("mlll"), Relation.SAME),
        (reading("gate 123"), reading("gate 128"), Relation.VARIANT),
        (reading("storms batter"), reading("batter the coast"), Relation.OTHER),
        (reading("storms batter the"), reading("batter the coast"), Relation.PART),
        (reading("good evening"), reading("here is the news"), Relation.OTHER),
    ],
)
def test_relations(first, second, expected):
    assert relation(letters_of(first.evidence), letters_of(second.evidence)) == expected
