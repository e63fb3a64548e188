"""The second stage's samples: long captions and real crops, and signs so as not to forget them."""

from random import Random

import cv2
import numpy as np

from training.rendering import paint
from training.rendering.backgrounds import Backgrounds
from training.rendering.typeset import Ink
from training.scripts.lines import Writer
from training.scripts.photos import Photos
from training.scripts.samples import HEIGHT, WIDTHS, Sample, Sampler, nearest_width, posed
from training.scripts.table import SCRIPTS
from training.scripts.things import Things

_SIGNS, _REAL_WORDS, _THINGS = 0.3, 0.08, 0.12  # of the samples; the rest are captions
_WIDTHS = (*WIDTHS[3:], 464, 560)


class Mixture(Sampler):
    """An endless supply of them."""

    def __init__(
        self, writer: Writer, backgrounds: Backgrounds, photos: Photos, things: Things
    ) -> None:
        super().__init__(writer, backgrounds)
        self._photos, self._things = photos, things

    def draw(self, rng: Random, count: int) -> list[Sample]:
        """Samples of all kinds and scripts, by their shares."""
        samples = super().draw(rng, round(count * _SIGNS))
        samples += [self._photos.word(rng) for _ in range(round(count * _REAL_WORDS))]
        samples += [self._things.draw(rng) for _ in range(round(count * _THINGS))]
        shares, neighbour = [script.captions for script in SCRIPTS], np.zeros((1, 1), np.uint8)
        for number in rng.choices(range(len(SCRIPTS)), shares, k=count - len(samples)):
            sample, neighbour = self._caption(rng, number, neighbour)
            samples.append(sample)
        return samples

    def _caption(self, rng: Random, number: int, neighbour: Ink) -> tuple[Sample, Ink]:
        """From crops that lose their marks to loose ones, at each stretch that the cascade uses."""
        script = SCRIPTS[number]
        while True:
            drawn = self._writer.line(rng, script, rng.choice((2, 3, 3, 4)))
            sheet = paint.framed(rng, drawn.ink, neighbour, rng.triangular(-0.15, 0.38, 0.12))
            wanted = sheet.shape[1] * HEIGHT / sheet.shape[0] * 2 ** rng.triangular(-0.5, 0.7, 0.25)
            width = nearest_width(wanted, _WIDTHS)
            if wanted < 1.15 * width and width >= 6 * len(drawn.label):
                break
        cover = paint.warped(rng, sheet, sheet.shape[::-1], rng.choice((0.15, 0.15, 0.6)))
        crop = paint.captioned(rng, cover, self._backgrounds)
        least = min(1, max(0.55, 1.3 * script.least / len(sheet)))
        crop = paint.coded(rng, crop, min(1, rng.uniform(least, 1.1)))
        crop = cv2.resize(crop, (width, HEIGHT), interpolation=cv2.INTER_CUBIC)
        crop, pose = posed(rng, crop, 0.03 if script.letters else 0.3)
        return Sample(crop, number, pose, drawn.label), drawn.ink
