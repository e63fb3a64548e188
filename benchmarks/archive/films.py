"""Hours of 720p footage with captions whose text, place and times are known.

Encoding every frame would take longer than indexing it. So each second of the footage is
encoded once without a caption, and each caption once over its own few seconds. A film is these
pieces, copied end to end in random scenes. Indexing remembers nothing from one scene to another, so
it pays for each in full; but accuracy is measured on only as many captions as are different.
"""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice
from pathlib import Path

import av
import numpy as np
from numpy.random import Generator

from benchmarks.archive.captions import HEIGHT, WIDTH, Caption, Lettering, Planes, vocabulary

RATE = 25
FOOTAGE = ("footage/dashcam.mp4", "footage/sport_nba.mp4", "video/bikes.mp4", "video/highway.mp4")

_FILM_FRAMES = 25_000
_CLIP_SECONDS = 12  # of each file, at most
_PLAIN_SECONDS = 4  # at most, before and after a caption's own
_CAPTION_SECONDS = (1.5, 4.5)
_TICK = Fraction(1, RATE)
# The quickest preset that keeps CABAC, B-frames and deblocking, and so costs a decoder as usual.
_ENCODING = {"preset": "superfast", "crf": "28", "threads": "1"}

Piece = list[tuple[bytes, int, int, bool]]
"""Packets that can be decoded alone: the bytes, pts, dts, and whether it is a key frame."""


@dataclass(frozen=True)
class _Take:
    """Some whole seconds of a clip, encoded with a caption that starts and ends inside them."""

    plain: list[Piece]
    """Each second of that clip."""
    seconds: range
    piece: Piece
    lettering: Lettering
    shown: range
    """Frames of the piece."""


class Studio:
    """Makes films from some files in `data` and so many different captions, and keeps them."""

    def __init__(self, data: Path, footage: Sequence[str], captions: int, work: Path) -> None:
        self._data, self._footage, self._captions = data, footage, captions
        self.folder = work / "-".join([*(Path(name).stem for name in footage), str(captions)])

    def films(self, frames: int, count: int = 0) -> tuple[list[Path], list[Caption]]:
        """Films of at least `frames` frames in all, and their captions. `count` is how many."""
        count = count or math.ceil(frames / _FILM_FRAMES)
        length = math.ceil(frames / count)
        (folder := self.folder / f"films-{length}").mkdir(parents=True, exist_ok=True)
        films, captions = [folder / f"film-{number:03}.mp4" for number in range(count)], []
        for number, film in enumerate(films):
            if not (truth := film.with_suffix(".json")).exists():
                shown = _write_film(film, length, self._takes, np.random.default_rng(number))
                truth.write_text(json.dumps([asdict(caption) for caption in shown]))
            captions += [Caption(**fields) for fields in json.loads(truth.read_text())]
        return films, captions

    @cached_property
    def _takes(self) -> list[_Take]:
        words, random, takes = vocabulary(self._data), np.random.default_rng(0), []
        shares = np.array_split(range(self._captions), len(self._footage))
        for name, share in zip(self._footage, shares, strict=True):
            if len(share):
                frames = _decode(self._data / name)
                plain = [_encode(frames[n : n + RATE]) for n in range(0, len(frames), RATE)]
                takes += [_take(frames, plain, Lettering(random, words), random) for _ in share]
        return takes


def count_frames(film: Path) -> int:
    """The frames that are really in a file."""
    with av.open(str(film)) as container:
        return sum(1 for packet in container.demux(video=0) if packet.size)


def _decode(path: Path) -> list[Planes]:
    """The first whole seconds of a file at 720p, counted at RATE whatever its own rate is."""
    with av.open(str(path)) as container:
        decoded = islice(container.decode(video=0), _CLIP_SECONDS * RATE)
        frames = [f.to_ndarray(width=WIDTH, height=HEIGHT, format="yuv420p") for f in decoded]
    return frames[: len(frames) // RATE * RATE]


def _take(
    frames: list[Planes], plain: list[Piece], lettering: Lettering, random: Generator
) -> _Take:
    length = round(random.uniform(*_CAPTION_SECONDS) * RATE)
    start = int(random.integers(len(frames) - length))
    seconds = range(start // RATE, math.ceil((start + length) / RATE))
    shown = range(start % RATE, start % RATE + length)
    own = enumerate(frames[seconds.start * RATE : seconds.stop * RATE])
    piece = _encode(lettering.over(planes) if n in shown else planes for n, planes in own)
    return _Take(plain, seconds, piece, lettering, shown)


def _encode(frames: Iterable[Planes]) -> Piece:
    codec = av.CodecContext.create("libx264", "w")
    codec.width, codec.height, codec.pix_fmt = WIDTH, HEIGHT, "yuv420p"
    codec.time_base, codec.framerate, codec.options = _TICK, 1 / _TICK, dict(_ENCODING)
    packets = []
    for number, planes in enumerate(frames):
        frame = av.VideoFrame.from_ndarray(planes, "yuv420p")
        frame.pts = number
        packets += codec.encode(frame)
    return [(bytes(p), p.pts, p.dts, p.is_keyframe) for p in [*packets, *codec.encode(None)]]


def _write_film(path: Path, frames: int, takes: list[_Take], random: Generator) -> list[Caption]:
    captions, written = [], 0
    with av.open(str(path), "w") as container:
        stream = container.add_mux_stream("h264", RATE, width=WIDTH, height=HEIGHT, time_base=_TICK)
        while written < frames:
            take = takes[random.integers(len(takes))]
            for piece in _scene(take, random):
                if piece is take.piece:
                    start, end = ((written + n) / RATE for n in (take.shown.start, take.shown.stop))
                    captions.append(
                        Caption(path.name, take.lettering.text, start, end, take.lettering.box)
                    )
                for data, pts, dts, is_keyframe in piece:
                    packet = av.Packet(data)
                    packet.stream, packet.time_base, packet.is_keyframe = stream, _TICK, is_keyframe
                    packet.pts, packet.dts, packet.duration = written + pts, written + dts, 1
                    container.mux(packet)
                written += len(piece)
    return captions


def _scene(take: _Take, random: Generator) -> Iterator[Piece]:
    """The footage runs on through the caption, which therefore does not come and go on a cut."""
    before, after = random.integers(1, _PLAIN_SECONDS + 1, 2)
    yield from take.plain[: take.seconds.start][-before:]
    yield take.piece
    yield from take.plain[take.seconds.stop :][:after]
