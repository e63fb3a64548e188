"""Captions, from a file to lines with times."""

import numpy as np
import pytest
from PIL import Image

from flow.config.video import VideoSettings
from tests.stages.video.clips import (
    SIZE,
    assert_shows,
    captioned,
    lettered,
    panning,
    read_clip,
    scenery,
    showing,
    write_clip,
)


@pytest.fixture
def clip(tmp_path):
    return lambda draw, times: write_clip(tmp_path / "clip.mp4", draw, times)


@pytest.mark.parametrize("profile", ["fast", "balanced", "accurate"])
def test_times_fall_between_samples_and_the_last_caption_reaches_the_end(clip, profile):
    captions = [("Good evening", 0.3, 1.7), ("Here is the news", 2.2, 3.9)]
    lines = read_clip(clip(captioned(captions), 3.9), profile=profile)
    assert_shows(lines, captions, within=0.1)
    assert lines[-1].end == pytest.approx(3.9)


def test_a_small_caption_changes_in_a_large_still_frame(clip):
    still = scenery((1920, 1080), grain=90, high=120)
    captions = [("Platform 4", 0.6, 1.8), ("Platform 7", 1.8, 3.0)]
    draw = captioned(captions, lambda _: still.copy(), centre=(1700, 1020), height=18)
    assert_shows(read_clip(clip(draw, 3)), captions)


@pytest.mark.parametrize(
    "texts",
    [
        ("Gate 123 is open", "Gate 128 is open", "Gate 126 is open"),
        ("We leave on Monday morning", "We leave on Sunday morning"),
        ("Take the red bus", "Take the red bag"),
        ("Score 10", "Score 18", "Score 10"),
    ],
)
@pytest.mark.parametrize("busy", [False, True])
def test_captions_that_differ_by_a_word_or_digit_are_separate(clip, texts, busy):
    captions = [(text, 1.3 * n, 1.3 * (n + 1)) for n, text in enumerate(texts)]
    behind = panning(scenery((900, 200)), 90) if busy else None
    lines = read_clip(clip(captioned(captions, behind, outline=2 * busy), 1.3 * len(texts)))
    assert_shows(lines, captions)
    assert len({line.group for text in texts for line in showing(lines, text)}) == len(texts)


def test_look_alikes_that_change_exactly_at_a_border_are_separate(clip):
    captions = [("Flight 451 to Oslo", 3, 5), ("Flight 457 to Oslo", 5, 7)]
    assert_shows(read_clip(clip(captioned(captions), 7), borders=[5]), captions)


@pytest.mark.parametrize(("height", "noise"), [(26, 45), (13, 30)])
def test_a_caption_whose_reading_flickers_is_one_line(clip, height, noise):
    random = np.random.default_rng(0)
    clean = captioned([("Illinois mill 1101", 0, 7)], height=height, ink="silver")

    def draw(time):
        grain = random.normal(0, noise, (*SIZE[::-1], 1))
        return Image.fromarray((np.asarray(clean(time)) + grain).clip(0, 255).astype(np.uint8))

    lines = [line for line in read_clip(clip(draw, 7)) if len(line.text) > 8]
    assert [(line.start, line.end) for line in lines if not line.alternative] == [(0, 7)]
    assert len({line.group for line in lines}) == 1


def test_a_caption_that_returns_is_two_appearances(clip):
    captions = [("Stand by", 0.5, 2.0), ("Stand by", 3.0, 4.0), ("Stand by", 5.0, 6.5)]
    lines = read_clip(clip(captioned(captions), 7))
    assert_shows(lines, captions)
    assert len({line.group for line in lines}) == 3


def test_a_white_caption_ends_on_a_white_background(clip):
    captions = [("Snow tomorrow", 0.4, 1.6)]
    draw = captioned(captions, lambda _: Image.new("RGB", SIZE, "white"), outline=2)
    assert_shows(read_clip(clip(draw, 4)), captions)


def test_a_caption_outlasts_cuts_behind_it(clip):
    scenes = [scenery(SIZE, seed=seed) for seed in range(5)]
    captions = [("Still talking", 0.7, 4.2)]
    draw = captioned(captions, lambda time: scenes[int(time)].copy(), outline=2)
    assert_shows(read_clip(clip(draw, 5)), captions)


def test_a_fade_is_timed_at_its_middle(clip):
    def draw(time):
        level = int(np.interp(time, [0.6, 1.2, 2.6, 3.2], [0, 255, 255, 0]))
        return lettered(Image.new("RGB", SIZE), "The beginning", (240, 100), ink=(level,) * 3)

    assert_shows(read_clip(clip(draw, 4)), [("The beginning", 0.9, 2.9)])


