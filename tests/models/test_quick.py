"""The quick recogniser reads Latin lines, and passes on what it cannot read."""

import numpy as np
import pytest
from PIL import Image, ImageOps

from flow.config.models import ModelSettings
from flow.models.networks import load_networks
from flow.models.weights import model_path
from tests.media_factory import draw_picture
from tests.stages.scripts.draw import HERE, PITCH, ROWS


def read(picture):
    grey = np.asarray(picture.convert("L"), int)
    rows, columns = np.nonzero(np.abs(grey - grey[0, 0]) > 60)
    box = columns.min() - 5, rows.min() - 2, columns.max() + 6, rows.max() + 3
    return (
        load_networks(ModelSettings()).recogniser("quick").read([np.asarray(picture.crop(box))])[0]
    )


@pytest.mark.parametrize("text", ["Harbour Road", "KX58 WZP", "bookkeeper", "12:45", "R"])
def test_latin_is_read_and_kept(text):
    found = read(draw_picture(text, (600, 100), 36))
    assert found.text == text and found.strange < 0.2


def test_a_very_long_line_is_read_to_its_end():
    found = read(draw_picture("north and south " * 30 + "finish", (9000, 80), 24))
    assert found.text.count("north and south") == 30 and found.text.endswith("finish")
    assert found.places()[-1] > 0.99


@pytest.mark.parametrize("pose", [ImageOps.mirror, ImageOps.flip, lambda p: p.rotate(180)])
def test_a_line_that_lies_wrong_is_passed_on(pose):
    assert read(pose(draw_picture("Harbour Road", (600, 100), 36))).strange > 0.9


@pytest.mark.parametrize("number", [n for n, row in enumerate(ROWS) if not row[1].isascii()])
def test_other_scripts_are_passed_on(number):
    board = Image.open(HERE / "board.png").convert("RGB")
    assert read(board.crop((0, PITCH * number, board.width, PITCH * (number + 1)))).strange > 0.9


def test_a_recogniser_in_the_settings_takes_its_place_too():
    own = {
        role: str(model_path(ModelSettings(), role, "tiny"))
        for role in ("recogniser", "dictionary")
    }
    assert load_networks(ModelSettings(**own)).quickest == "general"
