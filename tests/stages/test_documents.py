"""A PDF's text layer is taken for the truth where it is, and its pictures are read."""

import re
import subprocess
import sys

import cv2
import numpy as np
import pypdf
import pytest
from matplotlib.textpath import TextPath

from flow import Archive, Settings
from flow.media.probe import probe
from flow.media.stills.pages import read_page
from flow.models.networks import load_networks
from flow.models.weights import model_identity
from flow.progress.timing import Timer
from flow.stages import stills
from flow.stages.documents.pages import read_document
from tests.media.pdfs import text, write_embedded, write_page
from tests.media_factory import draw_picture

SETTINGS = Settings(stills={"min_scale": 1.0})
SCAN = "q 400 0 0 133 0 100 cm /Picture Do Q\n"
INVISIBLE = "3 Tr"


def read(path, pictures=None):
    """The lines of the first page. The size of each picture that was read is put in the list."""
    networks = load_networks(SETTINGS.models, 1, model_identity(SETTINGS))

    def read_picture(pixels):
        ([] if pictures is None else pictures).append(pixels.shape[1::-1])
        return stills.read_picture(pixels, networks, SETTINGS)

    return next(read_document(str(path), SETTINGS.limits, read_picture, Timer()))


def texts(lines, real=1.0):
    return [line.text for line in lines if line.real == real and not line.alternative]


def assert_outlined(path, lines):
    """All the ink lies within the lines, and each is filled by it from end to end."""
    ink = read_page(path, 0, SETTINGS.limits).min(axis=2) < 128
    inside = np.zeros(ink.shape, np.uint8)
    for line in lines:
        cv2.fillPoly(inside, [line.polygon.round().astype(np.int32)], 1)
    assert (ink & (inside > 0)).sum() > 0.98 * ink.sum()
    spans = [np.ptp(np.argwhere(mask), axis=0) for mask in (ink, inside)]
    assert (spans[1] - spans[0] < 40).all()


@pytest.mark.parametrize("page", ["", "/Rotate 90", "/Rotate 180 /CropBox [20 50 380 280]"])
def test_the_layer_is_sure_and_placed_and_a_table_needs_no_reading(page, tmp_path):
    content = text("Ferry fares, 2024", 40, 200) + text("Café", 40, 180) + text("£3.50", 200, 180)
    content += "q 1 0 0 1 30 -60 cm /Form Do Q 0.9 g 30 60 300 20 re f 0.9 G 30 90 m 330 90 l S"
    path = write_page(tmp_path / "a.pdf", content, page=page, form=text("Office", 10, 200))
    lines = read(path, pictures := [])
    assert sorted(texts(lines)) == ["Café", "Ferry fares, 2024", "Office", "£3.50"]
    assert not pictures and all(line.confidence == 1 for line in lines)
    assert_outlined(path, lines)


@pytest.mark.parametrize(("font_type", "angle"), [(42, 0), (3, 0), (42, 30), (42, 90)])
def test_an_embedded_font_is_checked_on_one_sample(font_type, angle, tmp_path):
    rows = ["Harbour office: Il1 O0", "Вокзал и πλατεία"][: 1 if angle else 2]
    path = write_embedded(tmp_path / "a.pdf", rows, font_type, angle)
    lines = read(path, pictures := [])
    assert texts(lines) == rows and all(height < 80 for _, height in pictures)
    assert_outlined(path, lines)


def test_an_accent_that_is_drawn_apart_joins_its_letter(tmp_path):
    content = r"BT /Helvetica 9 Tf 9 99 Td [(R) -110 (\264) 440 (esum) -110 (\264) 440 (e)] TJ ET"
    assert texts(read(write_page(tmp_path / "a.pdf", content))) == ["Résumé"]


def test_hebrew_is_stored_as_it_is_typed(tmp_path):
    lines = read(write_embedded(tmp_path / "a.pdf", ["תחנת רכבת 25 מרכז"]))
    assert texts(lines) == ["תחנת רכבת 25 מרכז"]


@pytest.mark.parametrize("code", [lambda c: c + 3, lambda c: 0xE000 + c, lambda c: 32])
def test_a_font_whose_codes_mean_nothing_is_read_as_a_picture(code, tmp_path):
    writer = pypdf.PdfWriter(write_embedded(tmp_path / "a.pdf", ["Harbour master", "Winter ferry"]))
    for font in writer.pages[0]["/Resources"]["/Font"].values():
        table = font.get_object()["/ToUnicode"]
        head, _, rest = table.get_data().decode().partition("beginbfrange")
        wrong = re.sub(r"\[.*?\]", lambda m: shifted(m[0], code), rest)
        assert wrong != rest
        table.set_data(f"{head}beginbfrange{wrong}".encode())
    writer.write(path := tmp_path / "b.pdf")
    lines = read(path)
    assert texts(lines, None) == ["Harbour master", "Winter ferry"] and not texts(lines)


def shifted(codes, code):
    return re.sub(r"<(\w{4})>", lambda found: f"<{code(int(found[1], 16)):04x}>", codes)