@pytest.mark.parametrize(
    ("text", "style"),
    [("OK", {}), ("7", {}), ("HUGE", {"height": 150}), ("Draft copy", {"ink": (35, 35, 160)})],
)
def test_the_gate_opens_for_short_large_and_faint_text(clip, text, style):
    captions = [(text, 1.1, 1.9)]  # between full passes
    assert_shows(read_clip(clip(captioned(captions, centre=(240, 100), **style), 3)), captions)


def test_frames_that_last_for_many_blocks(clip):
    captions = [("First slide", 0, 12), ("Second slide", 12, 23), ("Last slide", 23, 23.1)]
    assert_shows(read_clip(clip(captioned(captions), [0, 12, 23]), borders=[10]), captions)


def test_a_higher_sample_rate_finds_a_flash(clip):
    captions = [("Subliminal", 1.1, 1.3)]
    lines = read_clip(clip(captioned(captions), 2), video=VideoSettings(sample_rate=10))
    assert_shows(lines, captions, within=0.1)


@pytest.mark.parametrize("size", [(2, 2), (16, 400), (400, 6)])
def test_frames_too_small_for_text(clip, size):
    assert read_clip(clip(lambda time: scenery(size, seed=int(time * 10)), 1.2)) == []


def test_real_subtitles(shared_data):
    lines = read_clip(shared_data / "video" / "captions-english.mp4")
    captions = [("decided", 1.35, 3.35), ("Yes", 3.85, 4.65), ("Yami Sukehiro", 0, 6)]
    assert_shows(lines, captions, within=0.3)


def test_a_caption_that_grows_is_one_appearance_of_its_first_words(clip):
    captions = [("Ladies and", 0.3, 1.4), ("Ladies and gentlemen", 1.4, 3.0)]
    lines = read_clip(clip(captioned(captions), 3))
    assert_shows(lines, captions[1:])
    first_words = sorted((x for x in lines if "Ladies and" in x.text), key=lambda x: x.start)
    assert len({line.group for line in first_words}) == 1
    assert first_words[0].start == pytest.approx(0.3, abs=0.1)


def test_a_digit_is_added_or_dropped(clip):
    captions = [("Bid 25", 0, 1.2), ("Bid 250", 1.2, 2.4), ("Bid 25", 2.4, 3.6)]
    lines = [line for line in read_clip(clip(captioned(captions), 3.6)) if not line.alternative]
    assert [line.text for line in lines] == [text for text, _, _ in captions]
    assert [line.start for line in lines] == pytest.approx([0, 1.2, 2.4], abs=0.25)


def test_each_reading_of_a_clock_is_a_line_of_one_text(clip):
    captions = [(f"North driveway 21:43:{18 + n}", n, n + 1) for n in range(7)]
    lines = read_clip(clip(captioned(captions), 7), borders=[5])
    assert_shows(lines, captions)
    assert {(line.group, line.kind) for line in lines} == {(0, "clock")}


def test_a_logo_and_the_captions_over_a_moving_scene(clip):
    captions = [("Good evening", 0.5, 2.5), ("Here is the news", 3, 5.5)]
    behind = captioned(
        [("Riverside", 0, 7)], panning(scenery((1200, 200)), 90), (400, 24), outline=2
    )
    lines = read_clip(clip(captioned(captions, behind, outline=2), 7))
    real = [(line.text, line.kind) for line in lines if line.real > 0.5 and not line.alternative]
    assert real == [("Riverside", "logo"), *((text, "caption") for text, _, _ in captions)]
    assert all(line.start <= line.at <= line.end for line in lines)


def test_the_mean_of_a_running_clock_is_not_taken_for_a_time(shared_data):
    lines = showing(read_clip(shared_data / "footage" / "dashcam.mp4"), "4:11:")
    assert len(lines) == 18
    assert max(line.end - line.start for line in lines) < 1.3


@pytest.mark.parametrize("change", [1.1, 1.2, 1.3, 1.4])
def test_a_changed_digit_is_timed_though_bright_scenery_passes_behind_it(clip, change):
    captions = [("Reading room 568", 0, change), ("Reading room 569", change, 2.5)]
    draw = captioned(captions, panning(scenery((900, 200), grain=6), 130), outline=2)
    assert_shows(read_clip(clip(draw, 2.5)), captions, within=0.11)
