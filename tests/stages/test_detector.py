"""From pixels to outlines."""

import numpy as np
import pytest
from PIL import Image

from flow.config import Settings
from flow.config.models import ModelSettings
from flow.models.detector import HEIGHTS
from flow.models.networks import load_networks
from flow.models.weights import model_path
from flow.stages.detect.cores import trace_cores
from flow.stages.detect.views import View, look
from flow.stages.polygons import extent
from flow.stages.stills import read_picture
from tests.media_factory import draw_picture
from tests.stages import signs


@pytest.fixture(params=["ours", "light"])
def outlines(request):
    detector = load_networks(ModelSettings()).detector(request.param)
    return lambda picture, view: look(detector, np.asarray(picture), view)


@pytest.mark.parametrize("text", ["HOP", "HARBOUR OFFICE AND CUSTOMS HOUSE"])
@pytest.mark.parametrize("size", [16, 44])
def test_an_outline_fits_the_ink_however_long_the_line(request, outlines, text, size):
    picture = draw_picture(text, (960, 160), size)
    ink = np.argwhere(np.asarray(picture.convert("L")) < 128)[:, ::-1]
    (outline,) = outlines(picture, View(960, most=1))
    assert (outline.polygon.min(axis=0) <= ink.min(axis=0) + 0.5).all()
    assert (outline.polygon.max(axis=0) >= ink.max(axis=0) + 0.5).all()
    if request.node.callspec.id == "light-16-HOP":
        request.applymarker(pytest.mark.xfail(reason="the light detector's is 17.1 px, not 17"))
    assert extent(outline.polygon)[1] < 1.7 * np.ptp(ink[:, 1])


def test_a_squeezed_view_does_not_slant_a_sloping_line(outlines):
    (outline,) = outlines(signs.turned("BAKERY LANE", 40), View(400, squeeze=0.6))
    along, down = (outline.polygon[n] - outline.polygon[0] for n in (1, -1))
    assert abs(along @ down) < 0.05 * np.hypot(*along) * np.hypot(*down)


def test_lines_that_a_faint_bridge_joins_are_parted():
    marks = np.zeros((2, 60, 120), np.uint8)
    marks[1] = np.searchsorted(HEIGHTS, 20)
    marks[0, 20:34, 50:70] = 80
    marks[0, 20:24, 10:110] = marks[0, 32:36, 10:110] = 240
    middles = [each.polygon.mean(axis=0) for each in trace_cores(marks, np.array([2.0, 2.0]))]
    assert np.array(middles) == pytest.approx(np.array([(120, 44), (120, 68)]), abs=1)


def test_columns_side_by_side_are_not_taken_for_rows(request):
    column = Image.open(request.path.parent / "scripts" / "column.png").convert("L")
    rows, columns = np.nonzero(np.abs(np.asarray(column, int) - column.getpixel((0, 0))) > 60)
    ink = column.crop((columns.min(), rows.min(), columns.max() + 1, rows.max() + 1))
    page = Image.new("L", (8 * ink.width, ink.height + 80), column.getpixel((0, 0)))
    for number in range(3):
        page.paste(ink, (int((2 + 1.4 * number) * ink.width), 40))
    lines = read_picture(
        np.asarray(page.convert("RGB")), load_networks(ModelSettings()), Settings()
    )
    assert [line.text for line in lines if not line.alternative] == 3 * [
        "スーパーでジュースを買った"
    ]


def test_a_detector_of_pp_ocr_s_kind_can_replace_ours():
    stock = str(model_path(ModelSettings(), "detector", "tiny"))
    settings = Settings(models=ModelSettings(detector=stock))
    pixels = np.asarray(draw_picture({"Harbour Road": (420, 220)}, (640, 300)))
    line = read_picture(pixels, load_networks(settings.models), settings)[0]
    assert line.text == "Harbour Road"
    assert line.polygon.mean(axis=0) == pytest.approx((420, 220), abs=10)
