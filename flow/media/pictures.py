"""Open stills and animations as Pillow's images."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from PIL import Image, PngImagePlugin, UnidentifiedImageError

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.media.dpx import DPX_SIGNATURES, open_dpx
from flow.media.memory import check_memory, out_of_memory
from flow.media.names import RAW, extension
from flow.media.raw import open_raw
from flow.media.repairs import PNG_SIGNATURE, png_without_metadata
from flow.media.sources import GuardedFile, OverLimit, cause

# Not all that Pillow knows: it hands EPS to Ghostscript, and takes MPEG video for a picture.
_COMMON = ("JPEG", "PNG", "GIF", "BMP", "PPM")
_OTHERS = ("TIFF", "WEBP", "AVIF", "HEIF", "JPEG2000", "PSD", "QOI")
_WITHOUT_SIGNATURE = {"tga": "TGA", "pcx": "PCX"}
_ANIMATIONS = ("GIF", "PNG", "WEBP", "AVIF")
_STREAMS_OF_JPEGS = ("mjpg", "mjpeg")
_MATROSKA = b"\x1a\x45\xdf\xa3"
_MOVIES = (b"ftypisom", b"ftypmp41", b"ftypmp42", b"ftypqt  ")
_JPEG_XL_SIGNATURES = (b"\xff\x0a", b"\0\0\0\x0cJXL ")
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

# Photoshop's history can run to megabytes. Pillow's cap on all of a file's text still holds.
PngImagePlugin.MAX_TEXT_CHUNK = PngImagePlugin.MAX_TEXT_MEMORY


def open_picture(file: GuardedFile, limits: LimitSettings) -> Image.Image | None:
    """Read a picture's header; None if the file is not a picture."""
    ending = extension(file.url)
    if ending in _STREAMS_OF_JPEGS:
        return None
    # Pillow's own limit is below a phone's photo. It still guards what is allocated on opening.
    if Image.MAX_IMAGE_PIXELS is not None:
        Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, limits.max_pixels // 2 + 1)
    head = file.head(12)
    if head.startswith(_MATROSKA) or head[4:] in _MOVIES:  # spares loading every plugin
        return None
    stream = as_stream(file)
    with decoding(file, limits, _canvas_pixels(file)):
        image = _identify(stream, _COMMON)
        if image is None and ending in RAW:
            image = open_raw(file)
        if image is None and head.startswith(DPX_SIGNATURES):
            image = open_dpx(file)
        if image is None and head.startswith(_JPEG_XL_SIGNATURES):
            image = _open_jpeg_xl(file, stream)
        if image is None and head.startswith(PNG_SIGNATURE):
            image = _identify(io.BytesIO(png_without_metadata(file.head(file.size))), ("PNG",))
        if image is None:
            _load_plugins()
            by_name = [_WITHOUT_SIGNATURE[ending]] if ending in _WITHOUT_SIGNATURE else []
            image = _identify(stream, (*_OTHERS, *by_name))
    if image is None and head.startswith(_TIFF_SIGNATURES):
        raise SourceError(f"{file.url}: a damaged TIFF, or one with an unusual kind of sample")
    return image


def as_stream(file: GuardedFile) -> Any:
    """A guarded file with the whole of Python's file interface, which some libraries use."""
    return io.BufferedReader(_Stream(file))


def is_animation(image: Image.Image) -> bool:
    """Whether a picture's frames follow each other in time, rather than being pages or layers."""
    return image.format in _ANIMATIONS and getattr(image, "is_animated", False)


def check_size(url: str, size: tuple[int, int], limits: LimitSettings, setting: str) -> None:
    """Refuse a picture or a frame that has more pixels than the named limit."""
    most = getattr(limits, setting)
    if size[0] * size[1] > most:
        raise OverLimit(
            f"{url}: {size[0]} x {size[1]} pixels is more than limits.{setting} ({most:,})"
        )


@contextmanager
def decoding(file: GuardedFile, limits: LimitSettings, pixels: int = 0) -> Iterator[None]:
    """Turn whatever Pillow raises, on a picture of so many pixels, into a SourceError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about odd metadata, and about sizes that we check
            yield
    except SourceError:
        file.check()
        raise
    except Image.DecompressionBombError:
        most = limits.max_pixels
        raise OverLimit(f"{file.url}: has more pixels than limits.max_pixels ({most:,})") from None
    except MemoryError:
        raise out_of_memory(file.url) from None
    except Exception as error:  # damage surfaces as anything from SyntaxError to struct.error
        file.check()
        check_memory(file.url, min(pixels, limits.max_pixels))
        raise SourceError(f"{file.url}: cannot decode the picture: {cause(error)}") from error
    file.check()


def _canvas_pixels(file: GuardedFile) -> int:
    """The number of pixels that a WebP file's header states; 0 for any other file.

    WebP's decoder allocates the whole picture as it opens, so the size must be checked first.
    """
    head = file.head(30)
    if len(head) < 30 or head[8:12] != b"WEBP":
        return 0
    if head[12:16] == b"VP8X":
        width, height = (int.from_bytes(head[at : at + 3], "little") for at in (24, 27))
    elif head[12:16] == b"VP8L":
        height, width = divmod(int.from_bytes(head[21:25], "little") % 2**28, 2**14)
    else:
        width, height = (int.from_bytes(head[at : at + 2], "little") % 2**14 for at in (26, 28))
    return (width + 1) * (height + 1)


def _identify(stream: Any, formats: tuple[str, ...]) -> Image.Image | None:
    try:
        return Image.open(stream, formats=formats)
    except UnidentifiedImageError:
        return None


def _open_jpeg_xl(file: GuardedFile, stream: Any) -> Image.Image:
    try:
        from pylibjxl.pillow_plugin import JxlImageFile
    except ImportError as error:  # it has no wheels for ARM Linux, and is left out there
        raise SourceError(f"{file.url}: JPEG XL needs the package pylibjxl ({error})") from error
    stream.seek(0)
    return JxlImageFile(stream)


@cache
def _load_plugins() -> None:
    """Import Pillow's other formats. This is put off, since it takes longer than a JPEG does."""
    import pillow_heif

    Image.init()
    pillow_heif.register_heif_opener(thumbnails=False, depth_images=False, aux_images=False)


class _Stream(io.RawIOBase):
    def __init__(self, file: GuardedFile) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def fileno(self) -> int:
        """Give libtiff a descriptor, or it would be handed the whole file again for every page."""
        return self._file.descriptor()

    def readall(self) -> bytes:
        return self._file.read()

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)
