"""Fonts for the text of a PDF that embeds none, on a machine that may have none either.

PDFium has Latin fonts of its own. For other scripts it gets one from a package that we need anyway.
"""

import ctypes
from functools import cache
from typing import Any

import pypdfium2 as pdfium
from pypdfium2 import raw

from flow.text.fonts import CHINESE, bundled_font

_CHARSETS = (
    raw.FXFONT_GB2312_CHARSET,
    raw.FXFONT_CHINESEBIG5_CHARSET,
    raw.FXFONT_SHIFTJIS_CHARSET,
    raw.FXFONT_HANGEUL_CHARSET,
)
_OURS = 1  # the handle of the bundled font; PDFium's own handles are addresses


class Fonts(pdfium.PdfSysfontBase):
    """The machine's fonts, and the bundled one if they have nothing for Chinese or Japanese."""

    def MapFont(self, this: Any, weight: int, italic: int, charset: int, *rest: Any) -> int | None:
        found = super().MapFont(this, weight, italic, charset, *rest)
        return found or (_OURS if charset in _CHARSETS else None)

    def GetFontData(self, this: Any, font: int, table: int, buffer: Any, room: int) -> int:
        if font != _OURS:
            return int(super().GetFontData(this, font, table, buffer, room))
        data = b"" if table else _bundled()  # table 0 is the whole file
        if buffer and room >= len(data):
            ctypes.memmove(buffer, data, len(data))
        return len(data)

    def GetFaceName(self, this: Any, font: int, buffer: Any, room: int) -> int:
        return 0 if font == _OURS else int(super().GetFaceName(this, font, buffer, room))

    def GetFontCharset(self, this: Any, font: int) -> int:
        return _CHARSETS[0] if font == _OURS else int(super().GetFontCharset(this, font))

    def DeleteFont(self, this: Any, font: int) -> None:
        if font != _OURS:
            super().DeleteFont(this, font)


@cache
def offer_fonts() -> None:
    """Give PDFium our fonts, unless the program has chosen its own. Call it before a PDF opens."""
    if pdfium.PdfSysfontBase.SINGLETON is None:
        Fonts().setup()


@cache
def _bundled() -> bytes:
    return bundled_font(CHINESE).read_bytes()
