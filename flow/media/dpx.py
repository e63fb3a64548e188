"""DPX, in which film is scanned frame by frame. FFmpeg decodes the pixels."""

import struct

from PIL import ExifTags, Image

from flow.errors import SourceError
from flow.lines import Pixels
from flow.media.deferred import Deferred
from flow.media.sources import GuardedFile

DPX_SIGNATURES = (b"SDPX", b"XPDS")

_CREATED, _IMAGE, _HEADER_END = slice(136, 155), 768, 780  # offsets, from SMPTE 268M
_EXIF_ORIENTATIONS = dict(enumerate((1, 2, 4, 3, 5, 6, 8, 7)))


def open_dpx(file: GuardedFile) -> Image.Image:
    """Read the header of a file that has one of the signatures."""
    head = file.head(_HEADER_END)
    order = ">" if head.startswith(DPX_SIGNATURES[0]) else "<"
    orientation, _, width, height = struct.unpack_from(f"{order}HHII", head, _IMAGE)
    if not width or not height:
        raise SourceError(f"{file.url}: the DPX header is damaged")
    image = Deferred("DPX", (width, height), lambda: _decode(file))
    image.getexif()[ExifTags.Base.Orientation] = _EXIF_ORIENTATIONS.get(orientation, 1)
    created = head[_CREATED].decode("latin-1")  # "2019:03:14:10:11:12", and a zone in any form
    image.info["Creation Time"] = f"{created[:10]} {created[11:]}"
    return image


def _decode(file: GuardedFile) -> Pixels:
    import av

    decoder = av.CodecContext.create("dpx", "r")
    (frame,) = decoder.decode(av.Packet(file.head(file.size)))
    assert isinstance(frame, av.VideoFrame)
    return frame.to_ndarray(format="rgb24").astype("uint8", copy=False)
