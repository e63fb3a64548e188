"""Pictures, videos and evidence with known text."""

from fractions import Fraction

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from flow.lines import MAX_COST, TOP_K, Evidence
from flow.text.alphabet import fold


def draw_picture(texts, size=(480, 160), height=36, ink="black", paper="white", font=None):
    """`texts` is one string, centred, or a dict from each string to the x, y of its centre."""
    picture = Image.new("RGB", size, paper)
    face = ImageFont.truetype(font, height) if font else ImageFont.load_default(height)
    places = {texts: (size[0] / 2, size[1] / 2)} if isinstance(texts, str) else texts
    for text, centre in places.items():
        ImageDraw.Draw(picture).text(centre, text, ink, face, anchor="mm")
    return picture


def write_video(path, captions, seconds, size=(480, 160), rate=10, codec="libx264"):
    """`captions` is a list of (texts as for draw_picture, start, end), shown one at a time."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=rate)
        stream.width, stream.height = size
        stream.pix_fmt = "yuv420p"
        for number in range(round(seconds * rate)):
            shown = next((t for t, start, end in captions if start <= number / rate < end), "")
            frame = av.VideoFrame.from_image(draw_picture(shown, size, ink="white", paper="navy"))
            frame.pts, frame.time_base = number, Fraction(1, rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def evidence_for(text):
    """The evidence of a recogniser that is sure of `text`: characters between blanks."""
    codes = [ord(character) for character in fold(text)]
    count = 2 * len(codes) + 1
    classes = np.zeros((count, TOP_K), np.uint32)
    costs = np.full((count, TOP_K), MAX_COST, np.uint8)
    blank = np.zeros(count, np.uint8)
    classes[1::2, 0], costs[1::2, 0], blank[1::2] = codes, 0, MAX_COST
    return Evidence(classes, costs, blank, ((np.arange(count) + 0.5) / count).astype(np.float32))
