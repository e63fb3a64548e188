"""Read one time slice of a video."""

import math
from dataclasses import replace

from flow.config import Settings
from flow.lines import Line
from flow.media.video import Video
from flow.stages.networks import Networks
from flow.stages.stills import read_picture
from flow.stages.video.stitch import stitch
from flow.timing import Timer


def read_slice(
    video: Video, start: float, end: float, networks: Networks, settings: Settings, timer: Timer
) -> list[Line]:
    """The lines that show from `start` to `end` seconds."""
    rate = settings.video.sample_rate
    samples: list[tuple[float, list[Line]]] = []
    due = start
    for frame in video.frames(start, end, rate):
        if frame.time >= due:
            due = (math.floor(frame.time * rate) + 1) / rate
            lines = read_picture(frame.pixels(), networks, settings, timer)
            samples.append((frame.time, [replace(line, at=frame.time) for line in lines]))
    times = [start, *(time for time, _ in samples[1:]), min(end, video.end_time or end)]
    return stitch(
        [
            [replace(line, start=times[n], end=times[n + 1]) for line in lines]
            for n, (_, lines) in enumerate(samples)
        ]
    )
