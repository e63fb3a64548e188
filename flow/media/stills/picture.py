"""Decode what Pillow reads, page by page, as a viewer shows it."""

import itertools
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np
from PIL import ExifTags, Image

from flow.config.limits import LimitSettings
from flow.lines import Pixels
from flow.media.colour import load_rgb, to_rgb
from flow.media.metadata import picture_date
from flow.media.names import RAW, extension
from flow.media.orientation import Orientation
from flow.media.pictures import check_size, decoding
from flow.media.repairs import jpeg_with_end_marker, widen_planes
from flow.media.sources import GuardedFile, OverLimit
from flow.times.dates import Dated

_REDUCED_COPY = 1  # the bit of TIFF's NewSubfileType that marks a thumbnail
_SMALLEST_PREVIEW = 600  # pixels on the longer side


class Picture:
    """An open picture, all of whose pages are within the limits."""

    def __init__(self, file: GuardedFile, image: Image.Image, limits: LimitSettings) -> None:
        self._file, self._image, self._limits = file, image, limits
        with decoding(file, limits):
            self._frames = self._list_pages()
        self.pages = len(self._frames)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a user should know of how little is read."""
        image = self._image
        is_preview = extension(self._file.url) in RAW and image.format != "RAW"
        if is_preview and max(image.size) < _SMALLEST_PREVIEW:
            return (f"only its preview of {image.width} x {image.height} pixels is read",)
        is_film = image.format == "JXL" and getattr(image, "is_animated", False)
        return ("only one frame of a JPEG XL animation is read",) if is_film else ()

    def date(self) -> Dated | None:
        """When it or its sidecar says that it was taken. Ask last: this may decode the picture."""
        image = self._image
        if image.format == "JXL" and b"Exif" in self._file.head(self._file.size):
            with decoding(self._file, self._limits, image.width * image.height):
                image.load()  # its decoder gives the metadata only with the pixels
        with decoding(self._file, self._limits):
            return picture_date(self._file, image, _exif(image, ExifTags.IFD.Exif))

    def close(self) -> None:
        self._image.close()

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


def _tags(image: Image.Image) -> Any:
    return getattr(image, "tag_v2", {})


def _exif(image: Image.Image, *sections: int) -> Mapping[int, Any]:
    try:
        # Not the PNG plugin's own method, which decodes the whole picture to look behind it.
        exif = Image.Image.getexif(image)
        return ChainMap(exif, *map(exif.get_ifd, sections))
    except MemoryError:
        raise
    except Exception:  # viewers show a picture whose metadata is broken
        return {}


def _orientation(image: Image.Image) -> Orientation:
    if image.format in ("TIFF", "JXL", "RAW"):  # their decoders turn them
        return Orientation()
    return Orientation.from_exif(_exif(image).get(ExifTags.Base.Orientation))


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
