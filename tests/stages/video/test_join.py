"""Which sightings are one text, which texts are one clock, and which records are real."""

import struct

import pytest

from flow.exports.judge import judged
from flow.stages.video.texts import logos
from flow.stages.video.texts.clocks import with_clocks
from flow.stages.video.texts.join import joined
from flow.stages.video.texts.logos import with_logos
from flow.stages.video.texts.text import packed, unpacked
from flow.stages.video.texts.verdict import cases_of
from tests.stages.video.readings import reading, stored, text


@pytest.mark.parametrize(
    ("second", "is_same"),
    [
        (text("Gate 123 is open", 2, 4), True),
        (text("Gate 123 ls opcn", 2, 4, doubt=(7, "i"), confidence=0.75), True),
        (text("Gate 128 is open", 2, 4), False),
        (text("Here is the news", 2, 4), False),
        (text("Gate 123 is open", 0, 2, top=40), False),
        (text("Gate 123 is open", 60, 62), False),
    ],
)
def test_sightings_are_joined_by_place_time_and_evidence(second, is_same):
    assert len(joined([text("Gate 123 is open", 0, 2), second])) == 2 - is_same


@pytest.mark.parametrize(("third", "count"), [("Martin Grove Rd", 1), ("Islington Avenue", 2)])
def test_a_sign_is_joined_across_its_leaps(third, count):
    places = [("Martin Grove Rd", 500, 340), ("Martin Grove Rd", 440, 295), (third, 310, 200)]
    texts = [text(s, n / 2, n / 2 + 0.1, left, top) for n, (s, left, top) in enumerate(places)]
    assert len(joined(texts)) == count


def test_texts_survive_packing():
    texts = [text("first", 0, 2), text("second", 1, 3, top=20)]
    texts[1].add([reading("secund", 2, 3, top=20)])
    lines, rest = packed(texts)
    again = unpacked(lines, b"the table" + rest)
    assert [[line.text for line in t.readings] for t in again] == [["first"], ["second", "secund"]]
    assert [(t.trace.start, t.trace.last) for t in again] == [
        (t.trace.start, t.trace.last) for t in texts
    ]
    assert unpacked(*packed([])) == []


def test_a_slice_that_an_earlier_run_left_is_unpacked():
    """Its rows have a fourth box after the first 14 numbers, and end with a small picture."""
    row = struct.pack("<37d", *range(14), *[-1] * 4, *range(14, 33)) + bytes(512)
    (again,) = unpacked([reading("first")], b"the table" + row)
    assert (again.trace.next, again.trace.height) == ((10, 11, 12, 13), 14)
    assert again.trace.went == (29, 30, 31, 32)


@pytest.mark.parametrize(
    ("form", "seconds", "records"),
    [("12:0{}", 60, 1), ("Lap {}", 1, 1), ("Question {}", 4, 4), ("{}", 0.5, 1)],
)
def test_only_numbers_that_run_or_tell_the_time_are_clocks(form, seconds, records):
    texts = [text(form.format(n), n * seconds, (n + 1) * seconds) for n in range(4)]
    assert len(with_clocks(texts)) == records


def test_two_clocks_side_by_side_stay_apart():
    texts = [text(f"1{top}:1{n}", n, n + 1, top=50 * top) for n in range(4) for top in (1, 2)]
    assert [[t.best.text[:2] for t in own] for own in with_clocks(texts)] == [
        ["11"] * 4,
        ["12"] * 4,
    ]


def test_the_lines_of_an_earlier_store_are_joined_and_judged():
    spellings = ["www.river.tv", "www.rlver.tv", "www.river.tv", "ww.river.tv"]
    logo = [
        reading(s, 3 * n, 3 * n + 3, confidence=0.99 - n % 2 / 5) for n, s in enumerate(spellings)
    ]
    noise = reading("i1", 4, 4.5, top=50, doubt=(0, "l"), confidence=0.55)
    lines = [line for line in judged(stored(*logo, noise)) if not line.alternative]
    assert [(x.text, x.start, x.end, x.real > 0.5, x.kind) for x in lines] == [
        ("www.river.tv", 0, 12, True, None),
        ("i1", 4, 4.5, False, None),
    ]


def test_a_logo_is_gathered_from_pieces_but_a_series_of_titles_is_not():
    logo = [text("river.tv/news", 0, 20), text("Tiver tv/nevs", 25, 70, confidence=0.8)]
    titles = [text(f"Chapter {n}", 20 * n, 20 * n + 20, top=40) for n in range(4)]
    chains = with_logos(with_clocks(sorted(logo + titles, key=lambda t: t.trace.start)), 80)
    texts = [each for (each,) in chains]
    assert [(t.best.text, t.trace.end) for t in texts if t.stays] == [("river.tv/news", 70)]
    assert {t for t in texts if not t.stays} == set(titles)


def test_clear_captions_in_one_place_are_no_logo_however_unsure_the_judge_is(monkeypatch):
    monkeypatch.setattr(logos, "same_text", lambda texts, _: [-1.0] * len(texts))
    lines = ["good evening all", "which way is it?", "try my fish stew", "bank by the park"]
    captions = [text(line, 5 * n, 5 * n + 5, confidence=0.9) for n, line in enumerate(lines)]
    for each in captions:
        each.trace.score, each.trace.contrast = 0.9, 200
    assert with_logos([[each] for each in captions], 20) == [[each] for each in captions]


def test_a_logo_that_is_spoilt_for_long_stays_but_a_name_that_returns_does_not():
    logo = [text("river.tv/news", *times) for times in ((0, 20), (31, 50), (61, 80))]
    name = [text("Ada Stone", *times, top=40) for times in ((0, 20), (31, 50), (61, 80))]
    for each in logo + name:
        each.trace.came = each.trace.went = (1.0 if each in name else 0.2, 20, 0, 30)
    chains = with_logos([[t] for t in sorted(logo + name, key=lambda t: t.trace.start)], 80)
    shown = sorted((t.best.text, t.trace.end - t.trace.start) for (t,) in chains)
    assert shown == [("Ada Stone", 19), ("Ada Stone", 19), ("Ada Stone", 20), ("river.tv/news", 80)]


def test_a_text_is_judged_by_its_company():
    texts = [
        text("Good evening", 0, 2),
        text("Here is the news", 2, 4),
        text("Hcre is the ncws", 4, 4.5, confidence=0.8),
        text("Sport", 100, 102),
    ]
    clues = [case.clues for case in cases_of([texts])[0]]
    assert [own["turns"] for own in clues] == [1, 1, 2, 0]
    assert [own["outdone"] > 0 for own in clues] == [False, False, True, False]
