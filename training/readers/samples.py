"""An endless seeded stream of strips, as a camera and a careless cropper would make them."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from flow.readers.shared.classifiers.strips import HEIGHT, Floats, normalise
from training.readers.scenes import Scenes
from training.readers.words import Typesetter, Word

MAX_WIDTH = 256


@dataclass(frozen=True)
class Sample:
    """A normalised strip and the characters in it."""

    strip: Floats
    labels: NDArray[np.int64]
    """(n,) class of each character; empty in a strip of garbage."""
    spans: Floats
    """(n, 2) left and right end of each character at half height."""
    slant: float = 0.0


@dataclass(frozen=True)
class Samples:
    """Draws samples: rendered words, photographed words, and scenes without words."""

    typesetter: Typesetter
    photographed: list[Word]
    scenes: Scenes

    def draw(self, rng: Generator, *, aligned: bool) -> Sample:
        """One sample. If `aligned`, its text has nearly the same size and place as all others."""
        kind = rng.random()
        if kind < (0.05 if aligned else 0.14):
            patches = [self.scenes.patch(96, rng) for _ in range(3)]
            return _garbage(max(patches, key=lambda patch: np.abs(np.diff(patch)).sum()))
        rendered = kind < 0.75
        if rendered:
            word = self.typesetter.word(rng)
        else:
            word = self.photographed[rng.integers(len(self.photographed))]
        missed = rng.random() < 0.04
        matrix, width = _placement(word, rng, aligned, missed)
        border = cv2.BORDER_CONSTANT if rendered else cv2.BORDER_REPLICATE
        image = cv2.warpAffine(word.image, matrix, (width, HEIGHT), borderMode=border)
        if rendered:
            image = _paint(image, self.scenes.patch(width, rng), rng)
        image = _photograph(image, rng, 1.0 if rendered else 0.6)
        if missed:
            return _garbage(image)
        middles = (word.boxes[:, 1] + word.boxes[:, 3])[:, None] / 2
        spans = word.boxes[:, ::2] * matrix[0, 0] + middles * matrix[0, 1] + matrix[0, 2]
        inside = spans[:, 1] < width + 2
        slant = (word.slant * matrix[0, 0] - matrix[0, 1]) / matrix[1, 1]
        return Sample(normalise(image), word.labels[inside], spans[inside], slant)


def _garbage(image: Floats) -> Sample:
    return Sample(normalise(image), np.zeros(0, np.int64), np.zeros((0, 2), np.float32))


def _placement(word: Word, rng: Generator, aligned: bool, missed: bool) -> tuple[Floats, int]:
    """An affine map from the word to a strip, and the strip's width; `missed` cuts it in half."""
    left, top = word.boxes[:, :2].min(axis=0)
    right, bottom = word.boxes[:, 2:].max(axis=0)
    if aligned:
        bottom = np.sort(word.boxes[:, 3])[(len(word.boxes) - 1) // 2]  # the baseline
        height, shift = rng.uniform(20, 26), rng.normal(0, 1)
    else:
        height = rng.triangular(13, 24, 33)
        shift = rng.uniform(-1, 1) * min(6, (HEIGHT - height) / 2 + 1.5)
    if missed:
        shift = rng.choice([-1, 1]) * rng.uniform(13, 20)
    scale_y = height / max(bottom - top, 4)
    scale_x = scale_y * np.exp(rng.normal(-0.1, 0.22))
    length = (right - left) * scale_x
    rise = np.clip(rng.normal(0, 0.035), -1, 1) * min(1, (40 if aligned else 90) / length)
    linear = np.array([[scale_x, rng.normal(0, 0.09) * scale_y], [rise * scale_x, scale_y]])
    before, after = rng.exponential(4, 2).clip(0, 20)
    centre = np.array([before + length / 2, HEIGHT / 2 + shift])
    offset = centre - linear @ ((left + right) / 2, (top + bottom) / 2)
    width = int(np.clip(before + length + after, 12, MAX_WIDTH))
    return np.column_stack([linear, offset]).astype(np.float32), width


def _paint(ink: Floats, scene: Floats, rng: Generator) -> Floats:
    """Put ink on a sign, with an outline or shadow, other lines or the sign's edge at times."""
    if rng.random() < 0.3:
        ink = np.clip(cv2.GaussianBlur(ink, (0, 0), 0.8) * rng.uniform(1.3, 3), 0, 1)  # bolder
    rows = np.flatnonzero(ink.max(axis=1) > 0.3)
    contrast = rng.uniform(25, 130)
    image = (scene - scene.mean()) / (scene.std() + 8) * contrast * rng.exponential(0.09)
    if len(rows) and rng.random() < 0.35:
        side = rng.choice([-1, 1])
        distance = side * (rows[-1] - rows[0] + rng.uniform(3, 8))
        if rng.random() < 0.5:
            image += contrast * _shifted(ink, rng.uniform(-20, 20), distance)
        else:
            edge = (rows[0] if side < 0 else rows[-1]) + side * rng.uniform(1, 6)
            image[(np.arange(HEIGHT) - edge) * side > 0] += rng.uniform(-1, 1) * contrast
    effect = rng.random()
    if effect < 0.3:
        outlined = effect < 0.12
        rim = (
            cv2.dilate(ink, np.ones((3, 3))) if outlined else _shifted(ink, *rng.normal(0, 1.3, 2))
        )
        image += rim * (rng.uniform(-1, 0.6) * contrast - image)
    if effect < 0.03:
        contrast *= rng.uniform(0, 0.4)  # leaves little but the outline
        image -= cv2.dilate(ink, np.ones((3, 3))) * 40
    light = np.linspace(*rng.uniform(0.6, 1.2, 2), ink.shape[1], dtype=np.float32)
    return (image + ink * (contrast * light - image) + 110).astype(np.float32)


def _shifted(image: Floats, dx: float, dy: float) -> Floats:
    return cv2.warpAffine(image, np.array([[1, 0, dx], [0, 1, dy]]), image.shape[::-1])


def _photograph(image: Floats, rng: Generator, strength: float) -> Floats:
    """Blur, noise, low resolution, JPEG and either polarity."""
    size = image.shape[::-1]
    sigmas = 0.2 + strength * rng.uniform(0, 1.3) * rng.uniform(0.6, 1.2, 2)
    image = cv2.GaussianBlur(image, (0, 0), sigmaX=sigmas[0], sigmaY=sigmas[1])
    if rng.random() < 0.4 * strength:
        scale = rng.uniform(0.45, 0.9)
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    image = image + rng.standard_normal(image.shape, np.float32) * float(rng.exponential(1.8))
    if rng.random() < 0.4:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(35, 90))]
        encoded = cv2.imencode(".jpg", image.clip(0, 255).astype(np.uint8), quality)[1]
        image = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_GRAYSCALE), np.float32)
    image = cv2.resize(image, size)
    return 255 - image if rng.random() < 0.5 else image
