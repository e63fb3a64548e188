"""One small clip in each form that people keep video in.

Every clip lasts 3 s, shows its word from 1 s to 2 s, and carries each frame's number as a row of
faint blocks, so that a test can tell which frame it was given.
"""

import io
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

import av
import numpy as np
from PIL import Image

from tests.media_factory import draw_picture

SIZE = (320, 128)
CENTRE = (130, 48)
RATE = 25
FRAMES = 75
_BITS = 8

_QUICK = {
    "libx264": {"preset": "veryfast", "x264-params": "b-adapt=0:scenecut=0"},
    "libx265": {"preset": "ultrafast", "x265-params": "log-level=none:pools=none:keyint=20"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8"},
    "libvpx": {"deadline": "realtime"},
    "libsvtav1": {"preset": "11", "svtav1-params": "lp=1"},
    "mpeg2video": {"bf": "2", "qmax": "4"},
    "mpeg4": {"bf": "2", "qmax": "4"},
    "flv": {"qmax": "4"},
    "wmv2": {"qmax": "4"},
}


@dataclass(frozen=True)
class Clip:
    word: str
    codec: str = "libx264"
    pixel_format: str = "yuv420p"
    options: dict = field(default_factory=dict)
    muxer: str | None = None
    muxer_options: dict = field(default_factory=dict)
    first: int = 0
    """The first frame's timestamp, in frames."""
    numbers: tuple = tuple(range(FRAMES))
    """The frames that are kept."""
    size: tuple = SIZE
    squeeze: int = 1
    rotation: int = 0
    mirror: bool = False
    cover: bool = False
    sound: float = 0
    """Seconds of silence to go with it."""
    piped: bool = False


_VARIABLE = (0, 1, 2, 3, 4, 25, 26, 27, 28, 29, 50, 51, 60, 73, 74)
_INTERLACED = {"flags": "+ildct+ilme"}
_FAST_START = {"movflags": "faststart"}

CLIPS = {
    "h264.mp4": Clip("HARBOUR", muxer_options=_FAST_START),
    "h264.mov": Clip("MEADOW", sound=4),
    "h264.mkv": Clip("LANTERN", sound=4),
    "h264.avi": Clip("COMPASS"),
    "h264.ts": Clip("GRANITE", first=90_000),
    "clock-wraps.ts": Clip("LOBSTER", first=2**33 * RATE // 90_000 - 35),
    "h264.m2ts": Clip("JUNIPER"),
    "h264.flv": Clip("ORCHARD", sound=4),
    "bare.h264": Clip("PELICAN"),
    "open-gop.mp4": Clip("BISCUIT", options={"x264-params": "open-gop=1:b-adapt=0:scenecut=0"}),
    "refresh.ts": Clip("CHIMNEY", options={"x264-params": "intra-refresh=1:bframes=0"}),
    "hevc.mp4": Clip("THUNDER", "libx265"),
    "hevc-10-bit.ts": Clip("VOLCANO", "libx265", "yuv420p10le"),
    "vp9.webm": Clip("WHISTLE", "libvpx-vp9"),
    "no-duration.webm": Clip("KINGDOM", "libvpx", piped=True),
    "av1.mkv": Clip("DOLPHIN", "libsvtav1"),
    "mpeg2.mpg": Clip("FACTORY", "mpeg2video"),
    "mpeg2.mxf": Clip("BALCONY", "mpeg2video"),
    "interlaced.ts": Clip("MUSTARD", "mpeg2video", options=_INTERLACED),
    "interlaced.mp4": Clip("EMERALD", options=_INTERLACED),
    "mpeg4.avi": Clip("PYRAMID", "mpeg4"),
    "mjpeg.avi": Clip("SAWDUST", "mjpeg", "yuvj422p", {"qmax": "4"}),
    "prores.mov": Clip("TROMBONE", "prores", "yuv422p10le"),
    "rgb.mov": Clip("UNIFORM", "qtrle", "rgb24"),
    "sorenson.flv": Clip("WALNUT", "flv"),
    "windows.wmv": Clip("GIRAFFE", "wmv2"),
    "fragmented.mp4": Clip("NUTMEG", muxer_options={"movflags": "frag_keyframe+empty_moov"}),
    "late-start.mkv": Clip("OXYGEN", first=250),
    "late-start.mp4": Clip("QUARTZ", first=250),
    "edit-list.mp4": Clip("RHUBARB", numbers=tuple(range(-10, FRAMES))),
    "variable-rate.mp4": Clip("SPINACH", numbers=_VARIABLE),
    "variable-rate.mkv": Clip("TADPOLE", numbers=_VARIABLE),
    "anamorphic.mp4": Clip("VINEGAR", squeeze=2),
    "rotated-90.mp4": Clip("ZEPPELIN", rotation=90),
    "rotated-180.mov": Clip("ALMOND", rotation=180),
    "rotated-270-anamorphic.mp4": Clip("BUFFALO", rotation=270, squeeze=2),
    "mirrored.mp4": Clip("CRICKET", mirror=True),
    "cover-first.mkv": Clip("DIAMOND", cover=True),
    "cover-first.mp4": Clip("FLAMINGO", cover=True),
    "really-matroska.JPG": Clip("HAMMOCK", muxer="matroska"),
}


@cache
def _card(word):
    return draw_picture({word: CENTRE}, SIZE, ink="white", paper=(20, 30, 90))


def picture_of(word, number):
    """Frame `number` of a clip, as it should be shown."""
    picture = _card(word if RATE <= number < 2 * RATE else "").copy()
    step = SIZE[0] // _BITS
    for bit in range(_BITS):
        level = 90 if number >> bit & 1 else 30
        picture.paste((level,) * 3, (bit * step, 112, (bit + 1) * step, 128))
    return picture


def number_of(frame):
    """Which frame this is, by its blocks."""
    levels = frame.luma(_BITS * 5, 16)[15, 2::5]
    return sum(1 << bit for bit, level in enumerate(levels) if level > 60)


def encode(clip, name):
    """The bytes of a clip, in the container that the name's extension implies."""
    file = _Pipe() if clip.piped else io.BytesIO()
    file.name = name
    with av.open(file, "w", format=clip.muxer, options=clip.muxer_options) as container:
        _fill(container, clip)
    return file.getvalue()


def write_clip(path, clip):
    if clip.piped:
        path.write_bytes(encode(clip, path.name))
    else:
        with av.open(str(path), "w", format=clip.muxer, options=clip.muxer_options) as container:
            _fill(container, clip)
    return path


def write_joined(path, word, second_size=SIZE, second_first=0):
    """Two transport streams end to end, as `cat` joins them; the border is at 0.8 s."""
    head = Clip(word, numbers=tuple(range(20)), first=500)
    tail = Clip(word, numbers=tuple(range(20, FRAMES)), size=second_size, first=second_first)
    path.write_bytes(encode(head, path.name) + encode(tail, path.name))
    return path


class _Pipe(io.BytesIO):
    def seekable(self):
        return False


def _fill(container, clip):
    cover = container.add_stream("mjpeg", rate=RATE) if clip.cover else None
    stream = container.add_stream(clip.codec, rate=RATE)
    stream.options = {"g": "20", "threads": "1", **_QUICK.get(clip.codec, {}), **clip.options}
    stream.width, stream.height = _stored(clip, 0).size
    stream.pix_fmt = clip.pixel_format
    if clip.squeeze != 1:
        stream.codec_context.sample_aspect_ratio = Fraction(clip.squeeze)
    if clip.rotation or clip.mirror:
        stream.set_display_rotation(clip.rotation, hflip=clip.mirror)
    sound = container.add_stream("aac", rate=8000, layout="mono") if clip.sound else None
    if cover:
        cover.width, cover.height, cover.pix_fmt = 640, 640, "yuvj420p"
        container.mux(cover.encode(av.VideoFrame.from_image(draw_picture("COVER", (640, 640)))))
    for number in clip.numbers:
        frame = av.VideoFrame.from_image(_stored(clip, number))
        frame.pts, frame.time_base = clip.first + number, Fraction(1, RATE)
        container.mux(stream.encode(frame.reformat(format=clip.pixel_format, threads=1)))
    container.mux(stream.encode())
    if sound:
        samples = np.zeros((1, int(8000 * clip.sound)), np.float32)
        silence = av.AudioFrame.from_ndarray(samples, "fltp", "mono")
        silence.sample_rate, silence.pts = 8000, 1024  # after the encoder's lead-in
        container.mux(sound.encode(silence) + sound.encode())


def _stored(clip, number):
    picture = picture_of(clip.word, number).resize(clip.size)
    if clip.mirror:
        picture = picture.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    picture = picture.rotate(-clip.rotation, expand=True)
    return picture.resize((picture.width // clip.squeeze, picture.height))
