"""A camera's raw file, by the largest JPEG that the camera put inside it, or else developed.

Every maker hides that JPEG in another place, and each new model may move it. So it is found by
its signature, which needs no table of cameras.
"""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from PIL import ExifTags, Image

from flow.errors import SourceError
from flow.lines import Pixels
from flow.media.deferred import Deferred
from flow.media.metadata import EXIF_DATES
from flow.media.sources import GuardedFile

_JPEG = re.compile(rb"\xff\xd8\xff[\xc0-\xfe]")
_TIFF = re.compile(rb"II\*\0|MM\0\*")
_BLOCK_BYTES = 2**22
_HEADER_BYTES = 2**20
_FRAMES = (0xC0, 0xC1, 0xC2)  # not the lossless kind, in which the sensor's own data is kept
_SCAN = 0xDA
_ENOUGH_PIXELS = 1_500_000  # of a preview
_MOST_WHOLE_PIXELS = 8_000_000  # of a sensor
_QUARTER_TURN = 4  # a bit of LibRaw's `flip`
_WANTED_TAGS = (ExifTags.Base.Orientation, *chain(*EXIF_DATES))


def open_raw(file: GuardedFile) -> Image.Image:
    """The picture, with the raw file's orientation and dates where it has none of its own."""
    pixels, start = max(((_pixels(file, at), at) for at in _signatures(file)), default=(0, 0))
    file.check()
    image = _developed(file, pixels) if pixels < _ENOUGH_PIXELS else None
    if image is None:
        if not pixels:
            raise SourceError(
                f"{file.url}: the raw file has no JPEG preview, and is damaged or from a camera "
                "that LibRaw does not know"
            )
        file.seek(start)
        image = Image.open(io.BytesIO(file.read(4 * pixels + _HEADER_BYTES)), formats=("JPEG",))
    own = image.getexif()
    for tag, value in _camera_tags(file.head(_HEADER_BYTES)).items():
        own.setdefault(tag, value)
    return image


def _developed(file: GuardedFile, preview_pixels: int) -> Image.Image | None:
    """The sensor's own data, if LibRaw knows the camera and that shows more than the preview."""
    import rawpy

    try:
        raw = rawpy.imread(io.BytesIO(file.head(file.size)))
        sizes = raw.sizes
    except rawpy.LibRawError:
        return None
    # Half the size needs no guessing of the colours that each photosite lacks, and is far quicker.
    is_halved = sizes.width * sizes.height > _MOST_WHOLE_PIXELS
    size = tuple((side + is_halved) >> is_halved for side in (sizes.width, sizes.height))
    width, height = size[::-1] if sizes.flip & _QUARTER_TURN else size
    if width * height < 2 * preview_pixels:
        raw.close()
        return None

    def develop() -> Pixels:
        with raw:
            return raw.postprocess(half_size=is_halved, use_camera_wb=True)

    return Deferred("RAW", (width, height), develop)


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
    """Read the wanted EXIF tags from the start of a raw file.

    Most raw files are a TIFF, some under another signature. Canon's CR3 holds two TIFF headers.
    """
    if head[:2] in (b"II", b"MM"):
        head = head[:2] + (b"*\0" if head[:2] == b"II" else b"\0*") + head[4:]
    tags: dict[int, object] = {}
    for found in islice(_TIFF.finditer(head), 2 if head[4:8] == b"ftyp" else 1):
        with suppress(Exception):  # viewers show a picture whose metadata is broken
            exif = Image.Exif()
            exif.load(head[found.start() :])
            tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif), **tags}
    return {tag: tags[tag] for tag in _WANTED_TAGS if tag in tags}
