"""One open page of a PDF. All places are in the pixels in which it is drawn."""

import ctypes
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pypdfium2 as pdfium
from numpy.typing import NDArray
from pypdfium2 import raw

from flow.lines import Pixels
from flow.media.orientation import Box
from flow.media.stills.pdf.figures import figures
from flow.media.stills.pdf.letters import Letters, Span, read_letters


class Page:
    """One page of a PDF. It is valid only within `Pdf.page`."""

    def __init__(self, page: pdfium.PdfPage, number: int, size: tuple[int, int]) -> None:
        self._page, self._number, self.size = page, number, size

    @cached_property
    def letters(self) -> Letters:
        """Its text layer."""
        return read_letters(self._page, self._to_pixels, self._number)

    def figures(self) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The (figures, 4) boxes of all else that could show text, and which are pictures."""
        known = {ctypes.addressof(span.handle.contents) for span in self.letters.spans}
        found = list(figures(self._page, known))
        bounds = np.nan_to_num(np.array([figure.bounds for figure in found])).reshape(-1, 2, 2)
        corners = bounds @ self._to_pixels[:, :2].T + self._to_pixels[:, 2]
        is_picture = np.array([figure.is_picture for figure in found], bool)
        return np.c_[corners.min(axis=1), corners.max(axis=1)], is_picture

    def draw(self, box: Box | None = None, without: Iterable[Span] = (), shrink: int = 1) -> Pixels:
        """The page or a part of it, perhaps without some of its text, or so many times smaller."""
        left, top, right, bottom = (side // shrink for side in box or (0, 0, *self.size))
        bitmap = pdfium.PdfBitmap.new_native(
            max(right - left, 1), max(bottom - top, 1), raw.FPDFBitmap_BGR, rev_byteorder=True
        )
        bitmap.fill_rect((255, 255, 255, 255), 0, 0, bitmap.width, bitmap.height)
        width, height = (max(side // shrink, 1) for side in self.size)
        flags = raw.FPDF_ANNOT | raw.FPDF_REVERSE_BYTE_ORDER
        arguments = bitmap, self._page, -left, -top, width, height, 0, flags
        hidden = [span.handle for span in without]
        for handle in hidden:
            raw.FPDFPageObj_SetIsActive(handle, False)
        raw.FPDF_RenderPageBitmap(*arguments)
        for handle in hidden:
            raw.FPDFPageObj_SetIsActive(handle, True)
        if forms := self._page.formenv:
            raw.FPDF_FFLDraw(forms, *arguments)
        pixels = np.array(bitmap.to_numpy())
        bitmap.close()
        return pixels

    @cached_property
    def _to_pixels(self) -> NDArray[np.float64]:
        """The (2, 3) map from the page's own coordinates, whatever its crop and rotation."""
        (width, height), x, y, points = self.size, ctypes.c_double(), ctypes.c_double(), []
        corners = [(0, 0), (width, 0), (0, height)]
        for corner in corners:
            raw.FPDF_DeviceToPage(self._page, 0, 0, width, height, 0, *corner, x, y)
            points.append((x.value, y.value, 1))
        return np.linalg.lstsq(np.array(points), np.array(corners))[0].T
