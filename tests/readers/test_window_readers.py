"""The classifiers and the readers built on them, with the shipped weights."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from flow.errors import UsageError
from flow.readers.crf.reader import CrfReader
from flow.readers.segment_and_scan.segment import SegmentReader
from flow.readers.shared.classifiers.convnet import load_convnet
from flow.readers.shared.classifiers.hog import chi_squared_map, load_hog
from flow.readers.shared.classifiers.strips import CHARACTERS, GARBAGE, normalise, upright_windows
from tests.readers.crops import draw


def test_the_explicit_map_approximates_the_kernel():
    x, y = np.random.default_rng(0).uniform(0.02, 0.2, (2, 200)).astype(np.float32)
    products = (chi_squared_map(x) * chi_squared_map(y)).sum(axis=1)
    assert products == pytest.approx(2 * x * y / (x + y), abs=0.012)


@pytest.mark.parametrize("load", [load_convnet, load_hog])
def test_a_window_on_a_letter_is_that_letter_and_one_astride_two_is_garbage(load):
    font, image = ImageFont.load_default(32), Image.new("L", (76, 32), 255)
    ImageDraw.Draw(image).text((6, 27), "KER", 0, font, anchor="ls")
    edges = 6 + np.array([font.getlength("KER"[:n]) for n in range(4)])
    middles = (edges[:-1] + edges[1:]) / 2
    windows = upright_windows(np.r_[edges[:-1], middles[:-1]], np.r_[edges[1:], middles[1:]])
    probabilities = load().classify(normalise(np.asarray(image, np.float32)), windows)
    assert probabilities.sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert probabilities.argmax(axis=1).tolist() == [*map(CHARACTERS.index, "KER"), *[GARBAGE] * 2]


def test_segment_reads_a_caption_over_a_moving_background():
    rng, ink = np.random.default_rng(1), draw("GARDEN") < 128
    height, width = ink.shape[:2]
    blocks = rng.choice([0, 255], (16, height // 4 + 1, width // 4 + 1, 1))
    scenes = blocks.repeat(4, axis=1).repeat(4, axis=2)[:, :height, :width]
    frames = list(np.where(ink, 255, scenes).astype(np.uint8))
    assert "GARDEN" not in SegmentReader().read(frames[0]).text
    assert SegmentReader().read(frames).text == "GARDEN"


def test_an_unknown_classifier_is_refused():
    with pytest.raises(UsageError, match="convnet, hog"):
        CrfReader("sift")
