"""Draw the pages of a PDF, as a viewer shows them. Scripts and links in it are never followed."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pypdfium2 as pdfium

from flow.config.limits import LimitSettings
from flow.dates import Dated, stated
from flow.errors import SourceError
from flow.lines import Pixels
from flow.media.memory import check_memory, out_of_memory
from flow.media.metadata import document_date
from flow.media.pictures import as_stream, check_size
from flow.media.sources import GuardedFile, OverLimit

_PIXELS_A_POINT = 2  # 144 to the inch, at which a footnote of 7 points is 14 pixels high
# A scanner may call each pixel a point, and a label may be an inch wide. Neither says much.
_SHORTEST_SIDE, _LONGEST_SIDE = 1200, 7000
_ONE_AT_A_TIME = threading.RLock()  # PDFium is not thread-safe, even across documents


class Pdf:
    """An open document. It has the interface of `Picture`."""

    warnings = ()

    def __init__(self, file: GuardedFile, limits: LimitSettings) -> None:
        self._file, self._limits = file, limits
        with self._reading():
            self._document = pdfium.PdfDocument(as_stream(file))
            self._document.init_forms()  # or what was typed into a form is not drawn
            self.pages = len(self._document)
        if self.pages > (most := limits.max_pages):
            self.close()
            raise OverLimit(f"{file.url}: has more pages than limits.max_pages ({most:,})")

    def size(self, page: int = 0) -> tuple[int, int]:
        """Width and height of a page as it is drawn."""
        with self._reading():
            points = self._document.get_page_size(page)
        width, height = (math.ceil(side * _scale(points)) for side in points)
        check_size(self._file.url, (width, height), self._limits, "max_pixels")
        return width, height

    def date(self) -> Dated | None:
        """When the document says that it was made."""
        with self._reading():
            made = self._document.get_metadata_value("CreationDate")
        return stated(made, "container", may_be_short=True) or document_date(self._file)

    def read(self, page: int) -> Pixels:
        """Draw a page."""
        self.size(page)
        with self._reading():
            sheet = self._document[page]
            bitmap = sheet.render(_scale(sheet.get_size()), rev_byteorder=True)
            pixels = np.array(bitmap.to_numpy()[:, :, :3])
            bitmap.close()
            sheet.close()
        return pixels

    def close(self) -> None:
        with _ONE_AT_A_TIME:
            self._document.close()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        url = self._file.url
        try:
            with _ONE_AT_A_TIME:
                yield
        except MemoryError:
            raise out_of_memory(url) from None
        except (pdfium.PdfiumError, ValueError) as error:
            self._file.check()
            check_memory(url)
            is_locked = getattr(error, "err_code", None) == pdfium.raw.FPDF_ERR_PASSWORD
            why = "it needs a password" if is_locked else "it is damaged, or has no pages"
            raise SourceError(f"{url}: cannot read the PDF: {why}") from error
        self._file.check()


def _scale(points: tuple[float, float]) -> float:
    longest = max(*points, 1)
    return min(max(_PIXELS_A_POINT, _SHORTEST_SIDE / longest), _LONGEST_SIDE / longest)
