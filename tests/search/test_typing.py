"""Queries as people type them: marks, equal spellings, wildcards, choices and other scripts."""

import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from flow import Archive
from flow.errors import QueryError
from flow.search.advice import advise
from flow.search.engine import scope_of, search
from flow.text.alphabet import fold_v1
from tests.search.stores import HEIGHT, PITCH, fill, line, names

TEXTS = [
    *("Room 314", "pi 3.14", "3,14", "10.0.12.7", "10.0.1.27", "Vitamin C", "C# jobs", "C++"),
    *("555 0199", "555.0177", "1,000", "AB63 TXY", "12:30", "Why?", "ca concatenate"),
    *(
        "Lindenstraße",
        "Hauptstrasse",
        "Gießen",
        "Giessen",
        "œufs",
        "Caesar",
        "圖書館",
        "图书馆",
        "头发",
    ),
    *("harbour", "harbor", "harbinger", "sharbat", "storm", "sturm", "steam", "strm", "flood"),
    *("мой дом", "мои дома", "KACCA", "สถานีรถไฟฟ้า", "กิน", "ก็", "서울역에서", "가마치 통닭"),
    *("दिल्ली", "दल", "दिल", "ありがとうございます"),
]


def leftwards(text, *place):
    """As the recognisers of right-to-left scripts store it: in the order of reading."""
    found = line(text, *place)
    return replace(found, evidence=replace(found.evidence, positions=1 - found.evidence.positions))


def released(text, shown):
    """As version 0.1 stored what a user's own model read, which goes from left to right."""
    found = line("x" * len(shown))
    found.evidence.classes[1::2, 0] = [*map(ord, fold_v1(shown))]
    return replace(found, text=text)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    sources = {unicodedata.normalize("NFC", text): [text] for text in TEXTS} | {
        "cairo": [leftwards("محطة القاهرة")],
        "hebrew": [leftwards("תחנת", 120), leftwards("הרכבת", 0)],
        "hebrew-backwards": [leftwards("תחנת", 0), leftwards("הרכבת", 100)],
        "old-russian": [released("Майский", "Майский")],
        "old-arabic": [released("ةسردم", "ةسردم")],
        "fish": [line(text, 0, HEIGHT * n) for n, text in enumerate(["FISH", "&", "CHIPS"])],
        "news/pages.tif": [line("exit, exit"), line("EXIT", y=300), line("exit", page=2)],
        "evening-news.mp4": [line("exit poll", times=(5, 9))],
    }
    return fill(tmp_path_factory.mktemp("typing"), sources)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("3.14", ["pi 3.14", "3,14"]),
        ("314", ["Room 314"]),
        ("10.0.1.27", ["10.0.1.27"]),
        ("C#", ["C# jobs"]),
        ("c++", ["C++"]),
        ("555-0199", ["555 0199"]),
        ("555.0199", ["555 0199"]),
        ("5550177", ["555.0177"]),
        ("1000", ["1,000"]),
        ("12.30", ["12:30"]),
        ("63T", ["AB63 TXY"]),
        ("why?", ["Why?"]),
        ("cat", ["ca concatenate"]),
        ("lindenstrasse", ["Lindenstraße"]),
        ("hauptstraße", ["Hauptstrasse"]),
        ("giessen", ["Giessen", "Gießen"]),
        ("gießen", ["Gießen", "Giessen"]),
        ("oeufs", ["œufs"]),
        ("cæsar", ["Caesar"]),
        ("图书馆", ["图书馆", "圖書館"]),
        ("圖書館", ["圖書館", "图书馆"]),
        ("頭髮", ["头发"]),
        ("harb*", ["harbinger", "harbor", "harbour"]),
        ("h*r", ["harbinger", "harbor", "harbour"]),
        ("*bat", ["sharbat"]),
        ("st?rm", ["storm", "sturm"]),
        ('"st?rm"', ["strm"]),
        ("storm OR flood", ["flood", "storm"]),
        ("storm or flood", []),
        ("room OR vitamin 314", ["Room 314"]),
        ("harbor~", ["harbor", "harbour"]),
        ("strom~", ["storm", "strm"]),
        ('"fish & chips"', ["fish"]),
        ("мой", ["мой дом"]),
        ("мои", ["мои дома"]),
        ("касса", ["KACCA"]),
        ("รถไฟ", ["สถานีรถไฟฟ้า"]),
        ("กน", []),
        ("서울역", ["서울역에서"]),
        ("가마치통닭", ["가마치 통닭"]),
        ("दिल", ["दिल", "दिल्ली"]),
        ("दल", ["दल"]),
        ("ありがとう", ["ありがとうございます"]),
        ("ٱلْقَاهِرَة", ["cairo"]),
        ("قاهره", ["cairo"]),
        ("ةرهاقلا", []),
        ('"תחנת הרכבת"', ["hebrew"]),
        ("майский", ["old-russian"]),
        ("مدرسة", ["old-arabic"]),
    ],
)
def test_what_is_found(store, query, expected):
    assert names(search(store, query)) == expected


def test_a_word_of_look_alikes_does_not_hit_inside_a_latin_word(tmp_path):
    store = fill(tmp_path, {"whole": ["KAI"], "inside": ["Kaiser Station"]})
    assert names(search(store, "και")) == ["whole"]


def test_particles_and_prefixes_cost_less_than_being_a_part_of_a_word(store):
    assert all(search(store, query)[0].score > 0.75 for query in ("서울역", "قاهرة", "รถไฟ"))


