"""PDF, camera raw and JPEG XL files, with known words and dates."""

import io
import time
from fractions import Fraction

import av
import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image

from tests.media_factory import draw_picture


def exif_of(taken=None, orientation=None, zone=None):
    exif = Image.Exif()
    if orientation:
        exif[ExifTags.Base.Orientation] = orientation
    given = {ExifTags.Base.DateTimeOriginal: taken, ExifTags.Base.OffsetTimeOriginal: zone}
    if taken:
        exif[ExifTags.IFD.Exif] = {tag: value for tag, value in given.items() if value}
    return exif


def write_pdf(path, *words, size=(600, 400)):
    """A scan: one picture a page."""
    first, *rest = (draw_picture(word, size) for word in words)
    made = time.strptime("2018-03-04 05:06:07", "%Y-%m-%d %H:%M:%S")
    first.save(path, save_all=True, append_images=rest, creationDate=made)
    return path


def write_raw(path, word, size=(900, 600), orientation=6):
    """A TIFF thumbnail, a small JPEG, the sensor's noise, and a preview on its side."""
    tags = [(274, "H", 1, orientation), (306, "s", 0, "2017:08:09 10:11:12")]
    tifffile.imwrite(path, np.zeros((12, 16, 3), np.uint8), extratags=tags)
    noise = np.random.default_rng(0).bytes(50_000) + b"\xff\xd8\xff\xc4" + bytes(range(256))
    with path.open("ab") as file:
        for picture in (draw_picture("", (160, 120)), draw_picture(word, size, size[1] // 8)):
            picture.transpose(Image.Transpose.ROTATE_90).save(jpeg := io.BytesIO(), "JPEG")
            file.write(jpeg.getvalue() + noise)
    return path


def write_jxl(path, word, **options):
    pylibjxl = pytest.importorskip("pylibjxl", reason="pylibjxl has no wheels for ARM Linux")
    path.write_bytes(pylibjxl.encode(np.array(draw_picture(word)), effort=1, **options))
    return path


def write_dng(path, word, size=(640, 400), orientation=1, tags=()):
    """A sensor's mosaic, stored so that `orientation` 1 or 6 shows it upright, and no preview."""
    picture = draw_picture(word, size, size[1] // 5).convert("L")
    picture = picture.transpose(Image.Transpose.ROTATE_90) if orientation == 6 else picture
    own = [
        (274, "H", 1, orientation),
        (33421, "H", 2, (2, 2)),  # CFARepeatPatternDim
        (33422, "B", 4, (0, 1, 1, 2)),  # CFAPattern
        (50706, "B", 4, (1, 4, 0, 0)),  # DNGVersion
        (50717, "H", 1, 4095),  # WhiteLevel
    ]
    mosaic = np.asarray(picture, np.uint16) * 16
    tifffile.imwrite(path, mosaic, photometric="cfa", extratags=[*own, *tags], metadata=None)
    return path


def write_dpx(path, picture, pixel_format="gbrp10le"):
    encoder = av.CodecContext.create("dpx", "w")
    encoder.width, encoder.height, encoder.pix_fmt = *picture.size, pixel_format
    encoder.time_base = Fraction(1, 24)
    (packet,) = encoder.encode(av.VideoFrame.from_image(picture).reformat(format=pixel_format))
    path.write_bytes(bytes(packet))
    return path
