import io
import sys

import numpy as np
import pypdfium2 as pdfium
import pytest

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.media.listing.sources import list_sources
from flow.media.probe import probe
from flow.media.sources import OverLimit
from flow.media.stills.pages import read_page, read_pages
from tests.media.documents import exif_of, write_dng, write_dpx, write_jxl, write_pdf, write_raw
from tests.media_factory import draw_picture


def assert_like(pixels, picture):
    expected = np.asarray(picture.resize(pixels.shape[1::-1]), int)
    assert np.abs(pixels - expected).mean() < 0.2 * np.abs(255 - expected).mean()


def test_a_pdf_is_drawn_page_by_page_and_turned_as_it_says(tmp_path, limits):
    document = pdfium.PdfDocument(write_pdf(tmp_path / "scan.pdf", "FIRST", "SECOND"))
    document[1].set_rotation(90)
    document.save(path := tmp_path / "no-extension")
    found = probe(path, limits)
    assert (found.kind, found.pages, found.width, found.height) == ("still", 2, 1200, 800)
    assert found.dated == ("2018-03-04T05:06:07+00:00", "container")
    first, second = read_pages(path, limits)
    assert_like(first, draw_picture("FIRST", (600, 400)))
    assert_like(second, draw_picture("SECOND", (600, 400)).rotate(-90, expand=True))


def test_a_raw_file_is_its_largest_preview_turned_upright(tmp_path, limits):
    path = write_raw(tmp_path / "a.NEF", "HARBOUR")
    found = probe(path, limits)
    assert (found.width, found.height, found.warnings) == (900, 600, ())
    assert found.dated == ("2017-08-09T10:11:12", "exif")
    assert_like(read_page(path, 0, limits), draw_picture("HARBOUR", (900, 600), 75))
    small = probe(write_raw(tmp_path / "b.dng", "HARBOUR", (320, 200)), limits)
    assert small.warnings == ("only its preview of 200 x 320 pixels is read",)


@pytest.mark.parametrize(("size", "orientation"), [((640, 400), 6), ((3600, 2250), 1)])
def test_a_raw_file_without_a_preview_is_developed(size, orientation, tmp_path, limits):
    dates = [(36867, "s", 0, "2017:08:09 10:11:12"), (36881, "s", 0, "+09:00")]
    path = write_dng(tmp_path / "a.dng", "HARBOUR", size, orientation, dates)
    found, pixels = probe(path, limits), read_page(path, 0, limits)
    assert (found.width, found.height) == pixels.shape[1::-1] and not found.warnings
    assert found.width == (640 if size[0] == 640 else 1800)
    assert found.dated == ("2017-08-09T10:11:12+09:00", "exif")
    ink = np.asarray(draw_picture("HARBOUR", size, size[1] // 5).resize(pixels.shape[1::-1]))
    assert np.corrcoef(ink.ravel()[::7], pixels.ravel()[::7])[0, 1] > 0.9


def test_a_raw_file_with_a_thumbnail_alone_is_developed(tmp_path, limits):
    with write_dng(tmp_path / "a.dng", "HARBOUR").open("ab") as file:
        draw_picture("", (160, 100)).save(jpeg := io.BytesIO(), "JPEG")
        file.write(jpeg.getvalue())
    assert read_page(tmp_path / "a.dng", 0, limits).shape == (400, 640, 3)
    assert read_page(tmp_path / "a.dng", 0, limits, 160).shape == (100, 160, 3)  # as 0.2 stored it


@pytest.mark.parametrize("pixel_format", ["gbrp10le", "gbrp12be", "rgb48be", "rgb24", "gray16le"])
def test_dpx(pixel_format, tmp_path, limits):
    path = write_dpx(tmp_path / "frame", draw_picture("REEL").rotate(180), pixel_format)
    data = bytearray(path.read_bytes())
    data[136:160] = b"2015:06:07:08:09:10:PDT\0"
    data[768:770] = (3).to_bytes(2, "big" if data.startswith(b"SDPX") else "little")
    path.write_bytes(data)
    assert probe(path, limits).dated == ("2015-06-07T08:09:10", "container")
    assert_like(read_page(path, 0, limits), draw_picture("REEL"))


def test_jpeg_xl(tmp_path, limits):
    exif = exif_of("2021:02:03 04:05:06", orientation=6).tobytes()[6:]
    for path in (
        write_jxl(tmp_path / "bare", "MEADOW"),
        write_jxl(tmp_path / "a.jxl", "MEADOW", exif=exif),
    ):
        assert_like(read_page(path, 0, limits), draw_picture("MEADOW"))
    assert probe(path, limits).dated == ("2021-02-03T04:05:06", "exif")


def test_jpeg_xl_without_its_decoder_names_the_package(tmp_path, limits, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylibjxl.pillow_plugin", None)
    (path := tmp_path / "a.jxl").write_bytes(b"\xff\x0a" + bytes(100))
    with pytest.raises(SourceError, match=r"a\.jxl: JPEG XL needs the package pylibjxl"):
        probe(path, limits)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        *{"a.pdf": write_pdf, "a.cr2": write_raw, "a.jxl": write_jxl, "a.dng": write_dng}.items(),
        ("a.dpx", lambda path, word: write_dpx(path, draw_picture(word))),
    ],
)
def test_limits_hold_and_damage_is_named(name, write, tmp_path, limits):
    path = write(tmp_path / name, "WORD")
    with pytest.raises(OverLimit, match=r"limits\.max_pixels"):
        probe(path, LimitSettings(max_pixels=10_000))
    whole = path.read_bytes()
    for size in (300, len(whole) // 2) if name in ("a.dng", "a.dpx") else (300,):
        path.write_bytes(whole[:size])
        with pytest.raises(SourceError, match=name):
            read_page(path, 0, limits)


def test_a_pdf_of_too_many_pages_is_refused(tmp_path):
    with pytest.raises(OverLimit, match=r"limits\.max_pages"):
        probe(write_pdf(tmp_path / "a.pdf", "ONE", "TWO"), LimitSettings(max_pages=1))


@pytest.mark.parametrize(
    "bin", ["@Recycle", "@Recently-Snapshot", "#snapshot", ".zfs", ".snapshot"]
)
def test_bins_and_snapshots_are_left_out_unless_named(bin, tmp_path):
    (tmp_path / bin / "old").mkdir(parents=True)
    (tmp_path / bin / "old" / "a.jpg").touch()
    assert list_sources([tmp_path]).sources == []
    assert len(list_sources([tmp_path / bin]).sources) == 1
