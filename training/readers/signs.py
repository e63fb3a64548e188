"""Seeded pictures of signs whose text and ink are known exactly."""

import io
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from flow.lines import Pixels
from flow.readers.shared.fonts import PILLOW, load_font

Light = Literal["even", "ramp", "spot", "shadow"]
UNEVEN: tuple[Light, ...] = ("ramp", "spot", "shadow")

_FONTS = (
    "DejaVuSans", "DejaVuSans-Bold", "DejaVuSans-BoldOblique", "DejaVuSerif", "DejaVuSerif-Bold",
    "DejaVuSansMono-Bold", "STIXGeneral", "STIXGeneralBol", "STIXGeneralBolIta", PILLOW,
)  # fmt: skip
_LUMA = np.array([0.299, 0.587, 0.114])


@dataclass(frozen=True, eq=False)
class Sign:
    """A picture and the pixels of its letters."""

    pixels: Pixels
    mask: NDArray[np.bool_]


def random_word(random: Generator) -> str:
    """Two to nine letters in one of the three usual cases, or now and then digits."""
    pool = "0123456789" if random.random() < 0.1 else "abcdefghijklmnopqrstuvwxyzaeioaeinrstl"
    word = "".join(random.choice([*pool], random.integers(2, 10)))
    return (word.upper(), word.capitalize(), word)[random.integers(3)]


def render_sign(text: str, light: Light, random: Generator) -> Sign:
    """Text of one or more lines: any colours, tilted, loosely or tightly cut, blurred and noisy."""
    size = int(random.integers(20, 64))
    ink = _ink(text, size, random)
    paper, colour = _colours(random)
    scene = paper + _texture(ink.shape, random)
    if random.random() < 0.25:  # the sign's edge, and the wall beyond
        rows = slice(None, max(int(np.argmax(ink.any(axis=1))) - 2, 0))
        scene[rows] = random.uniform(0, 255, 3)
    scene += ink[..., None] * (colour - scene)
    scene *= _lighting(ink.shape, light, random)[..., None]
    scene = cv2.GaussianBlur(scene, (0, 0), random.uniform(0.4, 0.5 + size / 40))
    scene += random.normal(0, random.uniform(1, 5), scene.shape)
    stream = io.BytesIO()
    picture = Image.fromarray(np.clip(scene, 0, 255).astype(np.uint8))
    picture.save(stream, "JPEG", quality=int(random.integers(60, 96)))
    return Sign(np.asarray(Image.open(stream)), ink >= 0.5)


def _ink(text: str, size: int, random: Generator) -> NDArray[np.float64]:
    font = load_font(str(random.choice(_FONTS)), size)
    lines = text.split("\n")
    width = round(max(map(font.getlength, lines))) + 4 * size
    page = Image.new("L", (width, (2 * len(lines) + 3) * size))
    ImageDraw.Draw(page).multiline_text((2 * size, 2 * size), text, 255, font, spacing=size / 2)
    page = page.rotate(random.normal(0, 1.5), Image.Resampling.BICUBIC)
    margins = random.uniform(0, random.choice([0.1, 0.3, 0.7]), 4) * size * [-1, -1, 1, 1]
    return np.asarray(page.crop(tuple(np.rint(page.getbbox() + margins)))) / 255


def _colours(random: Generator) -> NDArray[np.float64]:
    while True:
        colours = random.uniform(0, 255, (2, 3))
        colours += random.random() * ((colours @ _LUMA)[:, None] - colours)
        if abs((colours[0] - colours[1]) @ _LUMA) > 60:
            return colours


def _texture(shape: tuple[int, ...], random: Generator) -> NDArray[np.float64]:
    coarse = random.normal(0, random.uniform(0, 7), (shape[0] // 10 + 2, shape[1] // 10 + 2))
    return np.asarray(cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC))[..., None]


def _lighting(shape: tuple[int, ...], light: Light, random: Generator) -> NDArray[np.float64]:
    """The share of full light at each pixel."""
    y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij")
    angle = random.normal(0, 0.5) + np.pi * random.integers(2)
    along = x * np.cos(angle) + y * np.sin(angle)
    if light == "even":
        return np.ones(shape)
    if light == "ramp":
        lit = (along - along.min()) / np.ptp(along)
    elif light == "spot":
        lit = np.exp(-((x - random.uniform(-0.8, 0.8)) ** 2 + 0.2 * y**2) / random.uniform(0.3, 1))
    else:
        lit = 0.5 + 0.5 * np.tanh((along - random.uniform(-0.5, 0.5)) / random.uniform(0.03, 0.3))
    darkest = random.uniform(0.2, 0.5)
    return darkest + (1 - darkest) * lit


def render_page(light: Light, random: Generator) -> Sign:
    """Several lines of several words."""
    lines = [" ".join(random_word(random) for _ in range(4)) for _ in range(random.integers(3, 8))]
    return render_sign("\n".join(lines), light, random)


def f_score(found: NDArray[np.bool_], truth: NDArray[np.bool_]) -> float:
    """The harmonic mean of pixel precision and recall."""
    return float(2 * (found & truth).sum() / max(found.sum() + truth.sum(), 1))
