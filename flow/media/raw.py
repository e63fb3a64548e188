"""A camera's raw file, by the largest JPEG that the camera put inside it.

Every maker hides that in another place, and each new model may move it. So it is found by its
signature, which needs no table of cameras.
"""

import io
import re
from collections.abc import Iterator
from contextlib import suppress

from PIL import ExifTags, Image

from flow.errors import SourceError
from flow.media.sources import GuardedFile

_JPEG = re.compile(rb"\xff\xd8\xff[\xc0-\xfe]")
_TIFF = re.compile(rb"II\*\0|MM\0\*")
_BLOCK_BYTES = 2**22
_HEADER_BYTES = 2**20
_FRAMES = (0xC0, 0xC1, 0xC2)  # not the lossless kind, in which the sensor's own data is kept
_SCAN = 0xDA


def open_preview(file: GuardedFile) -> Image.Image:
    """The preview, with the raw file's orientation and dates where it has none of its own."""
    pixels, start = max(((_pixels(file, at), at) for at in _signatures(file)), default=(0, 0))
    file.check()
    if not pixels:
        raise SourceError(f"{file.url}: the raw file holds no JPEG preview, or is damaged")
    file.seek(start)
    image = Image.open(io.BytesIO(file.read(4 * pixels + _HEADER_BYTES)), formats=("JPEG",))
    own = image.getexif()
    for tag, value in _camera_tags(file.head(_HEADER_BYTES)).items():
        own.setdefault(tag, value)
    return image


def _signatures(file: GuardedFile) -> Iterator[int]:
    for first in range(0, file.size, _BLOCK_BYTES):
        file.seek(first)
        yield from [first + found.start() for found in _JPEG.finditer(file.read(_BLOCK_BYTES + 3))]


def _pixels(file: GuardedFile, start: int) -> int:
    """The size of the JPEG that starts here; 0 if these bytes only look like the start of one."""
    place, pixels = start + 2, 0
    while file.seek(place) >= 0 and len(segment := file.read(10)) == 10 and segment[0] == 0xFF:
        if segment[1] == _SCAN:
            return pixels
        if segment[1] in _FRAMES and segment[4] == 8:
            pixels = int.from_bytes(segment[5:7]) * int.from_bytes(segment[7:9])
        place += 2 + int.from_bytes(segment[2:4])
    return 0


def _camera_tags(head: bytes) -> dict[int, object]:
    """Most raw files are a TIFF, some under another signature, and Canon's hold one early on."""
    if head[:2] in (b"II", b"MM"):
        head = head[:2] + (b"*\0" if head[:2] == b"II" else b"\0*") + head[4:]
    with suppress(Exception):  # viewers show a picture whose metadata is broken
        if found := _TIFF.search(head):
            exif, base = Image.Exif(), ExifTags.Base
            exif.load(head[found.start() :])
            tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
            wanted = (base.Orientation, base.DateTimeOriginal, base.DateTime)
            return {tag: tags[tag] for tag in wanted if tag in tags}
    return {}
