"""What a programme's camera sees: a real picture with labelled words, signs, and passers-by."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from random import Random
from typing import Any

import cv2
import numpy as np

from flow.lines import Kind
from flow.stages.boxes import Affine, mapped
from flow.stages.polygons import bounds
from flow.stages.video.texts.text import Bounds
from training.video.boards import Board, lit
from training.video.layers import blend
from training.video.lettering import Writer

ILLEGIBLE = "###"


@dataclass(eq=False)
class Sign:
    """A word or a line in a shot's picture."""

    text: str
    points: np.ndarray
    shot: "Shot"
    kind: Kind = "scene"
    identity: object = field(default_factory=object)
    board: Board | None = None
    """What carries it, if that is not the picture."""

    def bounds(self, time: float) -> Bounds | None:
        """Where it is, unless its shot does not show."""
        if not self.shot.start <= time < self.shot.end:
            return None
        pose = self.board.pose(time) if self.board else self.shot.camera(time)
        return bounds(mapped(pose, self.points))


class Shot:
    """The camera stands, pans, zooms or shakes, from one cut to the next."""

    def __init__(
        self,
        folder: Path,
        entry: Any,
        writer: Writer,
        rng: Random,
        size: tuple[int, int],
        start: float,
        is_drive: bool,
    ) -> None:
        self.start, self.end, self._size = start, start + 2 ** rng.uniform(-1, 3), size
        self._picture = cv2.imread(str(folder / entry["file"]))[:, :, ::-1].copy()
        self.signs = [Sign(w["text"], np.array(w["points"], "f4"), self) for w in entry["words"]]
        if rng.random() < 0.15:  # a wall, a sky or a studio
            self._picture, self.signs = cv2.blur(self._picture, (151, 151)), []
        sides = np.array(self._picture.shape[1::-1])
        zoom = max(size / sides) * rng.choice([1.05, 1.3, 1.6, 2.2])
        zooms = np.array([zoom, zoom * rng.choice([1, 1, 1, 1.1, 1.5, 3])])
        corners = np.array([[rng.random(), rng.random()] for _ in zooms])
        corners[1] = rng.choice([corners[1], (corners[1, 0], corners[0, 1])])
        self._views = np.c_[zooms, corners * (sides * zooms[:, None] - size)]
        if rng.random() < 0.25:
            self._views[1] = self._views[0]
        self._shake = rng.choice([0, 0, 0.002, 0.012]) * size[1]
        self._passers = [self._passer(rng) for _ in range(rng.choice([0, 1, 2, 4]))]
        text = writer.code()
        for _ in range(rng.choice([0, 0, 1, 3])):  # some are like the one before, as plates are
            self._put_up(text, writer, rng, size[1] / zoom)
            text = rng.choice([writer.phrase(1, 3), writer.code(), text[:-1] + rng.choice("38KR")])
        count = rng.choice([1, 2, 2, 3] if is_drive else [0, 0, 0, 1, 2])
        self._boards = [Board(writer, rng, size, start, self.end) for _ in range(count)]
        self.signs += [Sign(t, p, self, board=b) for b in self._boards for t, p in b.lines]

    def camera(self, time: float) -> Affine:
        """The map from the picture to the frame."""
        share = (time - self.start) / (self.end - self.start)
        zoom, x, y = self._views[0] + share * (self._views[1] - self._views[0])
        x, y = x + self._shake * math.sin(5 * time), y + self._shake * math.sin(7.3 * time)
        return np.array([[zoom, 0, -x], [0, zoom, -y], [0, 0, 1]])

    def frame(self, time: float) -> np.ndarray:
        """(height, width, 3) with the blur of its motion."""
        camera = self.camera(time)
        frame = cv2.warpAffine(
            self._picture, camera[:2], self._size, borderMode=cv2.BORDER_REPLICATE
        )
        smear = 1 + np.abs(self.camera(time + 0.015) - camera)[:2, 2].astype(int)
        frame = cv2.blur(frame, smear.tolist())
        for sprite, corner, velocity in self._passers:
            blend(frame, sprite, *(corner + velocity * (time - (self.start + self.end) / 2)))
        for board in self._boards:
            board.paint(frame, time)
        return frame

    def _passer(self, rng: Random) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A piece of the picture without text, on its side, with where it goes."""
        bare = self._picture.copy()
        for sign in self.signs:
            left, top, right, bottom = (max(0, round(side)) for side in bounds(sign.points))
            bare[top:bottom, left:right] = bare[min(top, len(bare) - 1), 0]
        side = min(bare.shape[:2]) // 3
        x, y = (rng.randrange(length - side) for length in bare.shape[1::-1])
        shape = [round(self._size[1] * rng.uniform(0.15, 0.5)) for _ in "xy"]
        patch = cv2.resize(bare[y : y + side, x : x + side].swapaxes(0, 1), shape)
        cover = cv2.ellipse(
            np.zeros(shape[::-1], np.uint8), (np.divide(shape, 2), shape, 0), [255], -1
        )
        corner = np.multiply(self._size, (rng.uniform(-0.1, 0.9), rng.uniform(-0.1, 0.8)))
        return (
            np.dstack([patch, cover]),
            corner,
            np.multiply(self._size, (rng.gauss(0, 0.12), rng.gauss(0, 0.03))),
        )

    def _put_up(self, text: str, writer: Writer, rng: Random, height: float) -> None:
        style = writer.style(max(9, height * rng.uniform(0.03, 0.09)), False)
        sprite = lit(replace(style, box=255).sprite(text), rng)
        rows, columns = self._picture.shape[:2]
        turn, place = (
            rng.gauss(0, rng.choice([0.015, 0.06])),
            (rng.uniform(0, 0.7) * columns, rng.uniform(0.1, 0.8) * rows),
        )
        pose = np.array(
            [[rng.uniform(0.7, 1), -turn / 2, place[0]], [turn, 1, place[1]], [0, 0, 1]]
        )
        blend(self._picture, cv2.warpAffine(sprite, pose[:2], (columns, rows)), 0, 0)
        corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * sprite.shape[1::-1]
        self.signs.append(Sign(text, mapped(pose, corners), self))
