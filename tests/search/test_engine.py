import numpy as np
import pytest

from flow.config.search import SearchSettings
from flow.errors import UsageError
from flow.search.engine import search
from flow.search.filters import matches_glob, parse_time
from flow.search.hits import UnknownIdError, load_line, load_source, timecode
from tests.search.stores import HEIGHT, PITCH, fill, line, names, times


@pytest.fixture(scope="module")
def signs(tmp_path_factory):
    sources = {
        "art.jpg": ["Modern Art", "art"],
        "department.jpg": ["DEPARTMENT"],
        "plate.jpg": ["KX51 ABD"],
        "near-plate.jpg": [line("KX51 ABO", doubts=[(7, "d", 0.2)])],
        "misread-plate.jpg": ["KXS1 ABD"],
        "other-plate.jpg": ["KX57 ABD"],
        "phone.jpg": ["555 0199"],
        "joined.jpg": ["OPENHOUSE"],
        "phrase.jpg": ["An open house today"],
        "stacked.jpg": [line("OPEN", 10), line("HOUSE", 0, HEIGHT)],
        "apart.jpg": ["open", "house", "closed"],
        "reversed.jpg": [line("HOUSE"), line("OPEN", 0, HEIGHT)],
        "between.jpg": [
            line(text, 0, HEIGHT * n) for n, text in enumerate(["OPEN", "FOR", "HOUSE"])
        ],
        "wrapped.jpg": [
            line(t, 0, HEIGHT * n) for n, t in enumerate(["we go to", "platform", "9"])
        ],
        "cafe.jpg": ["CAFÉ Joe's"],
        "chinese.jpg": [line("欢迎光临中国"), line("银行ATM入口", 0, HEIGHT)],
        "china.jpg": ["中国"],
        "trips/2024/pages.tif": [line("north"), line("south", page=1), line("north", page=2)],
        "empty.jpg": [],
    }
    return fill(tmp_path_factory.mktemp("signs"), sources)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("art", ["art", "department"]),
        ("KX51ABD", ["plate", "misread-plate", "near-plate"]),
        ("KX51 ABD", ["plate", "misread-plate", "near-plate"]),
        ("X57", ["other-plate"]),
        ("5550199", ["phone"]),
        ("555-0199", ["phone"]),
        ("5550 199", ["phone"]),
        ("cafe", ["cafe"]),
        ("ＣＡＦÉ joes", ["cafe"]),
        ("9", ["wrapped", "phone"]),
        ("go", ["wrapped"]),
        ("中国", ["china", "chinese"]),
        ("迎", ["chinese"]),
        ("中国银行", ["chinese"]),
        ("atm", ["chinese"]),
        ('"to platform 9"', ["wrapped"]),
        ('"to platform 7"', []),
        ("zebra", []),
        ("departments", []),
        ("art zebra", []),
        ("north south", []),
    ],
)
def test_queries_that_people_type(signs, query, expected):
    assert names(search(signs, query)) == [f"{name}.jpg" for name in expected]


def test_a_phrase_is_found_in_reading_order_whatever_became_of_its_space(signs):
    found = names(search(signs, '"open house"'))
    assert found[0] == "phrase.jpg" and set(found[1:]) == {"joined.jpg", "stacked.jpg"}
    assert names(search(signs, "openhouse")) == ["joined.jpg", "phrase.jpg", "stacked.jpg"]


def test_several_words_may_be_anywhere_but_rank_higher_in_a_row(signs):
    found = names(search(signs, "open house"))
    assert set(found[:3]) == {"phrase.jpg", "joined.jpg", "stacked.jpg"}
    assert set(found[3:]) == {"apart.jpg", "reversed.jpg", "between.jpg"}


def test_only_a_whole_word_excludes(signs):
    every = set(names(search(signs, "house")))
    assert set(names(search(signs, 'house -closed -"open for"'))) == every - {
        "apart.jpg",
        "between.jpg",
    }
    assert set(names(search(signs, "house -close"))) == every


def test_the_polygon_outlines_the_matched_words(signs):
    hit = search(signs, '"open house"')[0]
    assert np.min(hit.polygon, axis=0) == pytest.approx((3 * PITCH, 0), abs=PITCH / 2)
    assert np.max(hit.polygon, axis=0) == pytest.approx((13 * PITCH, HEIGHT), abs=PITCH / 2)
    (hit,) = search(signs, '"open house"', source="stacked.jpg")
    assert hit.text == "OPEN / HOUSE"
    assert np.ptp(hit.polygon, axis=0).tolist() == [5 * PITCH, 2 * HEIGHT]


def test_a_still_has_one_hit_unless_it_alone_is_asked_about(signs):
    (hit,) = search(signs, "north")
    assert (hit.start, hit.end, hit.at) == (None, None, None)
    assert [hit.page for hit in search(signs, "north", source_id=hit.source_id)] == [0, 2]


def test_ids_lead_back_to_the_line_and_the_source(signs):
    (hit,) = search(signs, "joe")
    assert load_line(signs, hit.line).text == "CAFÉ Joe's"
    assert load_source(signs, hit.source_id).url == hit.source
    for wrong in ("", "nothing.0", hit.line + "000", hit.line.replace(".", ".-")):
        with pytest.raises(UnknownIdError):
            load_line(signs, wrong)


