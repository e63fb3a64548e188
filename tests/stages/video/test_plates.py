"""Number plates, filmed by hand."""

import math

import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw

from flow.search.engine import search
from tests.search.stores import fill
from tests.stages.video.clips import SIZE, lettered, read_clip, scenery, write_clip


def street(plates):
    """Cars side by side, from (text, x, height of the letters)."""
    world = scenery((1100, 240), grain=40, high=120)
    for text, x, height in plates:
        draw = ImageDraw.Draw(world)
        draw.rounded_rectangle((x - 6 * height, 40, x + 6 * height, 190), 20, "darkred")
        draw.rectangle((x - 3.4 * height, 130 - height, x + 3.4 * height, 130 + height), "ivory")
        lettered(world, text, (x, 130), height, ink="black")
    return np.asarray(world)


def hand_held(world, left, smear=lambda _: 1):
    def draw(time):
        x, y = round(left(time) + 9 * math.sin(5 * time)) + 10, round(20 + 8 * math.sin(7 * time))
        return Image.fromarray(cv2.blur(world[y : y + SIZE[1], x : x + SIZE[0]], (smear(time), 1)))

    return draw


def found(tmp_path, draw, seconds, plates):
    lines = read_clip(write_clip(tmp_path / "street.mp4", draw, seconds))
    store = fill(tmp_path / "store", {"street.mp4": lines})
    return [search(store, text.replace(" ", "")) for text, _, _ in plates]


def test_a_plate_that_is_first_seen_in_a_blur_is_read_again(tmp_path):
    plates = [("TL62 XKR", 140, 22), ("ND93 VHE", 380, 14)]
    draw = hand_held(street(plates), lambda _: 0, lambda time: 6 if time < 0.3 else 1)
    assert all(found(tmp_path, draw, 2.5, plates))


@pytest.mark.parametrize("other", ["HU45 NRK", "HU46 NSK"])
def test_a_pan_between_similar_plates_keeps_them_apart(tmp_path, other):
    plates = [("HU45 NSK", 250, 22), (other, 800, 22)]
    draw = hand_held(street(plates), lambda time: np.interp(time, (1.1, 1.5), (0, 550)))
    (first,), (second,) = found(tmp_path, draw, 3, plates)
    assert first.end < 1.6 and second.start > 1.0


def test_real_plates_in_hand_held_clips(shared_data, tmp_path):
    folder = shared_data / "plates"
    rows = [row.split("\t") for row in (folder / "truth.tsv").read_text().splitlines()]
    clips = {path.name: read_clip(path) for path in sorted((folder / "clips").iterdir())}
    store = fill(tmp_path / "store", clips)
    plates = [(plate, name) for plate, name in rows if name in clips]
    assert len(plates) == 5
    for plate, name in plates:
        assert any(hit.source.endswith(name) for hit in search(store, plate)), plate