@pytest.mark.parametrize(
    ("query", "left", "right"), [("harbi*", 0, 9), ("محطة", 8, 12), ("القاهرة", 0, 7)]
)
def test_outlines(store, query, left, right):
    xs = np.array(search(store, query)[0].polygon)[:, 0] / PITCH
    assert [xs.min(), xs.max()] == pytest.approx([left, right], abs=0.6)


def test_every_match_in_a_file_can_be_reached(store):
    archive = Archive(store.url)
    (hit,) = archive.search("exit", source="pages.tif")
    assert sorted(h.page for h in archive.search("exit", source_id=hit.source_id)) == [0, 2]
    every = archive.search("exit", source_id=hit.source_id, every=True)
    corners = sorted((h.page, h.polygon[0][1], round(h.polygon[0][0] / PITCH)) for h in every)
    assert corners == [(0, 0, 0), (0, 0, 6), (0, 300, 0), (2, 0, 0)]
    assert (archive.count("exit"), archive.count("exit", every=True)) == (2, 5)


@pytest.mark.parametrize(
    ("source", "count"),
    [("NEWS", 2), ("news/", 1), ("news.mp4", 1), ("ews/pa", 1), ("/news", 1), ("sport", 0)],
)
def test_a_source_filter_is_any_part_of_a_path(store, source, count):
    assert len(search(store, "exit", source=source)) == count


def test_several_source_filters_mean_any_of_them(store):
    archive, both = Archive(store.url), ["evening-news.mp4", "news/pages.tif"]
    for source in (["*.mp4", "ews/pa"], ("sport", Path("/media/news"), "evening-news.mp4")):
        assert sorted(names(archive.search("exit", source=source))) == both
        assert archive.count("exit", source=source) == 2
    advice = advise(store, "exit", scope_of(store, source=["sport", "golf"]))
    assert "filter 'sport' or 'golf'" in advice.reason


@pytest.mark.parametrize(
    ("query", "options", "reason", "suggestions"),
    [
        ("exit", {"source": "sport"}, "No indexed file matches the source filter 'sport'", []),
        ("exit", {"source": "*.tif", "after": 1}, "leaves only video", []),
        ("exit", {"after": 60}, "not in a video at those times", []),
        ("storm", {"source": "news"}, "only in files that the source filter leaves out", []),
        ("room -314", {}, "something that the query excludes", []),
        ("ingen", {"min_score": 0.9}, "reads as 'ingen'", []),
        ("harbi", {"min_score": 0.9}, "a lower threshold", []),
        ("storm flood", {}, "never visible together", []),
        ("Vitamen c", {}, "reads as 'Vitamen'", ["vitamin c"]),
        ("harbur", {}, "reads as 'harbur'", ["harbour", "harbor"]),
        ("storm", {"source": "news", "after": 1}, "the times and the source filter", []),
        ("poll", {"after": 60, "since": "2020"}, "the dates and the times", []),
        ("room -314", {"source": "news"}, "the source filter and the exclusions", []),
        ("harbi", {"source": "news", "min_score": 0.9}, "source filter and the threshold", []),
        ("storm flood", {"source": "news"}, "never visible together", []),
        ("harbur", {"source": "news"}, "the filters leave out", ["harbour", "harbor"]),
        ("harbur", {"since": "2020"}, "the filters leave out", ["harbour", "harbor"]),
        ("harbur", {"source": "harbor"}, "reads as 'harbur'", ["harbor"]),
        ("xylophone", {}, "reads as 'xylophone'", []),
        ("storm or flood", {}, "write OR in capitals", ["storm OR flood"]),
        ('"exit poll" or "room or"', {}, "OR in capitals", ['"exit poll" OR "room or"']),
        ("exit NOT poll", {}, "put a minus before it", ["exit -poll"]),
        ("fish AND chips", {}, "leave out the 'and'", ["fish chips"]),
        ("storm and flood", {}, "reads as 'and'", []),
    ],
)
def test_the_true_reason_for_no_hits(store, query, options, reason, suggestions):
    assert search(store, query, **options) == []
    advice = advise(store, query, scope_of(store, **options))
    assert reason in advice.reason and advice.suggestions == suggestions


def test_misreadings_are_not_suggested(tmp_path):
    def suggestions(name, lines):
        store = fill(tmp_path / name, {f"{n}.jpg": [each] for n, each in enumerate(lines)})
        return advise(store, "hotek", scope_of(store)).suggestions

    doubtful, second = line("hotet", doubts=[(4, "l", 0.45)]), line("hotey", alternative=True)
    assert suggestions("few", ["hotel", "hoter", doubtful, second]) == ["hotel", "hoter"]
    assert suggestions("many", ["hotel", "hotel", "hotel", "hoter"]) == ["hotel"]


def test_a_script_that_the_models_lack_is_refused_by_name(tmp_path):
    latin = fill(tmp_path, {"a.jpg": ["KACCA strasse"]}, alphabet="abcdefghijklmnopqrstuvwxyz")
    for query, script in (("a МИР", "Cyrillic"), ("касса", "Cyrillic"), ("출구", "Korean")):
        with pytest.raises(QueryError, match=rf"\({script}\).*models\.recogniser"):
            search(latin, query)
    assert len(search(latin, "straße! -мир")) == len(search(latin, "мир OR kacca")) == 1
