"""Random captions, and laying them over frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

from flow.readers.shared.fonts import PILLOW, load_font

WIDTH, HEIGHT = 1280, 720

Planes = NDArray[np.uint8]
"""(HEIGHT * 3 // 2, WIDTH) one frame in YUV 4:2:0."""

_FONTS = (
    PILLOW, "DejaVuSans", "DejaVuSans-Bold", "DejaVuSans-Oblique", "DejaVuSansMono", "DejaVuSerif",
    "DejaVuSerif-Bold", "STIXGeneral", "STIXGeneralBol", "STIXGeneralItalic", "cmr10", "cmss10",
)  # fmt: skip
_SIZES = (24, 57)  # pixels
_MARGIN = 80
_OUTLINE = 2
_DARK, _LIGHT, _GREY = 16, 235, 128


@dataclass(frozen=True)
class Caption:
    """One appearance of some text, in seconds."""

    film: str
    text: str
    start: float
    end: float
    box: Sequence[int]
    """Left, top, right and bottom, in pixels."""


def vocabulary(data: Path) -> list[str]:
    """The words of Street View Text's train lexicons, commonest first: names of shops and goods."""
    lexicons = ElementTree.parse(data / "svt" / "train.xml").iter("lex")
    words = [w for lex in lexicons for w in (lex.text or "").split(",") if len(w) >= 3]
    unique, counts = np.unique(words, return_counts=True)
    return unique[np.argsort(-counts, kind="stable")].tolist()


class Lettering:
    """Up to four outlined words, of a random typeface, size, place, tilt, blur and polarity."""

    def __init__(self, random: Generator, words: Sequence[str]) -> None:
        weights = 1 / (np.arange(len(words)) + 10)  # Zipf and Mandelbrot's law
        chosen = random.choice(len(words), random.integers(2, 5), False, weights / weights.sum())
        case = (str.upper, str.lower, str.title)[random.integers(3)]
        parts = [case(words[number]) for number in chosen]
        font = load_font(str(random.choice(_FONTS)), int(random.integers(*_SIZES)))
        while len(parts) > 1 and font.getlength(" ".join(parts)) > WIDTH - _MARGIN:
            parts.pop()
        self.text = " ".join(parts)
        room = max(WIDTH - _MARGIN - font.getlength(self.text), 0) / 2
        centre = (WIDTH / 2 + random.uniform(-room, room), random.uniform(100, HEIGHT - 100))
        tilt, blur = random.uniform(-6, 6), ImageFilter.GaussianBlur(random.uniform(0, 1.2))

        def mask(outline: int) -> Image.Image:
            drawn = Image.new("L", (WIDTH, HEIGHT))
            ImageDraw.Draw(drawn).text(centre, self.text, 255, font, "mm", stroke_width=outline)
            return drawn.rotate(tilt, Image.Resampling.BILINEAR, center=centre).filter(blur)

        outlined = mask(_OUTLINE)
        self.box = [side // 2 * 2 for side in outlined.getbbox()]  # whole samples of colour
        self._cover, letters = (np.asarray(m.crop(self.box)) / 255 for m in (outlined, mask(0)))
        ink, edge = random.permutation([_DARK, _LIGHT])
        self._brightness = edge + (ink - edge) * letters

    def over(self, planes: Planes) -> Planes:
        """A copy of a frame, with the words on it."""
        titled = planes.copy()
        left, top, right, bottom = self.box
        behind = titled[top:bottom, left:right]
        behind[:] = behind + (self._brightness - behind) * self._cover
        colours = titled[HEIGHT:].reshape(2, HEIGHT // 2, WIDTH // 2)
        behind = colours[:, top // 2 : bottom // 2, left // 2 : right // 2]
        behind[:] = behind + (float(_GREY) - behind) * self._cover[::2, ::2]
        return titled
