"""Pictures of a known word in awkward geometry."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tests.media_factory import draw_picture

SIZE = (480, 480)


def arc(text, degrees, radius=170, height=48, below=False):
    """Letters along `degrees` of a circle: over its top, or along its bottom as on a seal."""
    picture = Image.new("RGB", SIZE, "white")
    angles = np.linspace(degrees / 2, -degrees / 2, len(text)) * (-1 if below else 1)
    for letter, angle in zip(text, angles, strict=True):
        layer = Image.new("L", SIZE)
        at = (240, 240 + radius if below else 240 - radius)
        ImageDraw.Draw(layer).text(at, letter, 255, ImageFont.load_default(height), anchor="mm")
        picture.paste("black", mask=layer.rotate(angle, Image.Resampling.BICUBIC))
    return picture


def turned(text, degrees):
    picture = draw_picture(text, SIZE, 52)
    return picture.rotate(degrees, Image.Resampling.BICUBIC, fillcolor="white")


def stacked(text):
    picture = Image.new("RGB", SIZE, "white")
    for number, letter in enumerate(text):
        at = (240, 70 + 62 * number)
        ImageDraw.Draw(picture).text(at, letter, "black", ImageFont.load_default(64), anchor="mm")
    return picture


def spaced(text):
    picture = Image.new("RGB", (720, 360), "white")
    for number, letter in enumerate(text):
        at = (110 + 100 * number, 180)
        ImageDraw.Draw(picture).text(at, letter, "black", ImageFont.load_default(64), anchor="mm")
    return picture


def receding(text):
    flat = np.asarray(draw_picture(text, (480, 120), 72))
    corners = np.float32([[0, 0], [480, 0], [480, 120], [0, 120]])
    seen = np.float32([[20, 100], [460, 230], [460, 290], [20, 320]])
    warp = cv2.getPerspectiveTransform(corners, seen)
    return Image.fromarray(cv2.warpPerspective(flat, warp, SIZE, borderValue=(255, 255, 255)))


def under_glare(word, contrast):
    """A faint word that fills a noisy picture, 800 by 400, with a highlight across it."""
    ink = Image.new("F", (800, 400), 110)
    ImageDraw.Draw(ink).text((400, 200), word, 110 + contrast, ImageFont.load_default(290), "mm")
    down, across = np.mgrid[-1:1:400j, -1:1:800j]
    glare = 0.7 * np.exp(-((across - 0.2) ** 2) / 0.24 - down**2 / 0.8)
    grey = np.asarray(ink) * (1 - glare) + 255 * glare
    grey += np.random.default_rng(0).normal(0, 2, grey.shape)
    return Image.fromarray(grey.astype(np.uint8)).convert("RGB")
