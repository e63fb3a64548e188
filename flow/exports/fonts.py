"""A font that can draw some text, if this machine has one."""

import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from PIL import ImageFont, features

from flow.text.fonts import CHINESE, LATIN, bundled_font


def plain_font(size: int) -> ImageFont.FreeTypeFont:
    """The font for our own words."""
    return _load(next(_paths()), size)


def font_for(text: str, size: int) -> ImageFont.FreeTypeFont | None:
    """The first font with all the characters; None if there is none, or it can't be shaped."""
    if any(map(_needs_shaping, text)) and not features.check("raqm"):
        return None
    codes = {ord(c) for c in text if unicodedata.category(c) != "Cf"}
    return next((_load(path, size) for path in _paths() if codes <= _codes(path)), None)


def _needs_shaping(character: str) -> bool:
    return unicodedata.bidirectional(character) in ("R", "AL", "NSM") or (
        unicodedata.category(character) == "Mc"
    )


def _paths() -> Iterator[str]:
    yield from (str(bundled_font(name)) for name in (LATIN, CHINESE))
    yield from _installed()


@cache
def _installed() -> list[str]:
    """The paths of the installed fonts, shortest name first, which puts plain faces first."""
    from matplotlib.font_manager import findSystemFonts

    def rank(path: str) -> tuple[int, str]:
        return len(Path(path).stem.removesuffix("-Regular")), path

    return sorted(findSystemFonts(), key=rank)


@cache
def _codes(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        face = FT2Font(path)
        return frozenset(face.get_charmap() if face.scalable else ())
    except (OSError, RuntimeError):  # a damaged font serves for nothing
        return frozenset()


@cache
def _load(path: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, size)
