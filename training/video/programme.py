"""One generated programme: its frames, and the truth about any reading of them."""

import json
from collections import Counter
from pathlib import Path
from random import Random

import av
import cv2
import numpy as np
from rapidfuzz.distance import Indel
from rapidfuzz.fuzz import partial_ratio

from flow.lines import SURE, Kind, Line
from flow.stages.boxes import mapped
from flow.stages.letters import spelling
from flow.stages.polygons import bounds
from flow.stages.video.texts.same import overlap
from flow.stages.video.texts.text import Text
from flow.text.alphabet import fold, is_spelling
from training.video.layers import Designer, Layer
from training.video.lettering import Writer
from training.video.shots import ILLEGIBLE, Shot, Sign

SECONDS, _RATE = 24, 10
_SIZES = [(640, 360)] * 4 + [(480, 270), (854, 480), (854, 480), (1280, 720), (404, 720)]


class Programme:
    """Shots of the pictures in `scenes`, under a random choice of overlays.

    A drive has signs that pass in every shot, and nothing laid over them.
    """

    def __init__(self, scenes: Path, writer: Writer, seed: str, is_drive: bool = False) -> None:
        rng = self._rng = Random(seed)
        writer.begin(rng)
        self.size, entries = (
            rng.choice(_SIZES),
            (scenes / "words.jsonl").read_text("utf-8").splitlines(),
        )
        self.shots: list[Shot] = []
        while (now := self.shots[-1].end if self.shots else 0) < SECONDS:
            entry = json.loads(rng.choice(entries))
            self.shots.append(Shot(scenes / "images", entry, writer, rng, self.size, now, is_drive))
        design, corners = Designer(writer, rng, self.size, SECONDS), rng.sample(range(4), 4)
        has_ticker, shot = (
            rng.random() < 0.35,
            max(rng.choices(self.shots, k=3), key=lambda s: s.end - s.start),
        )
        corners = [corner for corner in corners if corner < 2 or not has_ticker]
        chances = [
            (0.4, design.page(shot.start, shot.end, rng.random() < 0.4)),
            (
                0.7,
                design.captions(
                    rng.uniform(0.8, 0.88), rng.choice([(0.3, 1.2), (0.7, 3.5), (1, 2)])
                ),
            ),
            (0.3, design.captions(rng.uniform(0.3, 0.55), (2, 12))),
            (0.5, design.clock(corners.pop())),
            *((0.5, design.logo(corner)) for corner in corners),
            (0.1, design.watermark()),
            (0.2 * (not has_ticker), design.address()),
            (has_ticker, design.ticker()),
        ]
        chances = [] if is_drive else chances
        self.layers = [layer for chance, own in chances if rng.random() < chance for layer in own]
        self._shown: dict[Line, list[Layer | Sign]] = {}

    def write(self, path: Path) -> None:
        """Encode it, well or badly."""
        rng, noise = (
            self._rng,
            np.empty((self.size[1] + _RATE * SECONDS, self.size[0], 3), np.int16),
        )
        options = {"preset": "superfast", "crf": str(rng.randint(20, 33)), "threads": "1"}
        grain, softness = rng.choice([0, 1.5, 4]), rng.choice([0, 0, 0.6, 0.9])
        cv2.setRNGSeed(rng.randrange(1 << 30))
        cv2.randn(noise, np.zeros(3), np.full(3, grain))
        with av.open(str(path), "w", format="mp4") as container:
            stream = container.add_stream("libx264", rate=_RATE, options=options)
            stream.width, stream.height = self.size
            for time in np.arange(SECONDS * _RATE) / _RATE + 1e-6:
                frame = self._shot(time).frame(time)
                rows = noise[rng.randrange(_RATE * SECONDS) :][: len(frame)]
                frame = cv2.add(frame, rows, dtype=cv2.CV_8U) if grain else frame
                for layer in self.layers:
                    layer.paint(frame, time)
                frame = cv2.GaussianBlur(frame, (0, 0), softness) if softness else frame
                container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
            container.mux(stream.encode())

    def shown(self, line: Line) -> list[Layer | Sign]:
        """What lies under a reading's outline: overlays, boards or else signs, from the left."""
        if line not in self._shown:
            time, box = (line.at or 0.0) + 1e-4, bounds(line.polygon)
            found: list[Layer | Sign] = []
            signs = self._shot(time).signs
            for things in (self.layers, [sign for sign in signs if sign.board], signs):
                placed = [(t, own) for t in things if (own := t.bounds(time)) and t.text]
                found = found or [
                    t for t, own in sorted(placed, key=lambda p: p[1]) if _covers(box, own)
                ]
            self._shown[line] = found
        return self._shown[line]

    def is_same(self, a: Text, b: Text) -> bool:
        """Whether two texts are one. Shapes that are no text are, if they are in one place."""
        first, second = (self._identities(text) for text in (a, b))
        if first or second:
            return bool(first & second)
        shots = [self._shot(text.best.at or 0.0) for text in (a, b)]
        places = [
            bounds(mapped(np.linalg.inv(shot.camera(text.best.at or 0.0)), text.best.polygon))
            for shot, text in zip(shots, (a, b), strict=True)
        ]
        return shots[0] is shots[1] and min(overlap(*places)) > 0.5

    def kind(self, line: Line) -> Kind | None:
        """None for a shape."""
        return next((thing.kind for thing in self.shown(line)), None)

    def likeness(self, line: Line) -> float | None:
        """How nearly a reading says what is there, up to 1. None if the labels cannot tell."""
        things, read = self.shown(line), spelling(line)
        texts = ["".join(filter(is_spelling, fold(thing.text))) for thing in things]
        if any(thing.kind == "ticker" for thing in things):
            return partial_ratio(read, "".join(texts)) / 100 * (len(read) > 3)
        if all(thing.text == ILLEGIBLE for thing in things):
            return None if line.confidence > SURE and len(read) > 2 else 0.0
        runs = ["".join(texts[a:b]) for b in range(len(texts) + 1) for a in range(b)]
        return max(Indel.normalized_similarity(read, run) for run in runs) * bool(read)

    def _identities(self, text: Text) -> set[object]:
        counts = Counter(thing.identity for line in text.voters for thing in self.shown(line))
        return {identity for identity, count in counts.items() if 2 * count >= max(counts.values())}

    def _shot(self, time: float) -> Shot:
        return next((shot for shot in self.shots if time < shot.end), self.shots[-1])


def _covers(box: tuple[float, ...], own: tuple[float, ...]) -> bool:
    """Whether an outline is of a thing: in its row, about as high, and one mostly in the other."""
    rows = overlap((0, box[1], 1, box[3]), (0, own[1], 1, own[3]))
    return min(rows) > 0.4 and max(overlap((box[0], 0, box[2], 1), (own[0], 0, own[2], 1))) > 0.5
