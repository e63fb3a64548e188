"""Decode stills, page by page, as a viewer shows them."""

import itertools
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import cv2
import numpy as np
from PIL import ExifTags, Image

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.lines import Pixels
from flow.media.colour import load_rgb, to_rgb
from flow.media.orientation import Orientation
from flow.media.pictures import check_size, decoding, open_picture
from flow.media.repairs import jpeg_with_end_marker, widen_planes
from flow.media.sources import GuardedFile, OverLimit

_REDUCED_COPY = 1  # the bit of TIFF's NewSubfileType that marks a thumbnail


def read_pages(url: str | os.PathLike[str], limits: LimitSettings) -> Iterator[Pixels]:
    """Every page of a still. Most formats have one."""
    with _open_still(os.fspath(url), limits) as still:
        for page in range(still.pages):
            yield still.read(page)


def read_page(url: str | os.PathLike[str], page: int, limits: LimitSettings) -> Pixels:
    """One page of a still, counted from 0."""
    with _open_still(os.fspath(url), limits) as still:
        if not 0 <= page < still.pages:
            raise SourceError(f"{url}: has no page {page + 1}, only {still.pages}")
        return still.read(page)


class Still:
    """An open still, all of whose pages are within the limits."""

    def __init__(self, file: GuardedFile, image: Image.Image, limits: LimitSettings) -> None:
        self._file, self._image, self._limits = file, image, limits
        with decoding(file, limits):
            self._frames = self._list_pages()
        self.pages = len(self._frames)

    def size(self) -> tuple[int, int]:
        """Width and height of the first page as it is shown, from the header alone."""
        with decoding(self._file, self._limits):
            self._image.seek(self._frames[0])
            return _orientation(self._image).size(*_square_size(self._image))

    def read(self, page: int) -> Pixels:
        """Decode a page. Pillow's copy is dropped with the last, so pages come in order."""
        image = self._image
        with decoding(self._file, self._limits):
            image.seek(self._frames[page])
        with decoding(self._file, self._limits, image.width * image.height):
            orientation, size = _orientation(image), _square_size(image)
            pixels = self._load()
            if page == self.pages - 1:
                image.close()
            if image.format == "TIFF" and pixels.shape[1::-1] != size:
                pixels = np.asarray(cv2.resize(pixels, size))
            return orientation.upright(pixels)

    def _load(self) -> Pixels:
        if self._image.format == "TIFF":
            widen_planes(self._image)
        try:
            return load_rgb(self._image)
        except OSError:
            if self._image.format != "JPEG":
                raise
            mended = jpeg_with_end_marker(self._file.head(self._file.size))
            if mended is None:
                raise
            return to_rgb(mended)

    def _list_pages(self) -> list[int]:
        """Pillow's frame number for each page. Those of a JPEG are previews and depth maps."""
        image, url, most = self._image, self._file.url, self._limits.max_pages
        if image.format not in ("TIFF", "HEIF"):
            check_size(url, image.size, self._limits, "max_pixels")
            return [image.tell()]
        pages = []
        for frame in itertools.count():
            try:
                image.seek(frame)
            except EOFError:
                break
            check_size(url, _square_size(image), self._limits, "max_pixels")
            if not _tags(image).get(ExifTags.Base.NewSubfileType, 0) & _REDUCED_COPY:
                pages.append(frame)
            if len(pages) > most or frame > 2 * most + 16:
                raise OverLimit(f"{url}: has more pages than limits.max_pages ({most:,})")
        return pages or [0]


@contextmanager
def _open_still(url: str, limits: LimitSettings) -> Iterator[Still]:
    with closing(GuardedFile(url)) as file:
        image = open_picture(file, limits)
        if image is None:
            reason = "not a picture in a known format" if file.size else "the file is empty"
            raise SourceError(f"{url}: {reason}")
        with closing(image):
            yield Still(file, image, limits)


def _tags(image: Image.Image) -> Any:
    return getattr(image, "tag_v2", {})


def _orientation(image: Image.Image) -> Orientation:
    if image.format == "TIFF":  # Pillow turns these itself
        return Orientation()
    try:
        # Not the PNG plugin's own method, which decodes the whole picture to look behind it.
        return Orientation.from_exif(Image.Image.getexif(image).get(ExifTags.Base.Orientation))
    except MemoryError:
        raise
    except Exception:  # viewers show a picture whose metadata is broken
        return Orientation()


def _square_size(image: Image.Image) -> tuple[int, int]:
    """The size with square pixels: a fax has half as many rows to the inch as columns."""
    tags = _tags(image)
    across, down = (float(tags.get(tag, 0)) for tag in (282, 283))  # XResolution, YResolution
    if not (across > 0 and down > 0 and 1.2 < max(across, down) / min(across, down) < 5):
        return image.size
    if Orientation.from_exif(tags.get(ExifTags.Base.Orientation)).transpose:
        across, down = down, across
    finest = max(across, down)
    return round(image.width * finest / across), round(image.height * finest / down)
