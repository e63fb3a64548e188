import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from flow.config import Settings
from flow.models.networks import load_networks
from flow.stages.detect.fine import fine_rows
from flow.stages.stills import read_picture
from flow.text.alphabet import fold
from tests.media_factory import draw_picture
from tests.stages import signs


def read(picture, profile="balanced", **stills):
    settings = Settings(profile=profile, stills=stills)
    return read_picture(np.asarray(picture), load_networks(settings.models), settings)


def showing(word, lines):
    return [line for line in lines if word in fold(line.text).replace(" ", "")]


@pytest.mark.parametrize("profile", ["fast", "balanced", "accurate"])
def test_each_text_is_one_group_at_its_place(profile):
    places = {"Harbour Road": (200, 60), "Gate 24": (420, 220)}
    lines = read(draw_picture(places, (640, 300)), profile)
    best = [line for line in lines if not line.alternative]
    assert [line.text for line in best] == list(places)
    assert len({line.group for line in lines}) == 2
    for line, centre in zip(best, places.values(), strict=True):
        assert line.polygon.mean(axis=0) == pytest.approx(centre, abs=10)


@pytest.mark.parametrize("size", [(1, 1), (1, 900), (900, 2), (320, 240)])
def test_a_blank_picture_of_any_shape_has_no_lines(size):
    assert read(Image.new("RGB", size, "grey"), "accurate") == []


@pytest.mark.parametrize(
    ("word", "draw", "profile"),
    [
        ("lighthouse", lambda: signs.arc("LIGHTHOUSE", 110), "balanced"),
        ("lighthouse", lambda: signs.arc("LIGHTHOUSE", 110, below=True), "balanced"),
        ("brewing", lambda: signs.arc("NORTHERN HARBOUR BREWING COMPANY", 335), "accurate"),
        ("company", lambda: signs.arc("NORTHERN HARBOUR BREWING COMPANY", 335), "accurate"),
        ("bakery", lambda: signs.turned("Bakery Lane", 40), "fast"),
        ("bakery", lambda: signs.turned("Bakery Lane", 90), "balanced"),
        ("bakery", lambda: signs.turned("Bakery Lane", -90), "balanced"),
        ("bakery", lambda: signs.turned("Bakery Lane", 180), "balanced"),
        ("motel", lambda: signs.stacked("MOTEL"), "balanced"),
        ("garage", lambda: signs.spaced("GARAGE"), "balanced"),
        ("pharmacy", lambda: signs.receding("PHARMACY"), "balanced"),
    ],
)
def test_awkward_geometry(word, draw, profile):
    assert showing(word, read(draw(), profile))


@pytest.mark.parametrize("profile", ["fast", "balanced", "accurate"])
def test_letters_that_fill_the_frame(profile):
    assert showing("sale", read(draw_picture("SALE", (1600, 700), 660), profile))


def test_ten_pixel_text_in_a_large_picture():
    picture = draw_picture({"serial 48213": (2100, 1300)}, (2400, 1600), 12)
    (line,) = showing("48213", read(picture, "accurate"))[:1]
    assert line.polygon.mean(axis=0) == pytest.approx((2100, 1300), abs=20)


@pytest.mark.parametrize(("size", "at"), [((12000, 200), (9000, 100)), ((600, 12000), (300, 9000))])
def test_strips_and_screenshots_are_read_at_a_useful_scale(size, at):
    (line,) = showing("checkout", read(draw_picture({"checkout total": at}, size, 18)))[:1]
    assert line.polygon.mean(axis=0) == pytest.approx(at, abs=10)


@pytest.mark.parametrize(("size", "height"), [((4000, 28), 22), ((2000, 20), 16), ((300, 14), 12)])
def test_a_strip_no_taller_than_its_text(size, height):
    (line,) = showing("narrow", read(draw_picture("NARROW", size, height)))[:1]
    assert line.polygon.mean(axis=0) == pytest.approx(np.array(size) / 2, abs=5)


def test_min_scale_brings_small_print_into_reach():
    picture = draw_picture({"serial 48213": (2100, 1300)}, (3600, 2400), 12)
    assert not showing("48213", read(picture, "fast"))
    assert showing("48213", read(picture, "fast", min_scale=1.0))


@pytest.mark.parametrize(
    ("size", "height", "slope"), [((3840, 2160), 13, 0), ((4000, 3000), 17, 4)]
)
def test_a_paragraph_of_fine_print_in_a_large_picture(size, height, slope):
    rows = [
        "the harbour closes before winter and opens again in spring",
        "every vessel must report its cargo to the customs office",
        "pilots board beyond the outer lighthouse at high water",
        "anchoring is forbidden near the submarine cable",
    ]
    page, picture = Image.new("RGB", (600, 200), "silver"), Image.new("RGB", size, "silver")
    font = ImageFont.load_default(height)
    ImageDraw.Draw(page).multiline_text((30, 50), "\n".join(rows), "black", font)
    picture.paste(page.rotate(slope, Image.Resampling.BICUBIC, fillcolor="silver"), (3100, 1700))
    lines = read(picture)
    assert [row for row in rows if not showing(row.replace(" ", ""), lines)] == []


def test_sky_gravel_and_wires_get_no_closer_look():
    picture = np.full((1500, 2000, 3), 200, np.uint8)
    picture[100:700:12] = 0
    picture[800:] = np.random.default_rng(0).integers(0, 255, (700, 2000, 1))
    assert fine_rows(picture, 0.35) == []
