"""The characters of a page's text layer, each with its place."""

import ctypes
import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pypdfium2 as pdfium
from numpy.typing import NDArray
from pypdfium2 import raw

from flow.numeric.ragged import Numbers

UNKNOWN = "\ufffd"
"""Stands for a glyph of which the file does not say what it means."""

NOTHING, BREAK, SPACE = range(3)

_MEANINGLESS = re.compile(
    "[\0-\x08\x0e-\x1f\x7f-\x9f\ud800-\uf8ff\ufffe\uffff\U000f0000-\U0010ffff]"
)
_LINE_END_HYPHENS = (0x2, 0xAD, 0xFFFE)
_UNPAINTED = (raw.FPDF_TEXTRENDERMODE_INVISIBLE, raw.FPDF_TEXTRENDERMODE_CLIP)


class Font(NamedTuple):
    """One font of a document."""

    name: str
    length: int
    """Bytes of an embedded font; 0 for another."""

    @property
    def is_embedded(self) -> bool:
        return self.length > 0


class Span(NamedTuple):
    """One text object: some characters that are drawn together, in one font."""

    handle: Any
    font: Font
    is_painted: bool
    stride: complex
    """The way along its baseline, as x + iy in pixels, and as long as its type is high."""


@dataclass(frozen=True, eq=False)
class Letters:
    """What a page's text objects hold, spaces aside, in the order of the file."""

    text: str
    boxes: NDArray[np.float64]
    """(letters, 4) left, top, right and bottom in pixels, of the room that each takes."""
    after: NDArray[np.int64]
    """What comes before each: NOTHING, a BREAK of the line as PDFium guesses it, or a SPACE."""
    span: Numbers
    """Which of the spans each is in."""
    spans: list[Span]


def read_letters(page: pdfium.PdfPage, to_pixels: NDArray[np.float64], number: int) -> Letters:
    """Read the text layer of page `number`. `to_pixels` is the (2, 3) map to its pixels."""
    layer, box = page.get_textpage(), raw.FS_RECTF()
    handle, spans, fonts = layer.raw, list[Span](), dict[int, Font]()
    codes, rows, numbers, after = list[int](), list[tuple[float, ...]](), {}, NOTHING
    for n in range(layer.count_chars()):
        code = raw.FPDFText_GetUnicode(handle, n)
        if 0xDC00 <= code < 0xE000 and codes and 0xD800 <= codes[-1] < 0xDC00:
            codes[-1] = 0x10000 + (codes[-1] - 0xD800 << 10) + code - 0xDC00
        elif code <= 0x3000 and chr(code).isspace():
            after = max(after, BREAK if chr(code) in "\r\n" else SPACE)
        elif owner := raw.FPDFText_GetTextObject(handle, n):
            if (address := ctypes.addressof(owner.contents)) not in numbers:
                numbers[address] = len(spans)
                spans.append(_span(handle, n, owner, to_pixels, fonts, number))
            is_hyphen = code in _LINE_END_HYPHENS and (code > 2 or raw.FPDFText_IsHyphen(handle, n))
            codes.append(ord("-") if is_hyphen else min(code, 0x10FFFF))
            raw.FPDFText_GetLooseCharBox(handle, n, box)
            rows.append((box.left, box.top, box.right, box.bottom, numbers[address], after))
            after = NOTHING
    layer.close()
    table = np.nan_to_num(np.array(rows, np.float64).reshape(-1, 6))
    corners = table[:, :4].reshape(-1, 2, 2) @ to_pixels[:, :2].T + to_pixels[:, 2]
    boxes = np.c_[corners.min(axis=1), corners.max(axis=1)]
    text = _MEANINGLESS.sub(UNKNOWN, "".join(map(chr, codes)))
    return Letters(text, boxes, table[:, 5].astype(np.int64), table[:, 4].astype(np.int64), spans)


def _span(
    layer: Any,
    n: int,
    owner: Any,
    to_pixels: NDArray[np.float64],
    fonts: dict[int, Font],
    page: int,
) -> Span:
    font, matrix = raw.FPDFTextObj_GetFont(owner), raw.FS_MATRIX()
    if (address := ctypes.addressof(font.contents)) not in fonts:
        fonts[address] = _font(font, f"{page}:{address}")
    raw.FPDFText_GetMatrix(layer, n, matrix)
    (a, b, _), (c, d, _) = to_pixels.tolist()
    along = complex(a * matrix.a + b * matrix.b, c * matrix.a + d * matrix.b)
    size = raw.FPDFText_GetFontSize(layer, n) * math.hypot(matrix.c, matrix.d) * math.hypot(a, c)
    stride = along / abs(along) * size if along and size and math.isfinite(abs(along) * size) else 1
    is_painted = raw.FPDFTextObj_GetTextRenderMode(owner) not in _UNPAINTED
    return Span(owner, fonts[address], is_painted, complex(stride))


def _font(font: Any, unique: str) -> Font:
    """Describe a font. A Type 3 font, whose glyphs are drawings, gets `unique` as its name."""
    name, length = ctypes.create_string_buffer(256), ctypes.c_size_t()
    raw.FPDFFont_GetBaseFontName(font, name, len(name))
    raw.FPDFFont_GetFontData(font, None, 0, length)
    is_embedded = raw.FPDFFont_GetIsEmbedded(font) == 1 or not name.value
    return Font(name.value.decode("latin-1") or unique, max(length.value, 1) * is_embedded)