def test_pictures_drawings_and_fields_are_still_read(tmp_path):
    drawing = ""
    for polygon in TextPath((220, 60), "HILLTOP", 20).to_polygons():
        drawing += "".join(
            f"{x:.2f} {y:.2f} {'l' if n else 'm'} " for n, (x, y) in enumerate(polygon)
        )
    field = "/Annots [<< /Subtype /Widget /FT /Tx /T (a) /V (MILLBROOK) /F 4 "
    field += "/Rect [30 20 150 44] /DA (/Helv 14 Tf) >>]"
    content = (
        text("Annual report", 40, 270) + "q 150 0 0 50 30 180 cm /Picture Do Q " + drawing + "f*"
    )
    form = "/AcroForm << /Fields [] /NeedAppearances true >>"
    path = write_page(tmp_path / "a.pdf", content, draw_picture("GLACIER"), field, form)
    lines = read(path, pictures := [])
    assert texts(lines) == ["Annual report"]
    assert sorted(texts(lines, None)) == ["GLACIER", "HILLTOP", "MILLBROOK"]
    assert sum(width * height for width, height in pictures) < 1200 * 900 / 2
    assert_outlined(path, lines)


@pytest.mark.parametrize("how", ["invisible", "under the picture"])
def test_old_ocr_is_one_more_reading(how, tmp_path):
    mode = INVISIBLE * (how == "invisible")
    layer = text("HARB0UB", 125, 155, 32, before=mode) + text("pencil note", 20, 110, before=mode)
    content = SCAN + layer if mode else layer + SCAN
    lines = read(write_page(tmp_path / "a.pdf", content, draw_picture("HARBOUR")))
    assert texts(lines, None) == ["HARBOUR", "pencil note"] and not texts(lines)
    (old,) = (line for line in lines if line.text == "HARB0UB")
    assert old.alternative and old.group == lines[0].group and old.confidence < 0.8


def test_words_that_cannot_be_seen_are_left_out(tmp_path):
    content = text("Paid to Smithson today", 40, 270) + "79 266 53 14 re f\n"
    content += text("white", 40, 250, before="1 g") + text("beyond", 500, 250)
    content += text("nowhere", 240, 250, before=INVISIBLE) + text(
        "DRAFT", 40, 30, 40, before="0.95 g"
    )
    content += SCAN + text("secret", 40, 150, before=INVISIBLE) + "30 140 80 30 re f"
    lines = read(write_page(tmp_path / "a.pdf", content, draw_picture("")))
    assert sorted(line.text for line in lines) == ["DRAFT", "Paid to", "today"]


def test_chinese_is_found_and_drawn_on_a_machine_without_fonts(tmp_path):
    content = text("中央图书馆", 40, 200, 20, "Song") + text("火车站出口", 300, 250, 20, "SongDown")
    path = write_page(tmp_path / "a.pdf", content)
    assert texts(read(path)) == ["中央图书馆", "火车站出口"]
    without_fonts = f"""
import pypdfium2
pypdfium2.PdfSysfontBase.MapFont = pypdfium2.PdfSysfontBase.GetFont = lambda *_: None
from flow.config.limits import LimitSettings
from flow.media.stills.pages import read_page
print((read_page({str(path)!r}, 0, LimitSettings()) < 128).sum())"""
    drawn = subprocess.run([sys.executable, "-c", without_fonts], capture_output=True, check=True)
    assert int(drawn.stdout) > 5000 and not drawn.stderr


def test_a_page_is_drawn_by_its_user_unit(tmp_path):
    path = write_page(tmp_path / "a.pdf", text("Valve", 40, 200, 1), page="/UserUnit 5")
    found = probe(path, SETTINGS.limits)
    assert (found.width, found.height) == (4000, 3000)
    (line,) = read(path)
    assert line.text == "Valve" and line.polygon[0] == pytest.approx((400, 990), abs=5)


@pytest.mark.parametrize("catalog", ["", "/NeedsRendering true"])
def test_an_xfa_form_is_warned_of(catalog, tmp_path, capfd):
    form = f"/AcroForm << /Fields [] /XFA 5 0 R >> {catalog}"
    path = write_page(tmp_path / "a.pdf", text("Please wait", 40, 200), catalog=form)
    (warning,) = probe(path, SETTINGS.limits).warnings
    assert "XFA" in warning and ("placeholder" in warning) == bool(catalog)


def test_the_layer_is_searched_like_any_line(tmp_path):
    rows = ["The old stone", "bridge shows corro-", "sion, says Mr Hall"]
    content = "".join(text(row, 40, 200 - 14 * n) for n, row in enumerate(rows))
    archive = Archive(tmp_path / "store", Settings(run={"workers": 1}))
    archive.index(write_page(tmp_path / "a.pdf", content))
    for query in ('"stone bridge"', "corrosion", "hall"):
        assert len(archive.search(query)) == 1, query
    left, top = archive.search("stone")[0].polygon[0]
    assert (left, top) == pytest.approx((3 * 83, 3 * 89), abs=8)
    assert not archive.search("store")
