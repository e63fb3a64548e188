"""Texts that have a kind: tickers, clocks, and the filters by kind, place and size."""

from dataclasses import replace

import numpy as np
import pytest

from flow import Archive
from flow.errors import UsageError
from flow.lines import Scroll
from flow.search.advice import advise
from flow.search.engine import results, scope_of, search
from flow.store.segment import Segment
from flow.store.segments import schema
from tests.search.stores import PITCH, fill, line, names, times

SENTENCE = "storm closes the port as the storm moves north and ferries stay in harbour today"
LEFT, RIGHT, SPEED = 200, 1000, -100


def ticker(text, since, skipped=0, **fields):
    """It enters at the right at `since`, less its first `skipped` characters, and leaves whole."""
    since -= skipped * PITCH / SPEED
    until = since + (LEFT - RIGHT - PITCH * len(text)) / SPEED
    scroll = Scroll(LEFT, RIGHT, SPEED, since, until)
    return line(text, RIGHT, 1000, (since, until), kind="ticker", scroll=scroll, **fields)


def whole(first, stop, since=10):
    """When some characters of a ticker have all entered, and when they begin to leave."""
    return since - PITCH * stop / SPEED, since + (LEFT - RIGHT - PITCH * first) / SPEED


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    headline = line("STORM WARNING", 800, 100, (100, 104), kind="caption")
    headline = replace(headline, polygon=headline.polygon * np.float32([1, 3]))
    news = [
        ticker(SENTENCE, 10, group=1),
        ticker("the storm moves nortn", 10, 25, group=1, alternative=True),
        line("Port Talk", 900, 950, (8, 24), kind="caption"),
        headline,
        *(line(f"CAM 21:43:1{n}", 0, 0, (n, n + 1), kind="clock", group=2) for n in range(9)),
        *(line(f"Round {n}", 0, 500, (n, n + 1), kind="caption") for n in (50, 51)),
        line("CHANNEL", 1700, 0, (0, 200), kind="logo", group=3),
        *(
            line("CHANNEL", 1700, 0, (n, n + 1), kind="logo", group=3, alternative=True)
            for n in range(0, 200, 4)
        ),
    ]
    sources = {"news.mp4": news, "old.mp4": [line("storm", 0, 900, (1, 2))], "a.png": ["storm"]}
    return fill(tmp_path_factory.mktemp("kinds"), sources)


def test_each_place_in_a_ticker_is_a_hit_at_its_own_time(store):
    hits = search(store, "storm", kind="ticker")
    assert np.array(times(hits)) == pytest.approx(np.array([whole(0, 5), whole(29, 34)]), abs=0.2)
    for hit in hits:
        first = 0 if hit.start < 12 else 29
        xs = np.array(hit.polygon)[:, 0] - SPEED * (hit.at - 10) - RIGHT
        assert hit.start <= hit.at < hit.end and hit.kind == "ticker"
        assert [xs.min(), xs.max()] == pytest.approx([PITCH * first, PITCH * (first + 5)], abs=15)
    assert Archive(store.url).count("storm", kind="ticker") == 2


def test_a_phrase_longer_than_the_window_is_found_while_it_shows(store):
    (hit,) = search(store, f'"{SENTENCE[13:]}"')
    xs = np.array(hit.polygon)[:, 0]
    assert (xs.min(), xs.max()) == (LEFT, RIGHT)
    assert (hit.start, hit.end) == pytest.approx((whole(13, 33)[0], whole(60, 80)[1]), abs=0.2)


def test_words_of_a_ticker_are_together_only_while_both_show(store):
    assert search(store, "closes today") == []
    (hit,) = search(store, "closes moves")
    assert (hit.start, hit.end) == pytest.approx((whole(35, 40)[0], whole(6, 12)[1]), abs=0.2)
    assert search(store, "today", before=20) == []
    assert len(search(store, "today -closes")) == 1


