"""Training crops: a line in some script and pose, or no text at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import cv2
import numpy as np

from flow.lines import Pixels
from flow.models.scripts.router import POSES
from training.rendering import paint
from training.rendering.backgrounds import Backgrounds
from training.scripts.lines import Writer
from training.scripts.table import SCRIPTS

HEIGHT = 48
WIDTHS = (48, 64, 80, 96, 120, 144, 176, 216, 264, 320, 384)
"""Crops are stretched to the nearest of these, so that they stack without padding."""

NO_TEXT = len(SCRIPTS)
_NO_TEXT_SHARE = 2.5
_POSED = (np.s_[:, :], np.s_[::-1, ::-1], np.s_[:, ::-1], np.s_[::-1, :])


@dataclass(frozen=True)
class Sample:
    """A crop and its truth."""

    crop: Pixels
    script: int
    """Place in `SCRIPTS`, or `NO_TEXT`."""
    pose: int
    label: str


def nearest_width(wanted: float, widths: Sequence[int] = WIDTHS) -> int:
    """The one of `widths` that stretches a crop least."""
    return min(widths, key=lambda width: abs(np.log(width / wanted)))


def fitted(rng: Random, crop: Pixels, stretched: float = 1) -> Pixels:
    """A real crop at one of `WIDTHS`, near its own proportions before it was stretched."""
    wanted = crop.shape[1] * HEIGHT / crop.shape[0] / stretched * 2 ** rng.gauss(-0.05, 0.2)
    return cv2.resize(crop, (nearest_width(wanted), HEIGHT), interpolation=cv2.INTER_CUBIC)


def posed(rng: Random, crop: Pixels, often: float) -> tuple[Pixels, int]:
    """The crop and its pose: that often, it is turned or mirrored."""
    pose = rng.choice((1, 1, 2, 2, 3)) if rng.random() < often else 0
    return crop[_POSED[pose]], pose


class Sampler:
    """An endless supply of short lines, as on signs."""

    def __init__(self, writer: Writer, backgrounds: Backgrounds) -> None:
        self._writer, self._backgrounds = writer, backgrounds

    def draw(self, rng: Random, count: int) -> list[Sample]:
        """Samples of all scripts, by their shares."""
        shares = [*(script.share for script in SCRIPTS), _NO_TEXT_SHARE]
        samples, neighbour = [], np.zeros((1, 1), np.uint8)
        for number in rng.choices(range(len(shares)), shares, k=count):
            if number == NO_TEXT:
                patch = self._backgrounds.patch(rng, rng.choice(WIDTHS[:7]), HEIGHT)
                samples.append(Sample(paint.degraded(rng, patch, 10), NO_TEXT, 0, ""))
            else:
                sample, neighbour = self._line(rng, number, neighbour)
                samples.append(sample)
        return samples

    def _line(self, rng: Random, number: int, neighbour: np.ndarray) -> tuple[Sample, np.ndarray]:
        script = SCRIPTS[number]
        while True:
            drawn = self._writer.line(rng, script)
            ink = np.rot90(drawn.ink) if drawn.stacked else drawn.ink
            sheet = paint.framed(rng, ink, neighbour)
            wanted = sheet.shape[1] * HEIGHT / sheet.shape[0] * 2 ** rng.gauss(-0.12, 0.27)
            width = nearest_width(wanted)
            if 0.7 < width / wanted < 1.5 and wanted < 420 and width >= 7 * len(drawn.label):
                break
        padding = rng.randrange(width // 8) if rng.random() < 0.25 else 0
        cover = paint.warped(rng, sheet, (width - padding, HEIGHT))
        crop = paint.degraded(rng, paint.painted(rng, cover, self._backgrounds), script.least)
        # The reader learns nothing from a line that lies the wrong way, so its scripts get few.
        often = 0.07 if script.letters else 0.4
        crop, pose = (crop, POSES.index("stacked")) if drawn.stacked else posed(rng, crop, often)
        crop = cv2.copyMakeBorder(crop, 0, 0, 0, padding, cv2.BORDER_CONSTANT, value=(128,) * 3)
        return Sample(crop, number, pose, drawn.label), ink
