"""Typefaces that every installation has: matplotlib's and Pillow's own."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageFont

PILLOW = "Pillow"
"""Stands for Pillow's built-in face, Aileron."""


@cache
def load_font(name: str, size: int) -> ImageFont.FreeTypeFont:
    """One of matplotlib's faces, by its file's stem, found without importing matplotlib."""
    if name == PILLOW:
        font = ImageFont.load_default(size)
        assert isinstance(font, ImageFont.FreeTypeFont)
        return font
    package = find_spec("matplotlib")
    assert package and package.origin
    path = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{name}.ttf"
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)
