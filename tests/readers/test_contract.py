"""What every reader promises, with the shipped weights."""

import json

import numpy as np
import pytest

from flow.errors import UsageError
from flow.readers.methods import METHODS, load_reader
from flow.readers.shared.lexicon import Lexicon
from tests.readers.crops import draw

LEXICON = Lexicon(["Market", "Marker", "Basket", "Garden", "Street", "Hotel", "Joe's", "Café"])
STYLES = [
    {"size": 13},
    {"size": 300},
    {"margin": 0},
    {"margin": 1.2},
    {"ink": "white", "paper": "navy"},
    {"ink": (255, 0, 0), "paper": (0, 130, 0)},  # equally bright
]
NAMES = [*METHODS, "crf-hog"]


def load(name):
    return load_reader("crf", classifier="hog") if name == "crf-hog" else load_reader(name)


@pytest.fixture(scope="module", params=NAMES)
def reader(request):
    return load(request.param)


@pytest.fixture(scope="module", params=[name for name in NAMES if name != "holistic"])
def open_reader(request):
    return load(request.param)


@pytest.mark.parametrize("style", STYLES, ids=str)
def test_any_size_margin_and_colour_is_read_with_a_lexicon(reader, style):
    assert reader.read(draw("Market", **style), LEXICON).text == "Market"


@pytest.mark.parametrize("style", STYLES, ids=str)
def test_any_size_margin_and_colour_is_read_without_one(open_reader, style):
    assert open_reader.read(draw("GARDEN", **style)).text.upper() == "GARDEN"


def test_a_transcript_has_ranked_alternatives_and_is_repeatable(reader):
    transcript = reader.read(draw("MARKET"), LEXICON, alternatives=2)
    texts, scores = zip((transcript.text, transcript.score), *transcript.alternatives, strict=True)
    assert texts[:2] == ("Market", "Marker")
    assert len(set(texts)) == len(texts) <= 3
    assert [1, *scores, 0] == sorted([1, *scores, 0], reverse=True)
    assert json.loads(json.dumps(transcript.to_json()))["text"] == "Market"
    assert reader.read(draw("MARKET"), LEXICON, alternatives=2) == transcript


def test_boxes_lie_on_the_letters(reader):
    crop = draw("HOTEL", 60, 0.5)
    columns, rows = (np.flatnonzero((crop < 128).any(axis=(axis, 2))) for axis in (0, 1))
    letters, boxes = zip(*reader.read(crop, LEXICON).characters, strict=True)
    boxes = np.array(boxes)
    assert "".join(letters) == "Hotel"
    assert (np.diff(boxes[:, 0]) > 15).all()
    outer = [*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)]
    assert outer == pytest.approx([columns[0], rows[0], columns[-1], rows[-1]], abs=16)


@pytest.mark.parametrize(("shown", "entry"), [("JOES", "Joe's"), ("CAFE", "Café")])
def test_an_entry_comes_out_as_the_lexicon_spells_it(reader, shown, entry):
    transcript = reader.read(draw(shown), LEXICON)
    assert transcript.text == "".join(letter for letter, _ in transcript.characters) == entry


def test_a_line_is_read_word_by_word(reader):
    assert reader.read(draw("GARDEN STREET"), LEXICON).text == "Garden Street"


def test_a_closed_vocabulary_binds(reader):
    assert reader.read(draw("BARKER"), Lexicon(["Marker", "Hotel"])).text == "Marker"


def test_a_mixed_vocabulary_only_suggests(open_reader):
    assert open_reader.read(draw("BARKED"), Lexicon(["Garden", "Hotel"]), "mixed").text == "BARKED"
    assert open_reader.read(draw("GARDEN 2947"), LEXICON, "mixed").text == "Garden 2947"


def test_noise_scores_below_text_and_a_blank_is_empty(reader):
    noise = np.random.default_rng(0).integers(256, size=(32, 120, 3), dtype=np.uint8)
    assert reader.read(noise, LEXICON).score < 0.5 < reader.read(draw("GARDEN"), LEXICON).score
    blank = reader.read(np.full((32, 120, 3), 255, np.uint8), LEXICON)
    assert (blank.text, blank.score) == ("", 0)


@pytest.mark.parametrize("shape", [(1, 2), (2, 1), (4, 40), (300, 4)], ids=str)
def test_a_crop_of_any_shape_gives_a_transcript(reader, shape):
    crop = np.random.default_rng(0).integers(256, size=(*shape, 3), dtype=np.uint8)
    for vocabulary in reader.vocabularies:
        transcript = reader.read(crop, LEXICON, vocabulary)
        assert 0 <= transcript.score <= 1
        assert len(transcript.characters) == len(transcript.text.replace(" ", ""))


def test_a_lexicon_in_another_script_does_no_harm(reader):
    assert reader.read(draw("HOTEL"), Lexicon(["ホテル", "---", "Hotel"])).text == "Hotel"
    assert reader.read(draw("HOTEL"), Lexicon(["ホテル"])).text in ("", "ホテル")


def test_frames_are_read_as_one(reader):
    rng, crop = np.random.default_rng(0), draw("STREET")
    frames = [np.clip(crop + rng.normal(0, 40, crop.shape), 0, 255).astype(np.uint8) for _ in "123"]
    assert reader.read(frames, LEXICON).text == "Street"


def test_wrong_arguments_are_refused(reader):
    with pytest.raises(UsageError, match="needs a lexicon"):
        reader.read(draw("A"), None, "closed")
    with pytest.raises(UsageError, match="uint8"):
        reader.read(np.zeros((8, 8)), LEXICON)
    with pytest.raises(UsageError, match="same size"):
        reader.read([draw("A"), draw("AB")], LEXICON)
