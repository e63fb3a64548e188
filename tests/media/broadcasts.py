"""Video with sound, in which both tell the time."""

from fractions import Fraction

import av
import numpy as np

from tests.media_factory import draw_picture

RATE, PITCH = 25, 300
"""Frames a second; and the hertz of the first second's note, which rises by as much each second."""


def write_broadcast(path, picture="mpeg2video", sound="mp2", seconds=6, captions=(), **options):
    """A bar along the top is two pixels long for each frame so far, within each six seconds."""
    aspect, date = options.pop("aspect", None), options.pop("date", None)
    with av.open(str(path), "w") as out:
        if date:
            out.metadata["creation_time"] = date
        video = out.add_stream(picture, RATE, {"g": "20", "bf": "2", "b": "400k", **options})
        video.width, video.height, video.pix_fmt = 320, 96, "yuv420p"
        if aspect:
            video.codec_context.sample_aspect_ratio = aspect
        audio, step = out.add_stream(sound, 48000, layout="stereo"), 48000 // RATE
        for number in range(seconds * RATE):
            text = next((t for t, start, end in captions if start <= number / RATE < end), "")
            pixels = np.array(draw_picture(text, (320, 96), ink="white", paper="black"))
            pixels[:16, : number % (6 * RATE) * 2] = 255
            frame = av.VideoFrame.from_ndarray(pixels)
            frame.pts, frame.time_base = number, Fraction(1, RATE)
            out.mux(video.encode(frame))
            times = np.arange(number * step, (number + 1) * step) / 48000
            note = np.sin(2 * np.pi * PITCH * (1 + number // RATE % 6) * times) / 2
            frame = av.AudioFrame.from_ndarray(np.float32([note, note]), "fltp", "stereo")
            frame.sample_rate, frame.pts, frame.time_base = 48000, number * step, Fraction(1, 48000)
            out.mux(audio.encode(frame))
        out.mux(video.encode())
        out.mux(audio.encode())
    return path
