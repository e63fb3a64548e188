"""When a picture or a document says that it was made."""

import io
import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from PIL import Image, IptcImagePlugin, PngImagePlugin
from PIL.ExifTags import IFD, Base

from flow.media.names import RAW, extension
from flow.media.sidecars import sidecar_date
from flow.media.sources import GuardedFile
from flow.media.xmp import DIGITISED, TAKEN, xmp_date
from flow.times.dates import Dated, stated

EXIF_DATES = (
    (Base.DateTimeOriginal, Base.OffsetTimeOriginal),
    (Base.DateTimeDigitized, Base.OffsetTimeDigitized),
    (Base.DateTime, Base.OffsetTime),
)
"""When a picture was taken, scanned and last edited, each with the tag of its time zone."""

_IPTC_DATES = (((2, 55), (2, 60)), ((2, 62), (2, 63)))  # taken and scanned: a day and a time
_SEARCHED_BYTES = 2**18  # at each end of a file
_XMP_IN_THE_OPEN = ("PSD", "GIF", "JPEG2000", "JXL")  # Pillow does not hand it over
_PACKET = re.compile(rb"<x:x[am]pmeta.*?(?:</x:x[am]pmeta>|\Z)", re.DOTALL)
_PNG_METADATA = re.compile(rb"tEXt|iTXt|zTXt|eXIf")


def picture_date(file: GuardedFile, image: Image.Image, exif: Mapping[int, Any]) -> Dated | None:
    """The most telling of the dates that a picture and its sidecar state."""
    return next(filter(None, _picture_dates(file, image, exif)), None)


def document_date(file: GuardedFile) -> Dated | None:
    """The date in a PDF's own XMP, which its pictures may have too, or else in its sidecar."""
    own = b"".join(packet for packet in _packets(file) if b"ns.adobe.com/pdf/" in packet)
    return xmp_date(own, DIGITISED) or sidecar_date(file.url, file.warnings.append)


def _picture_dates(
    file: GuardedFile, image: Image.Image, exif: Mapping[int, Any]
) -> Iterator[Dated | None]:
    """Yield a picture's dates, best first: taken, scanned, noted in a sidecar, and edited."""
    info = dict(image.info)
    if image.format == "PNG" and not exif.get(Base.DateTimeOriginal):
        info = _png_trailer(file) | info
        exif = ChainMap(_png_exif(info), dict(exif))
    yield _exif_date(exif, *EXIF_DATES[0])
    xmp = info.get("xmp") or b""
    if not xmp and (image.format in _XMP_IN_THE_OPEN or extension(file.url) in RAW):
        xmp = b"".join(_packets(file))
    xmp, iptc = xmp if isinstance(xmp, bytes | str) else b"", _iptc(image)
    yield xmp_date(xmp, TAKEN)
    yield _iptc_date(iptc, *_IPTC_DATES[0])
    yield _exif_date(exif, *EXIF_DATES[1])
    yield xmp_date(xmp, DIGITISED)
    yield _iptc_date(iptc, *_IPTC_DATES[1])
    yield stated(info.get("Creation Time"), "container")
    yield sidecar_date(file.url, file.warnings.append)
    yield _exif_date(exif, *EXIF_DATES[2])


def _exif_date(exif: Mapping[int, Any], moment: int, zone: int) -> Dated | None:
    text = str(exif.get(moment, "")).strip("\0 ")
    return stated(f"{text}{exif.get(zone, '')}", "exif") or stated(text, "exif")


def _iptc(image: Image.Image) -> Mapping[tuple[int, int], Any]:
    with suppress(Exception):  # viewers show a picture whose metadata is broken
        return IptcImagePlugin.getiptcinfo(image) or {}  # type: ignore[arg-type]
    return {}


def _iptc_date(iptc: Mapping[tuple[int, int], Any], *tags: tuple[int, int]) -> Dated | None:
    values = (iptc.get(tag) for tag in tags)
    day, time = (value.decode("latin-1") if isinstance(value, bytes) else "" for value in values)
    known = re.sub(r"^(\d{4}(?:\d\d)??)(?:00)+$", r"\1", day)  # it writes 00 for what is not known
    return stated(day + time, "iptc") or stated(known, "iptc", may_be_short=True)


def _packets(file: GuardedFile) -> list[bytes]:
    """The XMP packets near either end of a file."""
    ends = [file.head(_SEARCHED_BYTES), _tail(file) if file.size > _SEARCHED_BYTES else b""]
    return [packet for end in ends for packet in _PACKET.findall(end)]


def _png_trailer(file: GuardedFile) -> dict[Any, Any]:
    """The metadata that follows a PNG's pixels, which Pillow reaches only by decoding them."""
    tail = _tail(file)
    chunks = PngImagePlugin.PngStream(stream := io.BytesIO(tail))
    for found in _PNG_METADATA.finditer(tail, 4):
        with suppress(Exception):  # the pixels may spell a chunk's name by chance
            length = int.from_bytes(tail[found.start() - 4 : found.start()])
            chunks.call(found[0], stream.seek(found.end()), length)
    return dict(chunks.im_info)


def _png_exif(info: Mapping[Any, Any]) -> dict[int, Any]:
    """Read a PNG's EXIF dates from their own chunk, or from ImageMagick's or ExifTool's text."""
    tags: dict[int, Any] = {
        tag: info.get(f"exif:{tag.name}") for pair in EXIF_DATES for tag in pair
    }
    with suppress(Exception):  # viewers show a picture whose metadata is broken
        holder = Image.Image()
        holder.info = dict(info)
        exif = holder.getexif()
        tags |= {tag: v for tag, v in {**exif, **exif.get_ifd(IFD.Exif)}.items() if tag in tags}
    return {tag: value for tag, value in tags.items() if value}


def _tail(file: GuardedFile) -> bytes:
    file.seek(max(file.size - _SEARCHED_BYTES, 0))
    return file.read()
