"""Which sightings are one text, which texts are one clock, and which records are real."""

import pytest

from flow.exports.judge import judged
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
    chains, logos = with_logos(with_clocks(sorted(logo + titles, key=lambda t: t.trace.start)), 80)
    texts = [each for (each,) in chains]
    assert [(t.best.text, t.trace.end) for t in texts if t in logos] == [("river.tv/news", 70)]
    assert set(texts) - logos == set(titles)


def test_a_logo_that_is_spoilt_for_long_stays_but_a_name_that_returns_does_not():
    logo = [text("river.tv/news", *times) for times in ((0, 20), (31, 50), (61, 80))]
    name = [text("Ada Stone", *times, top=40) for times in ((0, 20), (31, 50), (61, 80))]
    for each in logo + name:
        each.trace.came = each.trace.went = (1.0 if each in name else 0.2, 20, 0, 30)
    chains, _ = with_logos([[t] for t in sorted(logo + name, key=lambda t: t.trace.start)], 80)
    shown = sorted((t.best.text, t.trace.end - t.trace.start) for (t,) in chains)
    assert shown == [("Ada Stone", 19), ("Ada Stone", 19), ("Ada Stone", 20), ("river.tv/news", 80)]


def test_a_text_is_judged_by_its_company():
    texts = [
        text("Good evening", 0, 2),
        text("Here is the news", 2, 4),
        text("Hcre is the ncws", 4, 4.5, confidence=0.8),
        text("Sport", 100, 102),
    ]
    clues = [case.clues for case in cases_of(texts).values()]
    assert [own["turns"] for own in clues] == [1, 1, 2, 0]
    assert [own["outdone"] > 0 for own in clues] == [False, False, True, False]
