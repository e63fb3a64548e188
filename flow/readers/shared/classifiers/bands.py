"""Find the text in a crop: the height, place, tilt and stretch at which a classifier reads it."""

from dataclasses import dataclass, replace
from typing import Protocol

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from flow.numeric.compiled import compiled
from flow.readers.shared.classifiers.strips import (
    GARBAGE,
    HEIGHT,
    Floats,
    Windows,
    aspects,
    normalise,
    spans,
    upright_windows,
)
from flow.readers.shared.extent import strongest_run
from flow.readers.shared.reader import Box

MAX_WIDTH = 4096
"""Pixels of the longest strip, about 250 characters; a longer line is squeezed."""

_TEXT_SHARE = 0.72  # of a strip's height, in the middle of what the classifiers were shown
_COVERAGE = 0.5
_WORKING_HEIGHT = 56  # taller text is reduced first, as warping alone would alias


class Classifier(Protocol):
    """What the readers need of a character classifier."""

    aspect_mean: Floats
    """(characters,) mean aspect ratio of each character's windows in training."""
    aspect_deviation: Floats

    def classify(self, strip: Floats, windows: Windows) -> Floats:
        """(n, CLASSES) probabilities of windows on a normalised strip."""


@dataclass(frozen=True)
class Band:
    """The part of a crop that becomes a strip. Lengths are in pixels of the crop."""

    crop_width: int
    centre: float
    """y of the band's middle, halfway along."""
    height: float
    tilt: float = 0.0
    """How far the band falls from its left end to its right."""
    stretch: float = 1.0

    @property
    def width(self) -> int:
        """Pixel columns of the strip."""
        natural = self.crop_width * self.stretch * HEIGHT / self.height
        return int(np.clip(round(natural), 8, MAX_WIDTH))

    def cut(self, grey: Floats) -> Floats:
        """The (HEIGHT, width) strip from a plane of the crop, which may have been reduced."""
        scale = grey.shape[1] / self.crop_width
        if self.height * scale > _WORKING_HEIGHT:
            grey = _reduced(grey, HEIGHT * 1.4 / (self.height * scale))
            scale = grey.shape[1] / self.crop_width
        top = self.centre - (self.height + self.tilt) / 2
        matrix = scale * np.array(
            [
                [self.crop_width / self.width, 0, 0],
                [self.tilt / self.width, self.height / HEIGHT, top],
            ]
        )
        matrix[:, 2] += matrix[:, :2].sum(axis=1) / 2 - 0.5  # OpenCV counts from pixel centres
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        strip = cv2.warpAffine(
            grey, matrix, (self.width, HEIGHT), None, flags, cv2.BORDER_REPLICATE
        )
        return np.asarray(strip, np.float32)

    def box(self, columns: tuple[float, float], rows: tuple[int, int]) -> Box:
        """Where in the crop a part of the strip lies."""
        middle = self.centre + self.tilt * (sum(columns) / 2 / self.width - 0.5)
        left, right = (x * self.crop_width / self.width for x in columns)
        top, bottom = (middle + (y / HEIGHT - 0.5) * self.height for y in rows)
        return left, top, right, bottom


def _reduced(image: NDArray, scale: float) -> NDArray:
    size = [max(1, round(side * scale)) for side in image.shape[1::-1]]
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)


def grey_planes(frames: list[Pixels]) -> Floats:
    """(frames, height, width) grey levels with a deviation of 40; large crops are reduced.

    Colours are projected on their main axis, so red on green is as clear as black on white.
    """
    scale = 4 * HEIGHT / len(frames[0])
    stack = np.array([_reduced(f, scale) if scale < 1 else f for f in frames], np.float32)
    stack -= stack.mean(axis=(0, 1, 2), dtype=np.float64)
    colours = stack.mean(axis=0).reshape(-1, 3)
    variances, axes = np.linalg.eigh(colours.T @ colours / len(colours))
    axis = axes[:, -1] * (1 if axes[:, -1].sum() >= 0 else -1)
    return (stack @ axis * 40 / np.sqrt(variances[-1] + 4) + 128).astype(np.float32)


def find_band(grey: Floats, crop: Pixels, classifier: Classifier) -> Band:
    """Climb from two first guesses to the band in which the most is recognised."""
    height, width = crop.shape[:2]
    top, bottom = np.array(busiest_rows(grey)) * height / len(grey)
    scores: dict[Band, float] = {}

    def best(*bands: Band) -> Band:
        for band in bands:
            if band not in scores:
                scores[band] = _legibility(normalise(band.cut(grey)), classifier)
        return max(bands, key=scores.__getitem__)

    band = best(
        Band(width, height / 2, height),
        Band(width, height / 2, height * 1.3),
        Band(width, (top + bottom) / 2, max(bottom - top, 4) / _TEXT_SHARE),
    )
    for size in (1.0, 0.5):
        steps = {
            "centre": 0.1 * band.height,
            "height": 0.2 * band.height,
            "tilt": 0.25 * band.height,
            "stretch": 0.25 * band.stretch,
        }
        for name, step in steps.items():
            value = getattr(band, name)
            band = best(band, *(replace(band, **{name: value + s * step}) for s in (size, -size)))
    return band


def busiest_rows(grey: Floats, level: float = 0.35) -> tuple[int, int]:
    """The run of rows richest in vertical edges, which letters have and a sign's rim has not."""
    smooth = cv2.GaussianBlur(grey, (0, 0), max(0.5, len(grey) / 64))
    energy = np.abs(np.diff(smooth, axis=1)).sum(axis=1)
    return strongest_run(np.clip(energy, *np.percentile(energy, (10, 90))), level)


def sliding_windows(width: int, step: int, sizes: tuple[int, ...]) -> Windows:
    """Upright windows of each size, every `step` pixels, in order of their right borders."""
    rights, widths = np.meshgrid(np.arange(step, width + step, step), sizes, indexing="ij")
    inside = (rights - widths >= -2) | (rights >= width)
    return upright_windows((rights - widths)[inside], rights[inside])


def _legibility(strip: Floats, classifier: Classifier) -> float:
    windows = sliding_windows(strip.shape[1], 3, (7, 12, 17, 23))
    best = fold_cases(classifier.classify(strip, windows)).max(axis=1)
    # Between counting characters, which favours splitting them, and the share that they cover.
    shares = aspects(windows) * HEIGHT / strip.shape[1]
    return _best_row(spans(windows).astype(np.int64), best * best * shares**_COVERAGE)


@compiled
def _best_row(extents: NDArray[np.int64], values: Floats) -> float:
    """The greatest total value of windows that hardly overlap, given in order of right border."""
    totals = np.zeros(extents[-1, 1] + 1)
    for n in range(len(values)):
        left, right = extents[n]
        total = totals[max(left + 2, 0)] + values[n]
        if total > totals[right]:
            totals[right:] = total
    return totals[-1]


def fold_cases(probabilities: Floats) -> Floats:
    """(..., 36) probabilities of the digits and of the letters in either case."""
    folded = probabilities[..., :36].copy()
    folded[..., 10:] += probabilities[..., 36:GARBAGE]
    return folded
