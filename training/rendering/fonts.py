"""The fonts in a folder: what each can draw, and a fair choice among them."""

import logging
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from random import Random

from fontTools.ttLib import TTFont
from PIL import ImageFont, features

SIZE = 36
"""Pixels to the em at which text is drawn."""


class Font:
    """One face."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with TTFont(path, lazy=True, fontNumber=0) as tables:
            self.family: str = tables["name"].getBestFamilyName()
            self.weight: int = tables["OS/2"].usWeightClass if "OS/2" in tables else 400
            self.slanted = bool(tables["head"].macStyle & 2)
            self._codes = frozenset(tables.getBestCmap() or ())
        self._inked: dict[str, bool] = {" ": True}

    @cached_property
    def face(self) -> ImageFont.FreeTypeFont:
        return ImageFont.truetype(self.path, SIZE, layout_engine=ImageFont.Layout.RAQM)

    def lists(self, text: str) -> bool:
        """Whether the font claims every character."""
        return all(ord(character) in self._codes for character in text)

    def draws(self, text: str) -> bool:
        """Whether every character leaves ink: some fonts list glyphs that are empty."""
        for character in text:
            if character not in self._inked:
                box = self.face.getbbox(character) if self.lists(character) else (0, 0, 0, 0)
                self._inked[character] = box[3] > box[1]
        return all(self._inked[character] for character in text)


def find_fonts(folder: Path, pattern: str = "*.[ot]t[fc]") -> list[Font]:
    """Every font under a folder, by default TrueType and OpenType, in a fixed order."""
    if not features.check("raqm"):
        raise RuntimeError("Pillow cannot shape text here: install libfribidi0 for its raqm layout")
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    return [Font(path) for path in sorted(folder.rglob(pattern)) if not path.is_symlink()]


def more_fonts(packages: Path) -> list[Font]:
    """Those of the packages, and those of the further ones that are unpacked in more/."""
    more = packages / "more"
    return find_fonts(packages / "usr/share") + find_fonts(more) + find_fonts(more, "*.woff")


class FontChoice:
    """Draws fonts so that neither a large family nor a large collection crowds out the rest.

    With an `evenness` of 1, a family's number of faces makes no difference.
    """

    def __init__(self, fonts: Sequence[Font], evenness: float = 0.65) -> None:
        self.fonts = list(fonts)
        faces = Counter(font.family for font in fonts)
        families = Counter(folder for folder, _ in {(f.path.parent, f.family) for f in fonts})
        self._weights = list(
            accumulate(
                faces[font.family] ** -evenness
                * families[font.path.parent] ** -0.3
                * (1.6 if font.weight >= 600 else 0.4 if font.weight < 400 else 1)  # as on signs
                * (0.4 if font.slanted else 1)
                for font in fonts
            )
        )

    def pick(self, rng: Random, text: str) -> Font | None:
        """A font that draws the text, if a few tries find one."""
        tries = rng.choices(self.fonts, cum_weights=self._weights, k=12)
        return next((font for font in tries if font.draws(text)), None)
