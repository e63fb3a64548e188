"""The classifiers and the readers built on them, with the shipped weights."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from flow.errors import UsageError
from flow.readers.classifiers.convnet import load_convnet
from flow.readers.classifiers.hog import chi_squared_map, load_hog
from flow.readers.classifiers.strips import CHARACTERS, GARBAGE, normalise, upright_windows
from flow.readers.crf import CrfReader
from flow.readers.lexicon import Lexicon
from flow.readers.scan import ScanReader
from flow.readers.segment import SegmentReader

LEXICON = Lexicon(["Market", "Marker", "Basket", "Garden", "Street", "Hotel", "Joe's"])


def draw(text, size=30, margin=0.2, ink="black", paper="white"):
    """In Pillow's own font, which the classifiers were not trained on."""
    font = ImageFont.load_default(size)
    left, top, right, bottom = font.getbbox(text)
    pad = round(margin * size)
    image = Image.new("RGB", (right - left + 2 * pad, bottom - top + 2 * pad), paper)
    ImageDraw.Draw(image).text((pad - left, pad - top), text, ink, font)
    return np.asarray(image)


@pytest.fixture(
    scope="module",
    params=[CrfReader, lambda: CrfReader("hog"), SegmentReader, ScanReader],
    ids=["crf", "crf-hog", "segment", "scan"],
)
def reader(request):
    return request.param()


def test_the_explicit_map_approximates_the_kernel():
    x, y = np.random.default_rng(0).uniform(0.02, 0.2, (2, 200)).astype(np.float32)
    products = (chi_squared_map(x) * chi_squared_map(y)).sum(axis=1)
    assert products == pytest.approx(2 * x * y / (x + y), rel=0.12)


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


@pytest.mark.parametrize(
    "style",
    [
        {"size": 13},
        {"size": 300},
        {"margin": 0},
        {"margin": 1.2},
        {"ink": "white", "paper": "navy"},
        {"ink": (255, 0, 0), "paper": (0, 130, 0)},  # equally bright
    ],
    ids=str,
)
def test_any_size_margin_and_colour_is_read(reader, style):
    assert reader.read(draw("GARDEN", **style)).text.upper() == "GARDEN"
    assert reader.read(draw("Market", **style), LEXICON).text == "Market"


def test_boxes_lie_on_the_letters(reader):
    crop = draw("HOTEL", 60, 0.5)
    ink = np.flatnonzero((crop < 128).any(axis=(0, 2)))
    boxes = np.array([box for _, box in reader.read(crop, LEXICON).characters])
    assert (np.diff(boxes[:, 0]) > 15).all()
    assert (boxes[0, 0], boxes[-1, 2]) == pytest.approx((ink[0], ink[-1]), abs=14)


def test_a_line_is_read_word_by_word(reader):
    assert reader.read(draw("GARDEN STREET"), LEXICON).text == "Garden Street"
    assert reader.read(draw("GARDEN 2947"), LEXICON, "mixed").text == "Garden 2947"


def test_a_closed_vocabulary_binds_and_a_mixed_one_only_suggests(reader):
    crop = draw("BARKED")
    assert reader.read(crop, Lexicon(["Marker", "Hotel"])).text == "Marker"
    assert reader.read(crop, Lexicon(["Garden", "Hotel"]), "mixed").text == "BARKED"


def test_noise_scores_below_text(reader):
    noise = np.random.default_rng(0).integers(256, size=(32, 120, 3), dtype=np.uint8)
    assert reader.read(noise, LEXICON).score < 0.2
    assert reader.read(draw("GARDEN"), LEXICON).score > 0.5


def test_segment_reads_a_caption_over_a_moving_background():
    rng, ink = np.random.default_rng(1), draw("GARDEN") < 128
    height, width = ink.shape[:2]
    blocks = rng.choice([0, 255], (16, height // 4 + 1, width // 4 + 1, 1))
    scenes = blocks.repeat(4, axis=1).repeat(4, axis=2)[:, :height, :width]
    frames = list(np.where(ink, 255, scenes).astype(np.uint8))
    assert SegmentReader().read(frames[0]).text != "GARDEN"
    assert SegmentReader().read(frames).text == "GARDEN"


def test_an_unknown_classifier_is_refused():
    with pytest.raises(UsageError, match="convnet, hog"):
        CrfReader("sift")
