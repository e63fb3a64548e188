"""Bring a picture of any mode to 8-bit RGB in which its text can be seen."""

import math
from collections.abc import Iterator

import cv2
import numpy as np
from PIL import Image

from flow.lines import Pixels

_BAND_PIXELS = 2**21  # converted at a time, so that no third copy of a large picture is made
_CACHED_PIXELS = 2**15
_SAMPLE_PIXELS = 2**20
_BACKDROPS = (255, 0, 128)  # in order of preference
_LEGIBLE_CONTRAST = 64
_TOLERATED_SHARE = 0.02


def load_rgb(image: Image.Image) -> Pixels:
    """Decode a picture that has just been opened. The image cannot be used afterwards.

    Pillow keeps RGB in four bytes a pixel, and getting it out costs as much as decoding a JPEG.
    So the usual photo is decoded into an array of ours, and packed to three bytes where it lies.
    """
    is_photo = image.format in ("JPEG", "MPO", "PNG") and image.mode == "RGB"
    if not is_photo or image.has_transparency_data:
        image.load()
        return to_rgb(image)
    width, height = image.size
    padded = np.zeros((height, width, 4), np.uint8)
    image.im = ours = Image.frombuffer("RGBX", image.size, padded, "raw", "RGBX", 0, 1).im
    image.load()
    if image.im is not ours:  # Pillow chose to allocate its own after all
        return to_rgb(image)
    pixels = padded.reshape(-1)[: height * width * 3].reshape(height, width, 3)
    rows = max(_CACHED_PIXELS // width, 1)
    for top in range(0, height, rows):
        pixels[top : top + rows] = cv2.cvtColor(padded[top : top + rows], cv2.COLOR_RGBA2RGB)
    return pixels


def to_rgb(image: Image.Image) -> Pixels:
    """The pixels of a loaded picture, as they are stored."""
    deep = image.mode.startswith(("I", "F"))
    low, high = _extremes(image) if deep else (0.0, 255.0)
    backdrop = choose_backdrop(image) if not deep and _is_transparent(image) else None
    pixels = np.empty((image.height, image.width, 3), np.uint8)
    for top, band in _bands(image):
        rows = pixels[top : top + band.height]
        if deep:
            levels = np.nan_to_num((np.asarray(band, np.float32) - low) * (255 / (high - low)))
            rows[:] = np.clip(np.rint(levels), 0, 255)[..., None]
        elif backdrop is not None:
            rows[:] = flatten(band, backdrop)
        else:
            rows[:] = np.asarray(band if band.mode == "RGB" else band.convert("RGB"))
    return pixels


def flatten(image: Image.Image, backdrop: int) -> Pixels:
    """Lay a picture with transparency over a grey level."""
    layer = image.convert("RGBA")
    flat = Image.new("RGB", image.size, (backdrop,) * 3)
    flat.paste(layer, mask=layer)
    return np.asarray(flat)


def choose_backdrop(image: Image.Image) -> int:
    """The grey level that hides least of what borders on transparency.

    White for dark lettering, black for light, and mid-grey where there is both.
    """
    step = math.ceil(math.sqrt(image.width * image.height / _SAMPLE_PIXELS))
    size = (math.ceil(image.width / step), math.ceil(image.height / step))
    sample = np.asarray(image.resize(size, Image.Resampling.NEAREST).convert("RGBA"))
    alpha = np.ascontiguousarray(sample[..., 3])
    solid = (alpha > alpha.max() // 2).astype(np.uint8)
    border = solid > cv2.erode(solid, np.ones((3, 3), np.uint8))
    levels = cv2.cvtColor(sample, cv2.COLOR_RGBA2GRAY)[border].astype(np.int16)
    hidden = [np.count_nonzero(abs(levels - level) < _LEGIBLE_CONTRAST) for level in _BACKDROPS]
    enough = min(hidden) + _TOLERATED_SHARE * len(levels)
    return next(level for level, count in zip(_BACKDROPS, hidden, strict=True) if count <= enough)


def _is_transparent(image: Image.Image) -> bool:
    """Screen recorders and icon editors write a fourth channel, and leave it at zero."""
    if image.mode in ("RGBA", "LA"):
        least, most = image.getchannel("A").getextrema()
        return least != 255 and most != 0
    return image.has_transparency_data


def _extremes(image: Image.Image) -> tuple[float, float]:
    """The levels to show as black and white. Scanners put 10 or 12 bits in a 16-bit file."""
    low, high = 0.0, 0.0
    for _, band in _bands(image):
        levels = np.asarray(band)
        levels = levels[np.isfinite(levels)]
        low, high = min(low, float(levels.min(initial=0))), max(high, float(levels.max(initial=0)))
    return low, high if high > low else low + 1


def _bands(image: Image.Image) -> Iterator[tuple[int, Image.Image]]:
    rows = max(_BAND_PIXELS // image.width, 1)
    if rows >= image.height:
        yield 0, image
        return
    for top in range(0, image.height, rows):
        yield top, image.crop((0, top, image.width, min(top + rows, image.height)))
