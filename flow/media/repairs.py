"""Pictures that every viewer shows and Pillow refuses."""

import io
import struct

from PIL import Image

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


def jpeg_with_end_marker(data: bytes) -> Image.Image | None:
    """Load a JPEG that lacks its last bytes, as some cameras write; None if it lacks more."""
    image = Image.open(io.BytesIO(data + b"\xff\xd9"), formats=("JPEG",))
    if image.info.get("progressive") or image.mode == "CMYK":  # what these lack cannot be seen
        return None
    image.load()
    # libjpeg leaves mid-grey whatever it was not given.
    corner = image.crop((0, image.height - 1, 1, image.height)).tobytes()
    return None if tuple(corner) in _MID_GREY else image
