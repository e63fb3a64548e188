"""Generate a 720p programme whose text and times are known: one file a kind, and all joined."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from benchmarks.video.scenes import HEIGHT, RATE, WIDTH, Studio, Truth

SHARES = {"captions": 0.4, "slides": 0.2, "ticker": 0.1, "pans": 0.2, "empty": 0.1}
"""Each kind's share of the programme's length."""

_ENCODER = {"preset": "veryfast", "crf": "23", "threads": "1"}


def generate(
    data: Path, folder: Path, seconds: int, seed: int, pictures: str
) -> dict[str, tuple[Path, list[Truth]]]:
    """The file and truth of each kind, and last of the whole "programme". Files are kept."""
    folder = folder / f"programme-{seconds}-{seed}-{pictures}"
    folder.mkdir(parents=True, exist_ok=True)
    parts, whole, offset = {}, [], 0.0
    for number, (kind, share) in enumerate(SHARES.items()):
        video, labels = folder / f"{kind}.mp4", folder / f"{kind}.json"
        frames = round(seconds * share * RATE)
        if not labels.exists():
            studio = Studio(data, pictures, np.random.default_rng([seed, number]), frames)
            _write(video, studio, kind)
            labels.write_text(json.dumps([asdict(truth) for truth in studio.truths]))
        truths = [Truth(**fields) for fields in json.loads(labels.read_text())]
        parts[kind] = (video, truths)
        whole += [replace(t, start=t.start + offset, end=t.end + offset) for t in truths]
        offset += frames / RATE
    joined = folder / "programme.mp4"
    if not joined.exists():
        join([video for video, _ in parts.values()], joined)
    return parts | {"programme": (joined, whole)}


def join(videos: Sequence[Path], path: Path, seconds: float = np.inf) -> Path:
    """Copy videos that were encoded alike end to end, each up to `seconds`, without decoding."""
    unfinished = path.with_suffix(".part")
    with av.open(str(unfinished), "w", format="mp4") as output:
        stream, offset = None, 0
        for video in videos:
            with av.open(str(video)) as source:
                stream = stream or output.add_stream_from_template(source.streams.video[0])
                end = offset
                for packet in source.demux(video=0):
                    if packet.pts is None or packet.dts is None or packet.time_base is None:
                        continue
                    if packet.dts * packet.time_base >= seconds:
                        break
                    packet.pts, packet.dts = packet.pts + offset, packet.dts + offset
                    end = max(end, packet.pts + (packet.duration or 0))
                    packet.stream = stream
                    output.mux(packet)
                offset = end
    return unfinished.replace(path)


def duration(video: Path) -> float:
    """Seconds, by the header."""
    with av.open(str(video)) as container:
        return (container.duration or 0) / av.time_base


def _write(path: Path, studio: Studio, kind: str) -> None:
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=RATE, options=_ENCODER)
        stream.width, stream.height = WIDTH, HEIGHT
        for number, planes in zip(range(studio.frames), getattr(studio, kind)(), strict=False):
            frame = av.VideoFrame.from_ndarray(planes, "yuv420p")
            frame.pts, frame.time_base = number, Fraction(1, RATE)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
