"""Cropped words for the readers' tests."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont


def draw(text, size=30, margin=0.2, ink="black", paper="white"):
    """In Pillow's own font, which the classifiers were not trained on."""
    font = ImageFont.load_default(size)
    left, top, right, bottom = font.getbbox(text)
    pad = round(margin * size)
    image = Image.new("RGB", (right - left + 2 * pad, bottom - top + 2 * pad), paper)
    ImageDraw.Draw(image).text((pad - left, pad - top), text, ink, font)
    return np.asarray(image)