def test_the_threshold_cuts_the_list_and_changes_no_score(signs):
    every = search(signs, "house", limit=0, min_score=0)
    assert len(every) > len(search(signs, "house")) > len(search(signs, "house", min_score=0.8))
    for least in (0.1, 0.5, 0.8):
        assert search(signs, "house", min_score=least) == [h for h in every if h.score >= least]
    assert all(0 < hit.score <= 1 for hit in every)
    assert search(signs, "house", exhaustive=True) == search(signs, "house")


@pytest.mark.parametrize(
    "option", [{"rank": "best"}, {"limit": -1}, {"min_score": np.nan}, {"after": 5, "before": 1}]
)
def test_senseless_options_are_refused(signs, option):
    with pytest.raises(UsageError):
        search(signs, "art", **option)


@pytest.mark.parametrize(
    ("pattern", "passes"),
    [("*.jpg", True), ("a[1].JPG", True), ("trips", True), ("trips/20??/", True),
     ("/m/**/a*", True), ("/m/trips/2024/**/*.jpg", True),
     ("rips", False), ("*.mp4", False), ("/trips", False), ("[", False)],
)  # fmt: skip
def test_source_globs(pattern, passes):
    assert matches_glob("/m/trips/2024/a[1].JPG", pattern) is passes


def test_times_are_read_as_they_are_shown():
    assert [timecode(t) for t in (0, 59.96, 3725.25)] == ["0:00.0", "1:00.0", "1:02:05.2"]
    assert [parse_time(t) for t in ("95", "1:35", "1:02:05.2")] == [95, 95, 3725.2]
    with pytest.raises(UsageError, match="not a time"):
        parse_time("noon")


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    lines = [
        line("logo", 900, 0, (0, 60)),
        line("Gate 12 boarding", 0, 500, (1, 4), group=1),
        line("Gate l2 boarding", 0, 500, (1, 4), group=1, alternative=True),
        line("Gate 13 boarding", 0, 500, (4, 8)),
        line("delayed", 0, 500, (10, 12)),
        line("Delayed.", 0, 500, (12, 15)),
        line("delaved", 0, 500, (15, 17)),
        line("delayed", 0, 500, (20, 22)),
        line("delayed", 0, 100, (21, 25)),
        line("markets fall", 300, 700, (30, 35), group=2),
        line("markets fall again", 0, 700, (35, 40), group=2),
    ]
    return fill(tmp_path_factory.mktemp("film"), {"film.mp4": lines, "gate.jpg": ["delayed"]})


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ('"gate 12"', [(1, 4)]),
        ("boarding", [(1, 4), (4, 8)]),
        ("delayed", [(10, 15), (20, 22), (21, 25)]),
        ("markets", [(30, 40)]),
        ("logo 13", [(4, 8)]),
        ("logo markets again", [(35, 40)]),
        ("12 13", []),
        ("boarding -13", [(1, 4)]),
        ("logo -delayed -markets", [(0, 10), (15, 20), (25, 30), (40, 60)]),
    ],
)
def test_a_video_has_one_hit_for_each_appearance(film, query, expected):
    hits = search(film, query, source="*.mp4")
    assert times(hits) == expected
    assert all(hit.start <= hit.at <= hit.end for hit in hits)


def test_time_filters_keep_what_is_visible_then_and_no_stills(film):
    assert times(search(film, "delayed", after=22)) == [(21, 25)]
    assert times(search(film, "delayed", after=11, before=20.5)) == [(10, 15), (20, 22)]


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    store = tmp_path_factory.mktemp("crowd")
    fill(store, {f"{n:03}.jpg": ["main street", f"shop {n % 7}"] for n in range(0, 300, 2)})
    fill(store, {f"{n:03}.jpg": ["main street", f"shop {n % 7}"] for n in range(1, 300, 2)})
    return fill(store, {"000.jpg": ["replaced"], "299.jpg": ["street", "shop", "bakery"]})


def test_a_small_budget_widens_until_nothing_is_missed(crowd):
    few = SearchSettings(candidates=16, limit=0)
    assert len(search(crowd, "street", few)) == 299
    assert len(search(crowd, "street shop", few)) == 299
    assert len(search(crowd, "street", few, limit=100)) == 100
    assert names(search(crowd, "street bakery", few)) == ["299.jpg"]
    assert names(search(crowd, "street -main", few, limit=1)) == ["299.jpg"]
    assert names(search(crowd, "street", few, source="29[78].jpg")) == ["297.jpg", "298.jpg"]


def test_equal_scores_keep_one_order_at_any_limit(crowd):
    every = search(crowd, "main", limit=0)
    assert names(every) == sorted(names(every))
    assert search(crowd, "main", limit=7) == every[:7]


def test_a_page_of_one_repeated_letter_does_not_explode(tmp_path):
    grid = [line("a", PITCH * x, HEIGHT * y) for y in range(12) for x in range(12)]
    snapshot = fill(tmp_path, {"grid.png": grid})
    assert [hit.text for hit in search(snapshot, '"a a a"')] == ["a"]
    assert search(snapshot, '"a a a a a a a a a a b"') == []


def test_remote_segments_are_searched_together(tmp_path):
    store = f"memory://{tmp_path.name}"
    for n in range(3):
        snapshot = fill(store, {f"{n}.jpg": ["main street"]})
    assert names(search(snapshot, "street main")) == ["0.jpg", "1.jpg", "2.jpg"]