@pytest.mark.parametrize("speed", [-100, 100])
def test_words_that_show_while_a_line_rests_have_that_time_too(tmp_path, speed):
    text = "alpha and some more words then omega"
    x = 0 if speed < 0 else -320
    sliding = line(text, x, 0, (0, 20), kind="ticker", scroll=Scroll(0, 400, speed, 5, 8.2))
    store = fill(tmp_path, {"a.mp4": [sliding]})
    first, last = (search(store, word)[0] for word in ("alpha", "omega")[:: -speed // 100])
    assert (first.start, first.end, last.start, last.end) == pytest.approx((0, 5, 8.2, 20), abs=0.2)
    for hit in (first, last):
        assert np.ptp(np.array(hit.polygon)[:, 0]) == pytest.approx(5 * PITCH, abs=15)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("channel", [(0, 200)]),
        ("cam", [(0, 9)]),
        ("21:43:14", [(4, 5)]),
        ("round", [(50, 51), (51, 52)]),
        ('"talk storm"', []),
    ],
)
def test_a_group_is_one_text(store, query, expected):
    assert times(search(store, query)) == expected


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"kind": "caption"}, ["caption"]),
        ({"kind": ["Caption", "logo, ticker"]}, ["caption", "ticker", "ticker"]),
        ({"not_kind": "ticker"}, ["a.png", "caption", "old.mp4"]),
        ({"kind": "ticker,caption", "not_kind": "ticker"}, ["caption"]),
        ({"region": "0,0.67,1,1"}, ["old.mp4", "ticker", "ticker"]),
        ({"region": (0, 0, 0.5, 0.5), "not_kind": "caption"}, ["a.png"]),
        ({"min_height": 0.1}, ["caption"]),
    ],
)
@pytest.mark.parametrize("is_stored", [True, False], ids=["stored", "worked out"])
def test_filters_give_exact_pages(store, options, expected, is_stored, monkeypatch):
    segment = store.segments[0].segment
    if not is_stored:
        monkeypatch.delitem(segment._arrays, schema.PLACES.name)
    hits = search(store, "storm", **options)
    assert sorted(hit.kind or names([hit])[0] for hit in hits) == expected
    assert hits == search(store, "storm", exhaustive=True, **options)
    scope = scope_of(store, limit=1, counted=True, **options)
    pages = [results(store, "storm", scope, offset) for offset in range(len(hits))]
    assert [(page.hits, page.total) for page in pages] == [([hit], len(hits)) for hit in hits]


def test_an_excluded_word_counts_only_where_the_filters_look(store):
    assert times(search(store, "talk -storm")) != [(8, 24)]
    for options in ({"not_kind": "ticker"}, {"region": "0,0.8,1,0.92"}):
        assert times(search(store, "talk -storm", **options)) == [(8, 24)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "logo"}, "not in text of those kinds"),
        ({"region": "0,0,1,0.5"}, "not in that region"),
        ({"min_height": 0.5, "kind": "logo"}, "the kinds and the least height together"),
    ],
)
def test_the_filter_that_hides_a_hit_is_named(store, options, words):
    assert words in advise(store, "talk", scope_of(store, **options)).reason


@pytest.mark.parametrize(
    "options",
    [
        *({"region": text} for text in ("0,540,1920,1080", "0,0.5,1", "1,0,0,1", "0,0,1,nan", "x")),
        *({"min_height": share} for share in (30, -1, float("nan"))),
        {"not_kind": "tickers"},
    ],
)
def test_a_filter_that_makes_no_sense_is_refused(store, options):
    with pytest.raises(UsageError):
        scope_of(store, **options)


def test_copies_are_collapsed_among_the_sources_that_pass(tmp_path, monkeypatch):
    fill(tmp_path, {"b/x.png": ["exit"], "c/y.png": ["exit"]})
    store = fill(tmp_path, {"a/x.png": ["exit"], "c/x.png": ["exit"]})
    stored = Segment.sources
    monkeypatch.setattr(
        Segment, "sources", lambda self: (replace(r, content=r.url[-5]) for r in stored(self))
    )
    hits = search(store, "exit", collapse=True)
    assert names(hits) == ["a/x.png", "c/y.png"]
    assert [hit.copies for hit in hits] == [("/media/b/x.png", "/media/c/x.png"), ()]
    hits = search(store, "exit", collapse=True, source=["b/", "c/x"])
    assert [(hit.source, hit.copies) for hit in hits] == [("/media/b/x.png", ("/media/c/x.png",))]
    assert Archive(store.url).count("exit", collapse=True) == 2
