"""Crops without text, of the kinds that a detector takes for text."""

from random import Random

import cv2
import numpy as np

from flow.config.models import ModelSettings
from flow.lines import Pixels
from flow.models.networks import load_networks
from flow.stages.detect.lines import find_lines
from flow.stages.read.rectify import rectify
from training.rendering import paint
from training.rendering.backgrounds import Backgrounds
from training.rendering.icons import Icons
from training.scripts.samples import HEIGHT, NO_TEXT, WIDTHS, Sample, fitted, nearest_width

_LEGIBLE = 0.55  # the backgrounds still hold some text, which their labels leave out


class Things:
    """An endless supply of them."""

    def __init__(self, backgrounds: Backgrounds, icons: Icons, every: int = 1) -> None:
        """The detector is run on one in `every` of the backgrounds."""
        self._backgrounds, self._icons = backgrounds, icons
        self._mistakes = _mistakes(backgrounds.pictures[::every])

    def draw(self, rng: Random) -> Sample:
        """One of any kind."""
        kinds = (self._pictograms, self._mistake, self._shape, self._pattern)
        (kind,) = rng.choices(kinds, (4, 3, 2, 2))
        return Sample(kind(rng), NO_TEXT, 0, "")

    def _pictograms(self, rng: Random) -> Pixels:
        sheet = paint.framed(rng, self._icons.row(rng), np.zeros((1, 1), np.uint8))
        width = nearest_width(sheet.shape[1] * HEIGHT / len(sheet) * 2 ** rng.gauss(0, 0.2))
        cover = paint.warped(rng, sheet, (width, HEIGHT))
        return paint.degraded(rng, paint.painted(rng, cover, self._backgrounds), 14)

    def _mistake(self, rng: Random) -> Pixels:
        crop = rng.choice(self._mistakes)[:: rng.choice((1, -1)), :: rng.choice((1, -1))]
        crop = crop[rng.randrange(6) : HEIGHT - rng.randrange(6), :, rng.sample(range(3), 3)]
        return fitted(rng, 255 - crop if rng.random() < 0.2 else crop)

    def _shape(self, rng: Random) -> Pixels:
        return fitted(rng, self._busy(rng))

    def _pattern(self, rng: Random) -> Pixels:
        """A shape over and over, as windows, railings and bricks are."""
        cell = self._busy(rng)
        cell = cell[:, : max(2, round(len(cell) * 2 ** rng.uniform(-2.5, 0.5)))]
        width, rows = rng.choice(WIDTHS[3:]), rng.choice((1, 1, 1, 2, 3))
        count = max(2, round(rows * width / HEIGHT * len(cell) / cell.shape[1]))
        shifts = [rng.randrange(cell.shape[1]) for _ in range(rows)]
        tiled = np.vstack([np.roll(np.tile(cell, (1, count, 1)), s, 1) for s in shifts])
        tiled = cv2.resize(tiled, (width, HEIGHT), interpolation=cv2.INTER_AREA)
        scene, share = self._backgrounds.patch(rng, width, HEIGHT), rng.uniform(0, 0.4)
        return paint.degraded(rng, cv2.addWeighted(tiled, 1 - share, scene, share, 0), 14)

    def _busy(self, rng: Random) -> Pixels:
        """The surroundings of a long edge."""
        while True:
            patch = self._backgrounds.patch(rng, 240, 160)
            _, _, boxes, _ = cv2.connectedComponentsWithStats(cv2.Canny(patch, 150, 350))
            fit = [box for box in boxes[1:].tolist() if 12 <= box[3] <= 100 and box[2] > box[3] / 2]
            if fit:
                ((x, y, width, height, _),) = rng.choices(fit, [box[4] for box in fit])
                room = round(height * rng.uniform(0, 0.3))
                top, left = max(0, y - room), max(0, x - room)
                return patch[top : y + height + room, left : x + width + room]


def _mistakes(pictures: list[Pixels]) -> list[Pixels]:
    """What our detector finds in them, on their sides too, where it has not learned them."""
    networks, crops = load_networks(ModelSettings()), []
    for picture in pictures:
        for turns, side in ((0, 300), (1, 560), (2, 420)):
            pixels = np.ascontiguousarray(np.rot90(picture, turns))
            outlines = find_lines(networks.detector(), pixels, side / (pixels.size / 3) ** 0.5)
            for outline in (each for each in outlines if each.score < 0.75):
                crop = rectify(pixels, outline.polygon)[:, : WIDTHS[-1]]
                if crop.std(axis=(0, 1)).max() > 12 and crop.shape[1] > 24:
                    ways = [crop], [crop[::-1, ::-1]]
                    found = (networks.recogniser("general").read(way)[0] for way in ways)
                    if all(len(f.text) < 3 or f.confidence < _LEGIBLE for f in found):
                        crops.append(crop)
    return crops
