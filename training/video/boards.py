"""Signs that move on their own: a gantry that the camera drives under, a lorry's side, a shirt."""

import math
from dataclasses import replace
from random import Random

import cv2
import numpy as np

from flow.stages.boxes import Affine, mapped
from training.video.layers import blend
from training.video.lettering import Writer

_EM = 32  # pixels, before a board is scaled


class Board:
    """A few lines of text that come nearer, go away or pass by during a shot."""

    def __init__(
        self, writer: Writer, rng: Random, size: tuple[int, int], start: float, end: float
    ) -> None:
        style = replace(writer.style(_EM, False), box=255)
        texts = [rng.choice([writer.phrase(1, 3), writer.code()]) for _ in range(rng.randint(1, 3))]
        sprites = [style.sprite(text) for text in texts]
        row, width = len(sprites[0]), max(sprite.shape[1] for sprite in sprites)
        sheet = np.full((row * len(texts), width, 4), sprites[0][0, 0])
        self.lines: list[tuple[str, np.ndarray]] = []
        """Each text, with its corners on the board."""
        for number, (text, sprite) in enumerate(zip(texts, sprites, strict=True)):
            corner = (width - sprite.shape[1]) // 2, number * row
            sheet[corner[1] :, corner[0] :][:row, : sprite.shape[1]] = sprite
            corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * sprite.shape[1::-1] + corner
            self.lines.append((text, corners.astype("f4")))
        self._sheet, self._turn = lit(sheet, rng), rng.gauss(0, rng.choice([0.01, 0.04]))
        self._middle, self._horizon = rng.uniform(start, end), np.multiply(size, 0.5)
        self._scale = max(10, min(size) * rng.uniform(0.025, 0.07)) / _EM
        self._offset = np.multiply(size, (rng.uniform(-0.35, 0.1), rng.uniform(-0.35, 0.2)))
        self._nearing = rng.choice([0, rng.uniform(0.15, 0.9), rng.uniform(-0.3, 0.5)])
        """The share of its distance that it loses in a second."""
        sideways = 0.02 if self._nearing else rng.choice([0.03, 0.15])
        self._velocity = np.multiply(size, (rng.gauss(0, sideways), rng.gauss(0, sideways / 4)))
        self._sway = rng.choice([0, 0.003, 0.012]) * size[1]

    def pose(self, time: float) -> Affine:
        """The map from the board to the frame."""
        since = time - self._middle
        if (distance := 1 - self._nearing * since) < 0.2:  # it has passed the camera
            return np.array([[1, 0, -1e4], [0, 1, 0], [0, 0, 1]])
        sway = self._sway * np.array([math.sin(4 * time), math.sin(9 * time)])
        x, y = self._horizon + (self._offset + self._velocity * since) / distance + sway
        scale = self._scale / distance
        return np.array([[scale, 0, x], [self._turn * scale, scale, y], [0, 0, 1]])

    def paint(self, frame: np.ndarray, time: float) -> None:
        """Blend it into a frame, with the blur of its motion."""
        pose, (rows, columns) = self.pose(time), self._sheet.shape[:2]
        corners = mapped(pose, np.array([(0, 0), (columns, 0), (columns, rows), (0, rows)], "f4"))
        low = np.floor(corners.min(axis=0)).clip(0)
        size = np.minimum(np.ceil(corners.max(axis=0)), frame.shape[1::-1]) - low
        if size.min() >= 1:
            sheet = cv2.GaussianBlur(self._sheet, (0, 0), 0.4 / pose[0, 0])
            to_sprite = pose[:2] - np.c_[np.zeros((2, 2)), low]
            sprite = cv2.warpAffine(sheet, to_sprite, size.astype(int).tolist())
            smear = 1 + np.abs(self.pose(time + 0.01) - pose)[:2, 2].clip(0, 9).astype(int)
            blend(frame, cv2.blur(sprite, smear.tolist()), *low)


def lit(sprite: np.ndarray, rng: Random) -> np.ndarray:
    """An RGBA sprite as a camera would see it: softer, duller and tinted."""
    light = np.array([rng.uniform(0.4, 0.9)] * 3) + [rng.gauss(0, 0.06) for _ in "rgb"]
    haze = [rng.uniform(0, 250 * (1 - each)) for each in light.clip(0, 1)]
    colours = cv2.GaussianBlur(sprite[..., :3], (0, 0), 0.7) * light.clip(0, 1) + haze
    return np.dstack([colours.astype(np.uint8), sprite[..., 3]])
