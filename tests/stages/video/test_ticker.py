"""From a ticker's readings to its sentences."""

from dataclasses import replace

import numpy as np
import pytest

from flow.stages.letters import characters_of
from flow.stages.video.texts.ticker import Band
from tests.stages.video.readings import PITCH, reading

WINDOW, STEP = 30, 4  # characters, and characters a sample
SPEED = -2 * STEP * PITCH


def samples(band, label="", hold=0):
    """What a window shows of a band, twice a second."""
    firsts = [0] * hold + list(range(0, len(band) - WINDOW + STEP, STEP))
    return [
        reading(label + band[first : first + WINDOW], n / 2, n / 2 + 0.5)
        for n, first in enumerate(firsts)
    ]


def records(readings):
    return Band(readings).records(0, readings[-1].end)


def test_sentences_are_whole_and_timed_by_their_place_on_the_band():
    news = ["Storms batter the northern coast as markets rally", "Voters choose a mayor"]
    ((first,), (second,)) = records(samples(" | ".join(news)))
    assert [first.text, second.text] == news
    assert characters_of(second.evidence).text == news[1].lower()
    assert second.scroll.speed == pytest.approx(SPEED, rel=0.02)
    assert second.start == pytest.approx((len(news[0]) + 3 - WINDOW) / (2 * STEP), abs=0.2)
    assert second.polygon[0, 0] == pytest.approx(second.scroll.right, abs=PITCH)


def test_a_misread_word_is_outvoted_and_stays_searchable():
    readings = samples("Storms batter the northern coast as markets rally today")
    readings[3] = reading(readings[3].text.replace("coast", "toast"), 1.5, 2)
    ((best, other),) = records(readings)
    assert "northern coast as" in best.text
    assert (other.text, other.alternative, other.scroll) == ("toast", True, best.scroll)


def test_a_sentence_may_wait_before_it_crawls():
    ((line,),) = records(samples("Storms batter the northern coast as markets rally", hold=4))
    assert (line.start, line.scroll.since) == pytest.approx((0, 2), abs=0.1)


def test_a_fixed_label_is_a_record_of_its_own():
    news = "Storms batter the northern coast as markets rally today"
    ((ticker, *_), (label,)) = records(samples(news, "LIVE "))
    assert (ticker.text, label.text, label.scroll) == (news, "LIVE", None)


def test_a_script_without_spaces():
    news = "".join(chr(0x4E00 + 37 * n) for n in range(50))
    assert [own[0].text for own in records(samples(news))] == [news]


def test_a_phrase_survives_the_cut_of_an_endless_sentence():
    words = [
        a + b + a
        for a in "bcdfghjklm"
        for b in ("an", "er", "is", "ot", "up", "ax", "ey", "iv", "ow", "uz")
    ]
    (first, second) = records(samples(" ".join(words)))
    assert f"{first[0].text} {second[0].text}".split() == words
    assert " ".join(words[55:65]) in first[-1].text


def test_a_sentence_that_runs_leftwards_is_in_the_order_of_typing():
    news = "סערה פוקדת את חוף הצפון בזמן שהשווקים עולים היום"
    mirrored = [
        replace(line, evidence=replace(line.evidence, positions=1 - line.evidence.positions))
        for line in samples(news)
    ]
    ((line, *_),) = records(mirrored)
    assert line.text == news
    assert line.scroll.speed == pytest.approx(-SPEED, rel=0.05)


def test_a_band_that_is_parted_beside_a_long_label_is_laid_out_by_its_moving_letters():
    news = "Storms batter the northern coast as markets rally and ferries stay in port today"
    readings = []
    for whole in samples(news, "HEADLINES "):
        start, end, (left, right) = whole.start, whole.end, (whole.text[:16], whole.text[16:])
        readings += [reading(left, start, end), reading(right, start, end, 100 + 16 * PITCH)]
    offsets = Band(readings).offsets[::2, 0]
    assert np.diff(offsets) == pytest.approx(SPEED / 2, abs=2)
