"""Draw the pages of a PDF, as a viewer shows them. Scripts and links in it are never followed."""

import logging
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from typing import Any

import pypdf
import pypdfium2 as pdfium

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.lines import Pixels
from flow.media.memory import check_memory, out_of_memory
from flow.media.metadata import document_date
from flow.media.pictures import as_stream, check_size
from flow.media.sources import GuardedFile, OverLimit
from flow.media.stills.pdf.fonts import offer_fonts
from flow.media.stills.pdf.page import Page
from flow.times.dates import Dated, stated

_PIXELS_A_POINT = 2  # 144 to the inch, at which a footnote of 7 points is 14 pixels high
# A scanner may call each pixel a point, and a label may be an inch wide. Neither says much.
_SHORTEST_SIDE, _LONGEST_SIDE = 1200, 7000
_ONE_AT_A_TIME = threading.RLock()  # PDFium is not thread-safe, even across documents
_XFA = {
    pdfium.raw.FORMTYPE_XFA_FULL: (
        "an XFA form, of which only the placeholder pages are read; print it to a PDF to index it",
    ),
    pdfium.raw.FORMTYPE_XFA_FOREGROUND: ("an XFA form: what was typed into it may not be read",),
}

for _name in ("pypdf", "pypdfium2"):  # they remark on files that we read all the same
    logging.getLogger(_name).addHandler(logging.NullHandler())


class Pdf:
    """An open document. It has the interface of `Picture`."""

    def __init__(self, file: GuardedFile, limits: LimitSettings) -> None:
        self._file, self._limits = file, limits
        with self._reading():
            offer_fonts()
            self._document = pdfium.PdfDocument(as_stream(file))
            self._document.init_forms()  # or what was typed into a form is not drawn
            self.warnings: tuple[str, ...] = _XFA.get(self._document.get_formtype(), ())
            self.pages = len(self._document)
        if self.pages > (most := limits.max_pages):
            self.close()
            raise OverLimit(f"{file.url}: has more pages than limits.max_pages ({most:,})")

    def size(self, page: int = 0) -> tuple[int, int]:
        """Width and height of a page as it is drawn."""
        with self._reading():
            units = self._document.get_page_size(page)
            scale = _scale(units, self._unit(page))
        width, height = (math.ceil(side * scale) for side in units)
        check_size(self._file.url, (width, height), self._limits, "max_pixels")
        return width, height

    def date(self) -> Dated | None:
        """When the document says that it was made."""
        with self._reading():
            made = self._document.get_metadata_value("CreationDate")
        return stated(made, "container", may_be_short=True) or document_date(self._file)

    def read(self, page: int) -> Pixels:
        """Draw a page."""
        with self.page(page) as sheet:
            return sheet.draw()

    @contextmanager
    def page(self, number: int) -> Iterator[Page]:
        """Open a page. No other thread can use any PDF meanwhile."""
        size = self.size(number)
        with self._reading():
            sheet = self._document[number]
        with _ONE_AT_A_TIME, closing(sheet):
            yield Page(sheet, number, size)
        self._file.check()

    def close(self) -> None:
        with _ONE_AT_A_TIME:
            self._document.close()

    def _unit(self, page: int) -> float:
        """The points in a unit of a page. Plans and posters set it, and PDFium ignores it."""
        with suppress(Exception):  # PDFium draws many a file that pypdf cannot parse
            if 0 < (unit := float(self._pages[page].user_unit)) < math.inf:
                return unit
        return 1.0

    @cached_property
    def _pages(self) -> Sequence[Any]:
        with suppress(Exception):
            return list(pypdf.PdfReader(as_stream(self._file)).pages)
        return []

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


def _scale(units: tuple[float, float], unit: float) -> float:
    longest = max(*units, 1)
    return min(max(_PIXELS_A_POINT * unit, _SHORTEST_SIDE / longest), _LONGEST_SIDE / longest)
