import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image, ImageDraw, TiffImagePlugin

from flow.errors import SourceError
from flow.media.probe import probe
from flow.media.sources import GuardedFile
from flow.media.stills.pages import read_page, read_pages
from tests.media.still_forms import STILLS, card
from tests.media.video_forms import SIZE


def likeness(pixels, picture):
    """1 for the same marks, whether dark on light or light on dark."""
    return abs(np.corrcoef(pixels.mean(2).ravel(), np.ravel(picture.convert("L")))[0, 1])


@pytest.mark.parametrize("name", STILLS)
def test_every_form_is_upright_and_legible(name, form, limits):
    found = probe(form(name), limits)
    assert (found.kind, found.width, found.height, found.pages) == ("still", *SIZE, 1)
    (pixels,) = read_pages(form(name), limits)
    assert (pixels.shape, pixels.dtype) == ((SIZE[1], SIZE[0], 3), np.uint8)
    assert pixels.flags.c_contiguous
    assert likeness(pixels, card(STILLS[name][0])) > 0.85
    assert np.ptp(pixels.mean(2)) > 120


def test_dark_and_light_marks_on_one_transparent_picture_both_show(tmp_path, limits):
    picture = Image.new("RGBA", (100, 40))
    ImageDraw.Draw(picture).rectangle((10, 10, 30, 30), "black")
    ImageDraw.Draw(picture).rectangle((60, 10, 80, 30), "white")
    picture.save(tmp_path / "both.png")
    pixels = read_page(tmp_path / "both.png", 0, limits)
    assert pixels[20, [20, 45, 70], 0].tolist() == [0, 128, 255]


def test_every_page_of_a_tiff_is_read_but_not_its_thumbnails(tmp_path, limits):
    path = tmp_path / "pages.tif"
    pages = [card("ONE"), card("TWO").convert("L").resize((640, 256)), card("THREE").convert("1")]
    with TiffImagePlugin.AppendingTiffWriter(str(path), new=True) as file:
        for page in pages:
            page.save(file, "TIFF")
            file.newFrame()
            page.resize((32, 12)).save(file, "TIFF", tiffinfo={254: 1})
            file.newFrame()
    assert probe(path, limits).pages == 3
    for pixels, page in zip(read_pages(path, limits), pages, strict=True):
        assert likeness(pixels, page) > 0.99
    assert likeness(read_page(path, 1, limits), pages[1]) > 0.99
    with pytest.raises(SourceError, match="no page 4, only 3"):
        read_page(path, 3, limits)


@pytest.mark.parametrize("name", ["noise.jpg", "noise.png"])
@pytest.mark.parametrize("size", [(1, 1), (333, 517), (40_000, 3)])
def test_a_photo_has_exactly_the_pixels_that_pillow_gives(name, size, tmp_path, limits):
    noise = np.random.default_rng(0).integers(0, 256, (*size[::-1], 3), np.uint8)
    Image.fromarray(noise).save(tmp_path / name)
    with Image.open(tmp_path / name) as expected:
        assert np.array_equal(read_page(tmp_path / name, 0, limits), expected)


def test_broken_metadata_does_not_stop_a_picture(tmp_path, limits):
    card("WORD").save(tmp_path / "odd.jpg", exif=b"Exif\0\0II*\0\xff\xff\xff\x7frubbish")
    assert likeness(read_page(tmp_path / "odd.jpg", 0, limits), card("WORD")) > 0.95


@pytest.mark.parametrize(
    "name",
    [
        "grey.jpg",
        "orientation-1.jpg",
        "progressive.JPEG",
        "palette.png",
        "plain.webp",
        "plain.heic",
    ],
)
def test_a_truncated_picture_is_a_failure_that_names_it(name, form, tmp_path, limits):
    data = form(name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 3 // 4])
    with pytest.raises(SourceError, match=f"{name}: cannot decode the picture"):
        read_page(tmp_path / name, 0, limits)


PEAK = """
import re, sys
from flow.config.limits import LimitSettings
from flow.media.stills.pages import read_page
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
before = peak()
pixels = read_page(sys.argv[1], 0, LimitSettings())
print(peak() - before, *pixels.shape[:2], *pixels[-1, -1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
@pytest.mark.parametrize("name", ["large.jpg", "large.png"])
def test_a_50_megapixel_photo_is_read_whole_in_bounded_memory(name, tmp_path):
    Image.new("RGB", (8660, 5774), (200, 100, 0)).save(tmp_path / name, compress_level=1)
    output = subprocess.check_output([sys.executable, "-c", PEAK, tmp_path / name])
    used, height, width, *colour = map(int, output.split())
    assert (width, height) == (8660, 5774)
    assert colour == pytest.approx([200, 100, 0], abs=2)
    assert used < 4.5 * width * height


@pytest.mark.parametrize("zipped", [False, True])
def test_the_pages_of_a_compressed_tiff_do_not_each_read_the_whole_file(
    zipped, tmp_path, limits, monkeypatch
):
    noise = np.random.default_rng(0).integers(0, 256, (20, 300, 300), np.uint8)
    first, *rest = map(Image.fromarray, noise)
    url = path = tmp_path / "book.tif"
    first.save(path, save_all=True, append_images=rest, compression="tiff_lzw")
    if zipped:
        url = "zip://book.tif::" + shutil.make_archive(
            tmp_path / "box", "zip", tmp_path, "book.tif"
        )
    counts, read = [], GuardedFile.read

    def counted(file, count=-1):
        data = read(file, count)
        counts.append(len(data))
        return data

    monkeypatch.setattr(GuardedFile, "read", counted)
    assert np.array_equal([pixels[..., 0] for pixels in read_pages(url, limits)], noise)
    assert sum(counts) < path.stat().st_size


def test_heic_goes_to_a_libheif_that_has_the_known_security_fixes(form, limits):
    """CVE-2026-84383 and others were mended in the releases up to 1.23.4."""
    assert probe(form("plain.heic"), limits).kind == "still"
    decoder = sys.modules[Image.OPEN["HEIF"][0].__module__.partition(".")[0]]
    assert tuple(map(int, decoder.libheif_version().split("."))) >= (1, 23, 4)
