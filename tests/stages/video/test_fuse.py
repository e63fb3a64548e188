"""Comparing and fusing the readings of several frames."""

import pytest

from flow.stages.letters import letters_of, spelling
from flow.stages.video.texts.compare import difference
from flow.stages.video.texts.fuse import fuse
from tests.stages.video.readings import reading


def test_frames_outvote_each_others_errors_and_every_spelling_stays():
    texts = ["H0TEL ROYAL", "HOTEL R0YAL", "HOTEL ROYA1"]
    best, *others = fuse([reading(text) for text in texts], 0, 1)
    assert (best.text, spelling(best), best.alternative) == ("HOTEL ROYAL", "hotelroyal", False)
    assert [(line.text, line.alternative) for line in others] == [(text, True) for text in texts]


def test_one_sure_reading_outweighs_many_poor_ones():
    poor = [reading(f"ebi{c}ear.com", n, n + 1, confidence=0.7) for n, c in enumerate("qqq9y", 1)]
    best = fuse([reading("ebigear.com"), *poor], 0, 6)[0]
    assert (best.text, best.start, best.end) == ("ebigear.com", 0, 6)


def test_the_whole_is_preferred_to_parts_that_were_seen_more_often():
    parts = [reading("ARD STREET", n, n + 1) for n in range(2)]
    assert fuse([*parts, reading("ORCHARD STREET", 2, 3)], 0, 3)[0].text == "ORCHARD STREET"


def test_a_letter_that_one_frame_adds_is_outvoted():
    texts = ["HARBOUR VIEW", "HARBOUR VIEW", "HARBOUR IVIEW"]
    assert fuse([reading(text) for text in texts], 0, 1)[0].text == "HARBOUR VIEW"


def test_words_that_a_caption_gains_are_not_shown_before_they_come():
    lines = fuse([reading("Ladies and", 0, 1), reading("Ladies and gentlemen", 1, 3)], 0, 3)
    assert [(x.text, x.start, x.end) for x in lines] == [
        ("Ladies and gentlemen", 1, 3),
        ("Ladies and", 0, 1),
    ]


def test_readings_that_agree_leave_no_alternative():
    assert len(fuse([reading("Exit"), reading("Exit.")], 0, 1)) == 1


def test_each_script_keeps_its_own_reading():
    latin = [reading(text) for text in ("KACCA", "KACCO", "KAOCA", "XACCA")]
    lines = fuse([*latin, reading("КАССА", confidence=0.9)], 0, 1)
    assert [spelling(lines[n]) for n in (0, -1)] == ["kacca", "касса"]
    assert set(lines[0].evidence.classes.ravel()) <= {0, *map(ord, "kacox")}


@pytest.mark.parametrize(
    ("first", "second", "conflict", "digit"),
    [
        (reading("I've decided"), reading("Ive decided."), 0, 0),
        (reading("mill", doubt=(1, "l")), reading("mlll"), 0.55, 0),
        (reading("gate 123"), reading("gate 128"), 1, 1),
        (reading("bid 25"), reading("bid 250"), 0, 1),
        (reading("storms batter the"), reading("batter the coast"), 0, 0),
        (reading("every"), reading("single"), 1, 0),
    ],
)
def test_a_conflict_is_as_sure_as_the_less_sure_side(first, second, conflict, digit):
    found = difference(letters_of(first.evidence), letters_of(second.evidence))
    assert (found.conflict, found.digit) == pytest.approx((conflict, digit), abs=0.03)
