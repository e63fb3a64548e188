"""Real words, cut afresh each time, and in other colours and sharpness."""

import re
from copy import copy
from pathlib import Path
from random import Random
from typing import Self

import cv2
import numpy as np

from flow.config.models import ModelSettings
from flow.lines import Pixels, Polygon
from flow.models.networks import load_networks
from flow.stages.detect.views import View, look
from flow.stages.polygons import edges, extent, from_edges, padded
from flow.stages.read.rectify import rectify
from training.detector.sheets import level_line
from training.rendering import paint
from training.scripts.photos import upright_words
from training.scripts.samples import fitted

_SURE = 0.93
_LATIN_LINE = re.compile(r"(?=.*\w{3})[ -~]+", re.ASCII)


class RealWords:
    """Those of scenes/ and of IIIT 5K-word's train split, as they are labelled."""

    def __init__(self, data: Path) -> None:
        self._words: list[tuple[Pixels, Polygon, str]] = list(upright_words(data / "scenes"))
        for row in (data / "iiit5k/train.tags").read_text("utf-8").splitlines():
            name, text = row.split()
            pixels = cv2.imread(str(data / "iiit5k" / name), cv2.IMREAD_COLOR_RGB)
            polygon = level_line(0, 0, *pixels.shape[1::-1])
            self._words.append((pixels, padded(polygon, -0.05, -0.05), text))
        self._words = [word for word in self._words if any(map(str.isalnum, word[2]))]

    def with_found(self, folder: Path) -> Self:
        """These, and the lines found in some pictures, labelled by the small recogniser."""
        networks, more = load_networks(ModelSettings()), copy(self)
        more._words = list(self._words)
        for path in sorted(folder.iterdir()):
            pixels = cv2.imread(str(path), cv2.IMREAD_COLOR_RGB)
            for outline in look(networks.detector("light"), pixels, View(720, most=1.5)):
                length, height = extent(outline.polygon)
                if outline.score > 0.6 and height < length < 9 * height:
                    (found,) = networks.recogniser("careful").read(
                        [rectify(pixels, outline.polygon)]
                    )
                    if found.confidence > _SURE and _LATIN_LINE.fullmatch(found.text):
                        more._words.append((pixels, outline.polygon, found.text))
        return more

    def draw(self, rng: Random) -> tuple[Pixels, str]:
        """A crop, and what it says."""
        pixels, polygon, text = rng.choice(self._words)
        room = rng.uniform(-0.02, 0.18), rng.triangular(-0.09, 0.16, 0)
        top, bottom = edges(padded(polygon, *room))
        height, slant = extent(polygon)[1], rng.gauss(0, 0.07)
        sway = np.array([[rng.gauss(0, 0.04) for _ in "xy"] for _ in polygon]) * height
        shift = np.array([slant * height, 0])
        polygon = from_edges(top + shift, bottom - shift) + sway.astype(np.float32)
        crop = fitted(rng, rectify(pixels, polygon))
        if rng.random() < 0.6:
            crop = np.ascontiguousarray(crop[..., rng.sample(range(3), 3)])
        if rng.random() < 0.3:
            crop = 255 - crop
        if rng.random() < 0.6:
            gain = 2 ** rng.uniform(-1, 0.4)
            level = (1 - gain) * crop.mean() + rng.uniform(-30, 30)
            crop = cv2.addWeighted(crop, gain, crop, 0, level)
        return paint.degraded(rng, crop, 10) if height > 18 and rng.random() < 0.6 else crop, text
