"""Small files that ask for more than the limits allow."""

import struct
import zlib


def png_header(width, height):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    return (
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT" + zlib.compress(bytes(999))) + chunk(b"IEND")
    )


def oversized(form):
    """The content of each file, by a name that starts with the limit that it is past."""
    gif, jpeg = bytearray(form("plain.gif").read_bytes()), bytearray(form("grey.jpg").read_bytes())
    gif[6:10] = b"\xff" * 4
    size_at = jpeg.index(b"\xff\xc0") + 5
    jpeg[size_at : size_at + 4] = struct.pack(">HH", 60_000, 60_000)
    tags = [(256, 1), (257, 1), (258, 8), (262, 1), (273, 0), (279, 1)]
    page = b"\6\0" + b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags)
    pages = (page + struct.pack("<I", 8 + n * (len(page) + 4)) for n in range(1, 50_000))
    return {
        "max_pixels.png": png_header(100_000, 100_000),
        "max_pixels.gif": gif,
        "max_pixels.jpg": jpeg,
        "max_pages.tif": b"II*\0\x08\0\0\0" + b"".join(pages) + page + bytes(4),
        "max_frame_pixels.y4m": b"YUV4MPEG2 W16000 H16000 F25:1 C420\nFRAME\n" + bytes(99),
    }
