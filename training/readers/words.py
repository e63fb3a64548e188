"""Words with known character boxes: rendered from fonts, or photographed (IIIT 5K-word)."""

import re
import string
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy.io import loadmat

from flow.readers.shared.classifiers.strips import CHARACTERS, Floats

_SIZE, _CANVAS, _BASELINE = 40, 64, 44
# Symbol fonts, fonts whose small letters are capitals, and strokes too thin for a sign.
_UNFIT = re.compile(r"Symbol|D050|Math|Initials|SC|Thin|Hairline|ExtraLight")
_MARKS = "'.,-&"


@dataclass(frozen=True)
class Word:
    """A picture of a word or two."""

    image: Floats
    """(height, width): grey levels if photographed, ink coverage from 0 to 1 if rendered."""
    labels: NDArray[np.int64]
    """(n,) class of each letter and digit."""
    boxes: Floats
    """(n, 4) left, top, right and bottom of each."""
    slant: float = 0.0
    """How far the letters lean right for each pixel of height."""


def photographed_words(folder: Path) -> list[Word]:
    """The IIIT 5K-word training crops, at most 48 pixels high."""
    words = []
    records = loadmat(folder / "trainCharBound.mat", squeeze_me=True)["trainCharBound"]
    for name, text, corners in records:
        boxes = np.array(corners, np.float32).reshape(-1, 4)
        if len(boxes) != len(text) or not set(text) <= set(CHARACTERS) or boxes[:, 2:].min() < 1:
            continue
        boxes[:, :2] -= 1  # MATLAB counts from 1
        boxes[:, 2:] += boxes[:, :2]
        with Image.open(folder / name) as image:
            grey = np.asarray(image.convert("L"), np.float32)
        scale = min(1.0, 48 / len(grey))
        grey = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        words.append(Word(grey, np.array([CHARACTERS.index(c) for c in text]), boxes * scale))
    return words


class Font:
    """A font's characters, drawn once, so that setting a word is only copying."""

    def __init__(self, path: Path) -> None:
        font = ImageFont.truetype(path, _SIZE, layout_engine=ImageFont.Layout.BASIC)
        self._glyphs = {c: self._draw(font, c) for c in CHARACTERS + _MARKS}
        self._capitals_only = path.name.startswith("Bebas")
        self._slant = 0.2 if re.search("Italic|Oblique|Script", path.name) else 0.0
        self.weight = 0.3 if re.search("Italic|Oblique|Light|Mono", path.name) else 1.0

    @staticmethod
    def _draw(font: ImageFont.FreeTypeFont, character: str) -> tuple[Floats, tuple, float]:
        image = Image.new("L", (_CANVAS + 16, _CANVAS))
        ImageDraw.Draw(image).text((12, _BASELINE), character, 255, font, anchor="ls")
        box = image.getbbox() or (12, 0, 13, 1)
        ink = np.asarray(image, np.float32)[:, box[0] : box[2]] / 255
        return ink, box, font.getlength(character)

    def set(self, text: str, tracking: float) -> Word:
        """Render text, with `tracking` more pixels after each character."""
        image = np.zeros((_CANVAS, int(len(text) * (_CANVAS + abs(tracking))) + 32), np.float32)
        labels, boxes, pen = [], [], 0.0
        for character in text.upper() if self._capitals_only else text:
            if character == " ":
                pen += 10 + tracking
                continue
            ink, (left, top, right, bottom), advance = self._glyphs[character]
            left, right = left + round(pen), right + round(pen)
            np.maximum(image[:, left:right], ink, out=image[:, left:right])
            pen += advance + tracking
            if character in CHARACTERS:
                lean = min(self._slant * (bottom - top) / 3, (right - left) / 4)
                labels.append(CHARACTERS.index(character))
                boxes.append((left + lean, top, right - lean, bottom))
        image = image[:, : round(pen) + 32]
        return Word(image, np.array(labels), np.array(boxes, np.float32), self._slant)


class Typesetter:
    """Renders random words in random fonts."""

    def __init__(self, folder: Path, photographed: list[Word]) -> None:
        paths = {p.name: p for p in folder.rglob("*.[ot]tf") if not _UNFIT.search(p.name)}
        self.fonts = [Font(paths[name]) for name in sorted(paths)]
        if not self.fonts:
            raise SystemExit(f"{folder} holds no TrueType or OpenType fonts")
        weights = np.array([font.weight for font in self.fonts])
        self._chances = np.cumsum(weights) / weights.sum()
        self._texts = ["".join(CHARACTERS[k] for k in word.labels) for word in photographed]

    def word(self, rng: Generator) -> Word:
        """One word; now and then two, or one with a mark in it."""
        text = self._text(rng)
        if rng.random() < 0.15:
            text += rng.choice([" ", " ", " ", *_MARKS]) + self._text(rng)[:4]
        tracking = rng.uniform(-2, 3) if rng.random() < 0.8 else rng.uniform(3, 14)
        return self.fonts[np.searchsorted(self._chances, rng.random())].set(text, tracking)

    def _text(self, rng: Generator) -> str:
        kind = rng.random()
        if kind < 0.5:
            text = self._texts[rng.integers(len(self._texts))][:10]
        else:
            pool = string.digits if kind > 0.93 else string.ascii_lowercase + "aeiorstnl"
            text = "".join(pool[k] for k in rng.integers(len(pool), size=rng.integers(3, 8)))
        return (text.upper(), text.capitalize(), text.lower())[rng.choice(3, p=[0.5, 0.35, 0.15])]
