"""Draw clips frame by frame, and read them with the real networks."""

import math
from fractions import Fraction

import av
import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from flow.config import Settings
from flow.config.video import VideoSettings
from flow.media.video.file import Video
from flow.models.networks import load_networks
from flow.progress.timing import Timer
from flow.stages.engine import NetworkEngine
from flow.stages.video.slices import read_slice
from flow.stages.video.stitch import stitch
from flow.stages.video.texts.text import packed, unpacked

SIZE = (480, 200)


def write_clip(path, draw, times):
    """`draw(time)` gives the picture for each of `times`; a number means 10 frames a second."""
    times = np.arange(round(times * 10)) / 10 if np.isscalar(times) else times
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=10, options={"preset": "ultrafast"})
        stream.width, stream.height = draw(0).size
        stream.codec_context.gop_size = 25
        for time in times:
            frame = av.VideoFrame.from_image(draw(time))
            frame.pts, frame.time_base = round(time * 10), Fraction(1, 10)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def lettered(picture, text, centre, height=28, ink="white", outline=0):
    face = ImageFont.load_default(height)
    ImageDraw.Draw(picture).text(
        centre, text, ink, face, "mm", stroke_width=outline, stroke_fill="black"
    )
    return picture


def captioned(captions, background=None, centre=(240, 150), **style):
    """A `draw` for (text, start, end) over `background(time)`, or over navy."""

    def draw(time):
        picture = background(time) if background else Image.new("RGB", SIZE, "navy")
        for text, start, end in captions:
            if start <= time + 1e-6 < end:
                lettered(picture, text, centre, **style)
        return picture

    return draw


def scenery(size, grain=24, low=0, high=255, seed=0):
    """Coloured blotches, about `grain` pixels across."""
    shape = (size[1] // grain + 2, size[0] // grain + 2, 3)
    coarse = np.random.default_rng(seed).integers(low, high, shape, np.uint8)
    return Image.fromarray(cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC))


def panning(world, speed):
    """A `draw` of a camera that moves right by `speed` pixels a second."""
    return lambda time: world.crop((round(speed * time), 0, round(speed * time) + SIZE[0], SIZE[1]))


def watermarked(text, height, opacity):
    """A `draw` of a busy scene that moves behind white text, with an opacity of up to 255."""
    behind = panning(scenery((1500, 200), grain=9), 97)
    mark = lettered(Image.new("L", SIZE), text, (240, 100), height, ink=opacity)

    def draw(time):
        picture = behind(time)
        picture.paste("white", mask=mark)
        return picture

    return draw


def read_clip(path, borders=(), networks=None, **overrides):
    """The final lines, alternatives included, of a clip that is cut into units at `borders`.

    Blocks are short, so that short clips meet their borders.
    """
    settings = Settings(**{"video": VideoSettings(block_seconds=5)} | overrides)
    engine = NetworkEngine(networks or load_networks(settings.models), settings)
    texts = []
    for start, end in zip([0, *borders], [*borders, math.inf], strict=True):
        with Video(path, settings.limits) as video:
            texts += unpacked(
                *packed(read_slice(video, start, end, engine, settings.video, Timer()))
            )
            duration = video.duration()
    return stitch(texts, duration)


def showing(lines, text):
    """The lines whose best reading has the text, case and spaces aside."""
    wanted = text.lower().replace(" ", "")
    return [x for x in lines if not x.alternative and wanted in x.text.lower().replace(" ", "")]


def assert_shows(lines, captions, within=0.25):
    """Each of (text, start, end) is one line, at the right times."""
    for text in {text for text, _, _ in captions}:
        found = [(line.start, line.end) for line in showing(lines, text)]
        true = [(start, end) for other, start, end in captions if other == text]
        report = [(line.text, line.start, line.end) for line in lines]
        assert len(found) == len(true), (text, report)
        assert np.abs(np.subtract(found, true)).max() <= within, (text, report)
