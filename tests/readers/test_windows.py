import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from flow.readers.windows.spotter import link, read_picture


def likeliest(line):
    evidence = line.evidence
    return "".join(chr(c) for c in evidence.classes[evidence.costs[:, 0] < evidence.blank, 0])


@pytest.mark.parametrize(("size", "ink", "paper"), [(20, "black", "white"), (90, "yellow", "navy")])
def test_a_word_is_found_where_it_is(size, ink, paper):
    image, font = Image.new("RGB", (640, 300), paper), ImageFont.load_default(size)
    draw = ImageDraw.Draw(image)
    draw.text((120, 90), "COFFEE", ink, font)
    (line,) = [line for line in read_picture(np.asarray(image)) if not line.alternative]
    assert likeliest(line) == line.text.lower() == "coffee"
    box = [*line.polygon.min(axis=0), *line.polygon.max(axis=0)]
    assert box == pytest.approx(draw.textbbox((120, 90), "COFFEE", font), abs=0.45 * size)
    assert (np.diff(line.evidence.positions) > 0).all()


@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (900, 3), (17, 17), (200, 300)])
def test_a_picture_without_text_has_no_lines(shape):
    assert read_picture(np.full((*shape, 3), 90, np.uint8)) == []


def test_only_near_and_level_windows_are_linked():
    centres = np.array([[0, 16], [4, 64], [16, 24], [20, 64], [32, 16], [120, 16]], np.float32)
    assert link(centres, np.ones(6)) == [[0, 2, 4], [1, 3], [5]]
