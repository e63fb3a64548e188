"""One small picture in each form that people keep stills in, with its word at CENTRE."""

import io
import struct

import av
import numpy as np
import tifffile
from PIL import ExifTags, Image, ImageOps, PngImagePlugin

from tests.media.video_forms import CENTRE, SIZE, Clip, encode
from tests.media_factory import draw_picture

_UNDO = {  # what a camera stores, for each EXIF orientation
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_90,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_270,
}


def card(word):
    return draw_picture({word: CENTRE}, SIZE)


def saved(mode="RGB", **options):
    return lambda path, word: card(word).convert(mode).save(path, **options)


def turned(orientation):
    def write(path, word):
        exif = Image.Exif()
        exif[ExifTags.Base.Orientation] = orientation
        picture = card(word).transpose(_UNDO[orientation]) if orientation > 1 else card(word)
        picture.save(path, exif=exif)

    return write


def deep(white, kind=np.uint16):
    def write(path, word):
        Image.fromarray((np.asarray(card(word).convert("L")) / 255 * white).astype(kind)).save(path)

    return write


def on_transparency(ink, mode="RGBA"):
    def write(path, word):
        picture = Image.new("RGB", SIZE, ink)  # so the word is in the alpha channel alone
        picture.putalpha(ImageOps.invert(card(word).convert("L")))
        (picture.quantize() if mode == "P" else picture.convert(mode)).save(path)

    return write


def fax(path, word):
    half = card(word).resize((SIZE[0], SIZE[1] // 2)).convert("1", dither=Image.Dither.NONE)
    half.save(path, compression="group4", dpi=(200, 100))


def with_preview(path, word):
    card(word).save(path, "MPO", save_all=True, append_images=[card("PREVIEW")])


def without_end_marker(path, word):
    card(word).save(path)
    path.write_bytes(path.read_bytes()[:-2])


def with_long_history(path, word):
    notes = PngImagePlugin.PngInfo()
    notes.add_itxt("XML:com.adobe.xmp", "<edit/>" * 500_000, zip=True)
    card(word).save(path, pnginfo=notes)


def with_wrong_checksum(path, word):
    card(word).save(path, dpi=(72, 72))
    path.write_bytes(path.read_bytes().replace(b"pHYs\0", b"pHYs\1"))


def with_unused_alpha(path, word):
    picture = card(word)
    picture.putalpha(0)
    picture.save(path)


def planar(path, word):
    planes = np.asarray(card(word)).transpose(2, 0, 1).astype(np.uint16) * 257
    tifffile.imwrite(path, planes, photometric="rgb", planarconfig="separate")


def heic(path, word):
    """No encoder of HEIC is at hand, so wrap one frame of HEVC in the format's boxes."""
    alone = {"x265-params": "log-level=none:pools=none:bframes=0"}  # or its time is left unset
    movie = encode(Clip(word, "libx265", options=alone, numbers=(30,)), "frame.mp4")
    with av.open(io.BytesIO(movie)) as container:
        settings = container.streams.video[0].codec_context.extradata
        frame = bytes(next(container.demux()))

    def box(kind, *parts):
        return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)

    plain = bytes(4)  # version 0, no flags
    start = box(b"ftyp", b"heic", plain, b"mif1heic")
    item = box(b"infe", b"\2\0\0\0", struct.pack(">HH4sx", 1, 0, b"hvc1"))
    size = box(b"ispe", plain, struct.pack(">II", *SIZE))
    links = box(b"ipma", plain, struct.pack(">IHBBB", 1, 1, 2, 0x81, 2))

    def meta(offset):
        return box(
            b"meta",
            plain,
            box(b"hdlr", plain, plain, b"pict", bytes(13)),
            box(b"pitm", plain, b"\0\1"),
            box(b"iloc", plain, struct.pack(">BxHHHHII", 0x44, 1, 1, 0, 1, offset, len(frame))),
            box(b"iinf", plain, b"\0\1", item),
            box(b"iprp", box(b"ipco", box(b"hvcC", settings), size), links),
        )

    path.write_bytes(start + meta(len(start + meta(0)) + 8) + box(b"mdat", frame))


STILLS = {
    "cmyk.jpg": ("ANCHOR", saved("CMYK")),
    "progressive.JPEG": ("BAMBOO", saved(progressive=True)),
    "grey.jpg": ("CACTUS", saved("L")),
    "preview.jpg": ("DRAGON", with_preview),
    "no-end-marker.jpg": ("MARBLE", without_end_marker),
    "long-history.png": ("NEEDLE", with_long_history),
    "wrong-checksum.png": ("PENCIL", with_wrong_checksum),
    "unused-alpha.tga": ("RIBBON", with_unused_alpha),
    "palette.png": ("ENGINE", saved("P")),
    "16-bit.png": ("FOSSIL", deep(65535)),
    "12-bit.tif": ("GOBLET", deep(4095)),
    "float.tif": ("HELMET", deep(1, np.float32)),
    "dark-on-clear.png": ("ISLAND", on_transparency("black")),
    "light-on-clear.png": ("JACKET", on_transparency("white")),
    "grey-on-clear.png": ("KETTLE", on_transparency("grey", "LA")),
    "palette-on-clear.png": ("LIZARD", on_transparency("white", "P")),
    "light-on-clear.webp": ("MAGNET", on_transparency("white")),
    "lzw.tiff": ("NAPKIN", saved(compression="tiff_lzw")),
    "16-bit-planes.tif": ("SPIDER", planar),
    "lab.tif": ("OYSTER", saved("LAB")),
    "fax.tif": ("PUZZLE", fax),
    "plain.webp": ("RABBIT", saved()),
    "plain.avif": ("SADDLE", saved(speed=10, max_threads=1)),
    "plain.bmp": ("TUNNEL", saved()),
    "plain.gif": ("VELVET", saved("P")),
    "plain.jp2": ("WIZARD", saved()),
    "plain.tga": ("YOGURT", saved()),
    "plain.heic": ("ZIPPER", heic),
    "really-png.mp4": ("BUTTER", saved(format="PNG")),
    "no-extension": ("CANYON", saved(format="JPEG")),
    "turned.tif": ("DESERT", turned(6)),
    "turned.png": ("FINGER", turned(8)),
    "turned.webp": ("GUITAR", turned(5)),
    "turned.avif": ("HUNTER", turned(6)),
} | {
    f"orientation-{number}.jpg": (word, turned(number))
    for number, word in enumerate(
        ("MONDAY", "PEPPER", "ROCKET", "SILVER", "TOMATO", "WINTER", "BRIDGE", "COFFEE"), 1
    )
}
