"""Made-up phrases in several languages, and their pictures."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

import cv2
import numpy as np
import wordfreq
from PIL import Image, ImageDraw

from training.rendering.fonts import SIZE, Font, FontChoice, find_fonts

_LANGUAGES = {
    "en": 10,
    "de": 2,
    "fr": 2,
    "zh": 3,
    "ja": 1,
    "ko": 1,
    "ru": 1.5,
    "el": 0.4,
    "ar": 0.5,
    "he": 0.4,
}
_UNSPACED = ("zh", "ja")


@dataclass(frozen=True)
class Style:
    """How a run of captions looks."""

    font: Font
    size: float
    """Pixels to the em."""
    ink: tuple[int, int, int]
    edge: int
    """The width of an outline in the opposite colour."""
    box: int
    """The opacity of a box in that colour, up to 255."""

    def sprite(self, text: str, widest: float = np.inf) -> np.ndarray:
        """(height, width, 4) RGBA."""
        back = (15, 15, 30) if sum(self.ink) > 380 else (240, 240, 235)
        width = int(self.font.face.getlength(text)) + SIZE // 2
        sheet = Image.new("RGBA", (width, round(1.4 * SIZE)), (*back, self.box))
        ImageDraw.Draw(sheet).text(
            (SIZE // 4, 0.7 * SIZE), text, self.ink, self.font.face, "lm",
            stroke_width=self.edge, stroke_fill=back,
        )  # fmt: skip
        scale = min(self.size / SIZE, widest / width)
        method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        return cv2.resize(np.asarray(sheet), None, fx=scale, fy=scale, interpolation=method)


class Writer:
    """Makes up text in one language after another."""

    def __init__(self, fonts: Path) -> None:
        self._fonts = find_fonts(fonts)
        self._words = {
            language: [word for word in wordfreq.top_n_list(language, 6000) if word.isalpha()]
            for language in _LANGUAGES
        }
        self.begin(Random(0))

    def begin(self, rng: Random) -> None:
        """Start on a programme."""
        self._rng, (self._language,) = rng, rng.choices([*_LANGUAGES], [*_LANGUAGES.values()])
        sample = "".join(self._words[self._language][:40]) + "Aa0:"
        self._choice = FontChoice([font for font in self._fonts if font.lists(sample)])

    def style(self, size: float, edged: bool = True) -> Style:
        """A random one of a given size."""
        rng = self._rng
        ink = rng.choice([(255, 255, 255)] * 4 + [(225, 225, 225), (250, 230, 60), (15, 15, 40)])
        edge, box = (
            rng.choice([(2, 0), (3, 0), (1, 0), (0, 0), (0, 170), (0, 255)]) if edged else (0, 0)
        )
        return Style(self._choice.pick(rng, "A") or self._choice.fonts[0], size, ink, edge, box)

    def phrase(self, least: int, most: int) -> str:
        """Some words, now and then with a number among them."""
        rng, words = self._rng, self._words[self._language]
        chosen = [
            words[int(len(words) * rng.random() ** 2)] for _ in range(rng.randint(least, most))
        ]
        if rng.random() < 0.15:
            chosen.insert(rng.randint(0, len(chosen)), str(rng.randrange(10 ** rng.randint(1, 4))))
        text = ("" if self._language in _UNSPACED else " ").join(chosen)
        return rng.choice([str.capitalize, str.capitalize, str.upper, str.title])(text)

    def code(self) -> str:
        """A number plate, an address on the web, some initials or a number."""
        rng, word = self._rng, self._rng.choice(self._words["en"])
        letters = "".join(rng.choices("ABCDEFGHJKLMNPRSTVWXZ", k=5))
        number = rng.randrange(10, 100)
        forms = f"{letters[:2]}{number} {letters[2:]}", f"www.{word}.com/{number}", letters[:3]
        return rng.choice([*forms, letters[:2], str(number), word.title()])
