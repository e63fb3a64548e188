"""Where a page has anything that could show text, apart from its text layer."""

import ctypes
from collections.abc import Iterator, Set
from typing import Any, NamedTuple

import pypdfium2 as pdfium
from pypdfium2 import raw

_DEEPEST = 32  # forms within forms
_MOST_RULE_POINTS = 5  # of one rectangle
_MOST_PATH_POINTS = 2000
_UNDRAWN = (raw.FPDF_ANNOT_LINK, raw.FPDF_ANNOT_POPUP)


class Figure(NamedTuple):
    """A picture, a drawing, an annotation or a field of a form."""

    bounds: tuple[float, float, float, float]
    """Left, bottom, right and top, in the page's coordinates."""
    is_picture: bool = False


def figures(page: pdfium.PdfPage, known: Set[int]) -> Iterator[Figure]:
    """Yield what a page draws beside its text layer, except upright rules and plain rectangles.

    Those only make tables and backgrounds. Text counts too, unless the text layer has made its
    address `known`: a font may call it spaces.
    """
    objects = (raw.FPDFPage_GetObject(page, n) for n in range(raw.FPDFPage_CountObjects(page)))
    yield from _among(page.pdf, objects, known, pdfium.PdfMatrix(), 0)
    for n in range(raw.FPDFPage_GetAnnotCount(page)):
        if note := raw.FPDFPage_GetAnnot(page, n):
            is_drawn, box = raw.FPDFAnnot_GetSubtype(note) not in _UNDRAWN, raw.FS_RECTF()
            raw.FPDFAnnot_GetRect(note, box)
            raw.FPDFPage_CloseAnnot(note)
            if is_drawn:
                yield Figure((box.left, box.bottom, box.right, box.top))


def _among(
    document: pdfium.PdfDocument,
    objects: Iterator[Any],
    known: Set[int],
    to_page: pdfium.PdfMatrix,
    depth: int,
) -> Iterator[Figure]:
    sides = [ctypes.c_float() for _ in range(4)]
    for each in objects:
        kind = raw.FPDFPageObj_GetType(each)
        if kind == raw.FPDF_PAGEOBJ_TEXT and ctypes.addressof(each.contents) in known:
            continue
        if kind == raw.FPDF_PAGEOBJ_FORM and depth < _DEEPEST:
            raw.FPDFPageObj_GetMatrix(each, matrix := raw.FS_MATRIX())
            count, inner = raw.FPDFFormObj_CountObjects(each), pdfium.PdfMatrix.from_raw(matrix)
            members = iter([raw.FPDFFormObj_GetObject(each, n) for n in range(count)])
            yield from _among(document, members, known, inner.multiply(to_page), depth + 1)
        elif kind != raw.FPDF_PAGEOBJ_PATH or not _is_rules(each) or _is_tiled(document, each):
            raw.FPDFPageObj_GetBounds(each, *sides)
            bounds = to_page.on_rect(*(side.value for side in sides))
            if (
                kind != raw.FPDF_PAGEOBJ_TEXT
                or min(bounds[2] - bounds[0], bounds[3] - bounds[1]) > 1
            ):
                yield Figure(bounds, kind == raw.FPDF_PAGEOBJ_IMAGE)


def _is_rules(path: Any) -> bool:
    if (count := raw.FPDFPath_CountSegments(path)) > _MOST_PATH_POINTS:
        return False
    x, y, last, points = ctypes.c_float(), ctypes.c_float(), (0.0, 0.0), 0
    for segment in (raw.FPDFPath_GetPathSegment(path, n) for n in range(count)):
        kind = raw.FPDFPathSegment_GetType(segment)
        raw.FPDFPathSegment_GetPoint(segment, x, y)
        points = 1 if kind == raw.FPDF_SEGMENT_MOVETO else points + 1
        is_upright = kind == raw.FPDF_SEGMENT_LINETO and (x.value == last[0] or y.value == last[1])
        if points > _MOST_RULE_POINTS or (points > 1 and not is_upright):
            return False
        last = x.value, y.value
    return True


def _is_tiled(document: pdfium.PdfDocument, path: Any) -> bool:
    """Whether a path is filled with a pattern, which is how some programs place a picture."""
    if tile := raw.FPDFPageObj_GetRenderedFillPattern(document, path):
        raw.FPDFBitmap_Destroy(tile)
    return bool(tile)
