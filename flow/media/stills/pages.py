"""Decode stills, page by page, as a viewer shows them."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING

import cv2
import numpy as np

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.lines import Pixels
from flow.media.names import extension
from flow.media.pictures import decoding, is_animation, open_picture
from flow.media.sources import GuardedFile
from flow.media.stills.picture import Picture

if TYPE_CHECKING:
    from flow.media.stills.pdf.document import Pdf

_PDF_SIGNATURE, _PDF_PREAMBLE = b"%PDF-", 1024  # viewers pass over so many bytes before it


def read_pages(url: str | os.PathLike[str], limits: LimitSettings) -> Iterator[Pixels]:
    """Every page of a still. Most formats have one."""
    with _open_still(os.fspath(url), limits) as still:
        for page in range(still.pages):
            yield still.read(page)


def read_page(
    url: str | os.PathLike[str], page: int, limits: LimitSettings, width: int | None = None
) -> Pixels:
    """One page of a still, counted from 0.

    `width` is that of its first page in a store, which an earlier version may have drawn at another
    size. The page is scaled to suit.
    """
    with _open_still(os.fspath(url), limits) as still:
        if not 0 <= page < still.pages:
            raise SourceError(f"{url}: has no page {page + 1}, only {still.pages}")
        scale = width / still.size()[0] if width else 1
        pixels = still.read(page)
    if scale == 1:
        return pixels
    return np.asarray(cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))


def open_still(file: GuardedFile, limits: LimitSettings, moving: bool) -> "Picture | Pdf | None":
    """The still in a file, if it is one. An animation counts only if `moving` says so."""
    image = open_picture(file, limits)
    if image is None:
        if _PDF_SIGNATURE not in file.head(_PDF_PREAMBLE if extension(file.url) == "pdf" else 8):
            return None
        from flow.media.stills.pdf.document import Pdf

        return Pdf(file, limits)
    with ExitStack() as unless_kept:
        unless_kept.callback(image.close)
        with decoding(file, limits):
            if not moving and is_animation(image):
                return None
        picture = Picture(file, image, limits)
        unless_kept.pop_all()
    return picture


@contextmanager
def _open_still(url: str, limits: LimitSettings) -> "Iterator[Picture | Pdf]":
    with closing(GuardedFile(url)) as file:
        if (still := open_still(file, limits, moving=True)) is None:
            reason = "not a picture in a known format" if file.size else "the file is empty"
            raise SourceError(f"{url}: {reason}")
        with closing(still):
            yield still
