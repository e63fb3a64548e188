"""All scripts in one picture and one film, read with no settings."""

from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image, ImageOps

from flow import Archive, GlyphflowError, Settings
from flow.models.networks import load_networks
from flow.models.weights import model_alphabet, model_identity
from flow.stages.stills import read_picture
from flow.text.alphabet import fold
from tests.media_factory import draw_picture
from tests.stages.scripts.draw import COLUMN, HERE, PITCH, ROWS

BOARD = Image.open(HERE / "board.png").convert("RGB")


def shown(picture, profile="balanced", **models):
    settings = Settings(profile=profile, models=models)
    lines = read_picture(np.asarray(picture), load_networks(settings.models), settings)
    return [line.text for line in lines if not line.alternative]


def row(number):
    return BOARD.crop((0, PITCH * number, BOARD.width, PITCH * (number + 1)))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scripts")
    with av.open(str(folder / "film.mp4"), "w") as film:
        stream = film.add_stream("libx264", rate=2)
        stream.width, stream.height = 480, 270
        for number in range(2 * len(ROWS)):
            frame = av.VideoFrame.from_image(
                ImageOps.pad(row(number // 2), (480, 270), color="white")
            )
            frame.pts, frame.time_base = number, Fraction(1, 2)
            film.mux(stream.encode(frame))
        film.mux(stream.encode())
    archive = Archive(folder / "store", Settings(run={"workers": 1}))
    archive.index([HERE / "board.png", folder / "film.mp4"])
    return archive


@pytest.mark.parametrize("number", range(len(ROWS)), ids=[word for *_, word in ROWS])
def test_each_script_is_found_at_its_place_and_time(archive, number):
    still, moment = sorted(archive.search(ROWS[number][2]), key=lambda hit: hit.start is not None)
    assert np.mean(still.polygon, axis=0)[1] // PITCH == number
    assert (moment.start, moment.end) == pytest.approx((number, number + 1), abs=0.3)


@pytest.mark.parametrize("query", ["museum", '"القطار 25 مفتوحه"', "مَحَطَّة"])
def test_latin_numbers_and_marks_among_other_letters(archive, query):
    assert len(archive.search(query)) == 2


@pytest.mark.parametrize("query", ["hobbin", "52", "музеи"])
def test_misreadings_are_no_hits(archive, query):
    assert archive.search(query) == []


def test_a_script_that_no_model_reads_is_refused_by_name(archive):
    with pytest.raises(GlyphflowError, match="Georgian"):
        archive.search("თბილისი")


@pytest.mark.parametrize("profile", ["fast", "accurate"])
def test_every_profile_shows_each_line_in_its_script(profile):
    for text, (*_, word) in zip(shown(BOARD, profile), ROWS, strict=True):
        assert fold(word) in fold(text)


@pytest.mark.parametrize("profile", ["fast", "balanced"])
def test_vertical_japanese_keeps_long_vowels_and_small_kana(profile):
    assert shown(Image.open(HERE / "column.png").convert("RGB"), profile) == [COLUMN]


@pytest.mark.parametrize("way", ["ROTATE_180", "FLIP_LEFT_RIGHT", "FLIP_TOP_BOTTOM"])
def test_a_line_is_read_whichever_way_it_lies(way):
    for picture, word in ((draw_picture("Marathon finish"), "Marathon"), (row(0), "музей")):
        (text,) = shown(picture.transpose(Image.Transpose[way]), "fast")
        assert word in text


def test_a_setting_narrows_the_scripts():
    texts = " ".join(shown(BOARD, "fast", scripts=["Korean"]))
    assert "도서관" in texts and "Harbour" in texts and "музей" not in texts
    narrow = Settings(models={"scripts": ["korean"]})
    assert set("도aжλאあ") & set(model_alphabet(narrow)) == set("도a")
    assert set("도aжλאあ") <= set(model_alphabet(Settings()))
    assert model_identity(narrow) != model_identity(Settings())
    with pytest.raises(ValueError, match="no script is called 'klingon'; choose from latin"):
        Settings(models={"scripts": ["klingon"]})


@pytest.mark.parametrize("is_latin", [True, False])
def test_the_full_detector_looks_too_where_there_is_another_script(is_latin, monkeypatch):
    networks, asked = load_networks(Settings().models), set()
    detector = networks.detector
    monkeypatch.setattr(networks, "detector", lambda name: asked.add(name) or detector(name))
    assert shown(draw_picture("Harbour Road", (600, 100), 36) if is_latin else row(0))
    assert asked == ({"light"} if is_latin else {"light", "ours"})
