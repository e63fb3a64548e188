import pytest

from flow.readers.windows.spotter import MIN_ALTERNATIVE
from flow.search.engine import search
from tests.search.stores import fill, line, names, times


@pytest.fixture(scope="module")
def scores(tmp_path_factory):
    sources = {
        "exact": ["MOTEL"],
        "faint": [line("NOTEL", doubts=[(0, "m", 0.1)])],
        "hedged": [line("NOTEL", doubts=[(0, "m", 0.4)])],
        "weakest window": [line("NOTEL", doubts=[(0, "m", MIN_ALTERNATIVE)])],
        "anagram": ["LETOM"],
        "two strips": ["MOT", "EL"],
        "isolated": [line(letter, 200 * n) for n, letter in enumerate("MOTEL")],
        "film.mp4": [
            line("MOT", 0, 0, (0, 2)),
            line("EL", 60, 0, (2, 4)),
            line("MOTEL", 0, 0, (6, 9)),
        ],
    }
    snapshot = fill(tmp_path_factory.mktemp("thesis"), sources)

    def scores(rank):
        hits = search(snapshot, "motel", rank=rank, min_score=0)[::-1]
        return dict(zip(names(hits), (hit.score for hit in hits), strict=True))

    scores.snapshot = snapshot
    return scores


def test_spotting_sums_truncated_presence_in_one_strip(scores):
    found = scores("spot")
    assert found["exact"] == found["anagram"] == pytest.approx(1)
    assert found["faint"] == pytest.approx((4 * 0.9 + 0.1) / (5 * 0.9), abs=0.01)
    assert found["two strips"] == pytest.approx(3 / 5)


def test_spotting_tells_sure_characters_from_the_weakest_that_windows_store(scores):
    found = scores("spot")
    assert found["exact"] > found["hedged"] > found["weakest window"] > found["faint"]


def test_characters_without_neighbours_are_pruned(scores):
    assert "isolated" not in scores("spot")


def test_ordering_counts_the_pairs_that_edges_join(scores):
    found = scores("rso")
    assert found["exact"] == pytest.approx(1)
    assert found["exact"] > found["hedged"] > 0.999  # every pair; spotting breaks the tie
    assert found["two strips"] == pytest.approx(5 / 6, abs=0.001)
    assert found["anagram"] < 0.01


def test_a_faint_guess_makes_no_pair(scores):
    assert scores("rso")["faint"] == pytest.approx(4 / 6, abs=0.001)


def test_positioning_weighs_pairs_by_their_likelihood(scores):
    found = scores("rsp")
    assert found["exact"] == pytest.approx(1)
    assert found["exact"] > found["hedged"] > found["faint"] > found["anagram"]


def test_in_video_a_graph_holds_only_what_is_visible_at_once(scores):
    hits = search(scores.snapshot, "motel", rank="rsp", source="*.mp4", min_score=0.7)
    assert times(hits) == [(6, 9)]
