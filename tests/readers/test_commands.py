"""`glyphflow read` and `glyphflow binarize`."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from tests.readers.crops import draw


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "crops").mkdir()
    for word in ("GARDEN", "HOTEL"):
        Image.fromarray(draw(word)).save(tmp_path / "crops" / f"{word}.png")
    (tmp_path / "words.txt").write_text("Garden\nHotel\nMotel\n")
    (tmp_path / "empty.txt").write_text("\n \n")
    (tmp_path / "broken.png").write_text("not a picture")
    return tmp_path


def test_bad_files_are_named_and_the_others_are_read(glyphflow, folder):
    done = glyphflow("read", "broken.png", "crops", "gone.png", "--json", cwd=folder, status=1)
    rows = [json.loads(row) for row in done.stdout.splitlines()]
    assert [row["text"] for row in rows] == ["GARDEN", "HOTEL"]
    assert set(rows[0]) == {"source", "text", "score", "characters", "alternatives"}
    assert "broken.png: not a picture" in done.stderr
    assert "gone.png" in done.stderr


def test_holistic_needs_no_installed_font(glyphflow, folder):
    # Where Pillow and fontconfig would look for fonts.
    places = ("HOME", "XDG_DATA_HOME", "XDG_DATA_DIRS", "FONTCONFIG_PATH", "FONTCONFIG_FILE")
    environment = os.environ | dict.fromkeys(places, str(folder))
    arguments = ["crops/HOTEL.png", "--method", "holistic", "--lexicon", "words.txt"]
    done = glyphflow("read", *arguments, cwd=folder, env=environment)
    source, text, _, others = done.stdout.rstrip("\n").split("\t")
    assert (source, text, others) == ("crops/HOTEL.png", "Hotel", "Motel, Garden")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("read crops --method magic", 2, "choose from ctc"),
        ("read crops --method scan --beam kl", 2, "no option 'beam'"),
        ("read crops --method holistic", 2, "give --lexicon"),
        ("read crops --lexicon empty.txt", 1, "empty.txt"),
        ("read crops --lexicon crops/HOTEL.png", 1, "HOTEL.png"),
        ("binarize broken.png -o ink.png", 1, "broken.png: not a picture"),
        ("binarize crops/HOTEL.png -o ink.png --method magic", 2, "choose from graph-cut"),
        ("binarize crops/HOTEL.png -o ink.txt", 2, "extension"),
        ("binarize crops/HOTEL.png -o gone/ink.png", 2, "does not exist"),
        ("binarize crops/HOTEL.png -o crops/HOTEL.png", 2, "overwrite"),
    ],
)
def test_bad_input_gets_a_message(glyphflow, folder, arguments, status, message):
    done = glyphflow(*arguments.split(), cwd=folder, status=status)
    assert message in done.stderr
    assert not done.stdout
    assert not [*folder.glob("ink.*")]


def test_binarize_writes_black_ink_on_white(glyphflow, folder):
    Image.fromarray(draw("HOTEL", ink="yellow", paper="navy")).save(folder / "sign.png")
    glyphflow("binarize", "sign.png", "--output", "ink.png", cwd=folder)
    ink = np.asarray(Image.open(folder / "ink.png"))
    assert set(np.unique(ink)) == {0, 255}
    assert ((ink == 0) == (draw("HOTEL")[..., 0] < 128)).mean() > 0.95


def test_indexing_and_searching_import_no_reader():
    modules = "flow.cli.index, flow.cli.search, flow.pipeline.run, flow.search.engine"
    code = f"import sys, {modules}, flow.stages.stills; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "flow.search.engine" in loaded
    assert not [name for name in loaded if name.startswith(("flow.readers", "torch"))]
