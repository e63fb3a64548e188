"""Crops of real Latin words."""

import json
from collections.abc import Iterator
from pathlib import Path
from random import Random

import cv2
import numpy as np

from flow.lines import Pixels, Polygon
from flow.stages.polygons import edges, extent, padded
from flow.stages.read.rectify import rectify
from training.scripts.samples import HEIGHT, Sample, fitted, posed
from training.scripts.table import SCRIPTS

_LATIN = [script.name for script in SCRIPTS].index("latin")
_ROOM = 0.3  # kept around a word, in its heights


class Photos:
    """The legible, upright words that a folder's words.jsonl lists."""

    def __init__(self, folder: Path) -> None:
        self._words = [
            rectify(picture, padded(polygon, _ROOM, _ROOM), 1 + _ROOM)
            for picture, polygon, _ in upright_words(folder)
        ]

    def word(self, rng: Random) -> Sample:
        """One of them, with margins and in a pose at random. It has no label to be read."""
        crop = rng.choice(self._words)
        spare = HEIGHT * _ROOM / (1 + 2 * _ROOM)
        top, bottom, left, right = (round(spare * rng.uniform(0, 1.1)) for _ in range(4))
        crop = fitted(rng, crop[top : HEIGHT - bottom, left : crop.shape[1] - right], 1 + _ROOM)
        crop, pose = posed(rng, crop, 0.35)
        return Sample(crop, _LATIN, pose, "")


def upright_words(folder: Path) -> Iterator[tuple[Pixels, Polygon, str]]:
    """The picture, outline and text of each legible Latin word that is not on its side."""
    for row in (folder / "words.jsonl").read_text("utf-8").splitlines():
        entry = json.loads(row)
        picture = cv2.imread(str(folder / "images" / entry["file"]), cv2.IMREAD_COLOR_RGB)
        for word in entry["words"]:
            polygon, text = np.array(word["points"], np.float32), word["text"]
            if text.isascii() and "#" not in text and _is_upright(polygon):
                yield picture, polygon, text


def _is_upright(polygon: np.ndarray) -> bool:
    if len(polygon) % 2 or min(extent(polygon)) < 9:
        return False
    top, bottom = edges(polygon)
    across, down = top[-1] - top[0]
    return bool(across > abs(down) and (bottom - top)[:, 1].min() > 0)
