import numpy as np
import pytest

from flow.lines import outline
from flow.stages.detect.guides import fit_guides
from flow.stages.polygons import centre_line, extent
from flow.stages.read.rectify import rectify

GRID = np.argwhere(np.ones((400, 400)))[:, ::-1].astype(float)


@pytest.mark.parametrize("degrees", [60, 180, 300])
def test_guides_follow_an_arc(degrees):
    x, y = (GRID - 200).T
    blob = GRID[
        (abs(np.hypot(x, y) - 150) < 7) & (abs(np.arctan2(x, -y)) < np.radians(degrees / 2))
    ]
    middle = centre_line(fit_guides(blob), 40)
    assert np.hypot(*(middle - 200).T) == pytest.approx(150, abs=4)
    assert middle[19, 0] < middle[20, 0]


def test_a_descender_does_not_pull_the_guides():
    x, y = GRID.T
    line = (abs(x - 200) < 150) & (abs(y - 200) < 8)
    descender = (abs(x - 200) < 9) & (y > 200) & (y < 240)
    assert centre_line(fit_guides(GRID[line | descender]), 9)[:, 1] == pytest.approx(200, abs=1.5)


def test_a_part_of_an_outline_crops_that_part_of_the_line():
    pixels = np.zeros((100, 400, 3), np.uint8)
    pixels[:, 200:300] = 255
    part = outline(np.float32([[0, 20], [400, 20], [400, 80], [0, 80]]), 0.5, 0.75)
    assert extent(part) == pytest.approx((100, 60))
    assert rectify(pixels, part)[:, 2:-2].min() == 255
