"""Text that no one sample shows well: too brief, too short, or too faint."""

import numpy as np
import pytest
from PIL import Image, ImageFilter, ImageOps

from tests.stages.scripts.draw import COLUMN, HERE
from tests.stages.signs import under_glare
from tests.stages.video.clips import (
    SIZE,
    assert_shows,
    captioned,
    panning,
    read_clip,
    scenery,
    showing,
    watermarked,
    write_clip,
)


@pytest.mark.parametrize(("busy", "height"), [(False, 28), (True, 28), (True, 70)])
def test_word_by_word_captions_of_a_third_of_a_second(tmp_path, busy, height):
    words = ["Fresh", "bread", "every", "single", "morning", "from", "the", "little", "oven"]
    captions = [(word, 0.6 + 0.3 * n, 0.9 + 0.3 * n) for n, word in enumerate(words)]
    behind = panning(scenery((900, 200)), 90) if busy else None
    draw = captioned(captions, behind, height=height, outline=2)
    assert_shows(read_clip(write_clip(tmp_path / "clip.mp4", draw, 3.6)), captions, within=0.11)


@pytest.mark.parametrize("busy", [False, True])
def test_captions_of_one_character(tmp_path, busy):
    captions = [("3", 0.6, 1.4), ("R", 1.8, 2.6), ("8", 3.1, 3.9)]
    behind = panning(scenery((900, 200)), 90) if busy else None
    draw = captioned(captions, behind, height=34, outline=2)
    assert_shows(read_clip(write_clip(tmp_path / "clip.mp4", draw, 4.4)), captions)


@pytest.mark.parametrize("busy", [False, True])
def test_captions_of_one_kana(tmp_path, busy):
    column = ImageOps.invert(Image.open(HERE / "column.png").convert("L"))
    behind = panning(scenery((900, 200)), 90 * busy)
    captions = [(COLUMN[n], start, start + 0.9) for n, start in ((0, 0.3), (4, 1.7), (9, 3.1))]

    def draw(time):
        picture = behind(time)
        for kana, start, end in captions:
            if start <= time + 1e-6 < end:
                top = 30 + 34 * COLUMN.index(kana)
                ink = column.crop((40, top, 110, top + 34))
                picture.paste("black", (220, 130), ink.filter(ImageFilter.MaxFilter(5)))
                picture.paste("white", (220, 130), ink)
        return picture

    lines = read_clip(write_clip(tmp_path / "clip.mp4", draw, 4.4))
    for kana, start, end in captions:
        times = [(line.start, line.end) for line in lines if line.text == kana]
        assert times == [pytest.approx((start, end), abs=0.25)], [line.text for line in lines]


def test_a_translucent_watermark_over_a_busy_scene(tmp_path):
    draw = watermarked("Northlight", 70, 75)
    lines = showing(read_clip(write_clip(tmp_path / "clip.mp4", draw, 10)), "Northlight")
    assert (0, 10) in [(line.start, line.end) for line in lines]
    assert lines[0].polygon.mean(axis=0) == pytest.approx(np.array(SIZE) / 2, abs=15)


def test_a_rare_character_alone(shared_data):
    assert_shows(read_clip(shared_data / "cases" / "one-character-a.mp4"), [("嗯", 0.5, 2.5)])


@pytest.mark.parametrize("contrast", [-10, 10])
def test_faint_words_that_fill_the_frame_under_glare(tmp_path, contrast):
    words = [("PUSH", 0.8, 3.2), ("STOP", 3.2, 6.3)]  # the second crosses a block's border
    pictures = {word: under_glare(word, contrast) for word in ("", "PUSH", "STOP")}

    def draw(time):
        return pictures["".join(word for word, start, end in words if start <= time < end)]

    lines = read_clip(write_clip(tmp_path / "clip.mp4", draw, 7.5))
    assert_shows(lines, words, within=0.5)
    assert showing(lines, "push")[0].polygon.mean(axis=0) == pytest.approx((400, 200), abs=30)
