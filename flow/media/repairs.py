"""Pictures that every viewer shows and Pillow refuses or misreads."""

import io
import struct
from typing import Any

from PIL import ExifTags, Image

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_NEEDED_CHUNKS = (b"tRNS", b"acTL", b"fcTL", b"fdAT", b"eXIf")  # besides the critical ones
_MID_GREY = ((128,), (128, 128, 128))


def png_without_metadata(data: bytes) -> bytes:
    """Drop comments and colour profiles, which editors leave with wrong checksums."""
    kept, place = [PNG_SIGNATURE], len(PNG_SIGNATURE)
    while place + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, place)
        if not kind.isalpha() or kind == b"IEND":
            break
        if kind[:1].isupper() or kind in _NEEDED_CHUNKS:
            kept.append(data[place : place + length + 12])
        place += length + 12
    return b"".join(kept)


def widen_planes(page: Any) -> None:
    """Pillow takes the planes of an uncompressed TIFF for 8-bit, and makes stripes of 16."""
    tags = page.tag_v2
    is_planar = tags.get(ExifTags.Base.PlanarConfiguration) == 2 and len(page.getbands()) > 1
    if is_planar and 16 in tags.get(ExifTags.Base.BitsPerSample, ()):
        depth = ";16B" if tags.prefix == b"MM" else ";16L"
        page.tile = [
            tile._replace(args=(tile.args[0] + depth, *tile.args[1:]))
            if tile.codec_name == "raw"
            else tile
            for tile in page.tile
        ]


def jpeg_with_end_marker(data: bytes) -> Image.Image | None:
    """Load a JPEG that lacks its last bytes, as some cameras write; None if it lacks more."""
    image = Image.open(io.BytesIO(data + b"\xff\xd9"), formats=("JPEG",))
    if image.info.get("progressive") or image.mode == "CMYK":  # what these lack cannot be seen
        return None
    image.load()
    # libjpeg leaves mid-grey whatever it was not given.
    corner = image.crop((0, image.height - 1, 1, image.height)).tobytes()
    return None if tuple(corner) in _MID_GREY else image
