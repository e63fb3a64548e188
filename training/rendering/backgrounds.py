"""Patches of real pictures, without their text."""

import json
from pathlib import Path
from random import Random

import cv2
import numpy as np

from flow.lines import Pixels


class Backgrounds:
    """The pictures that a folder's words.jsonl lists, with each word painted over."""

    def __init__(self, folder: Path, every: int = 1) -> None:
        self.pictures = []
        for row in (folder / "words.jsonl").read_text("utf-8").splitlines()[::every]:
            entry = json.loads(row)
            picture = cv2.imread(str(folder / "images" / entry["file"]))[:, :, ::-1].copy()
            for word in entry["words"]:
                points = np.array(word["points"], np.int32).clip(0)
                left, top, width, height = cv2.boundingRect(points)
                box = picture[top : top + height, left : left + width]
                if box.size:
                    cv2.fillPoly(picture, [points], np.median(box[::3, ::3], (0, 1)).tolist())
            self.pictures.append(picture)

    def patch(self, rng: Random, width: int, height: int) -> Pixels:
        """A patch of that size, at a random place and scale."""
        picture = rng.choice(self.pictures)
        rows, columns = picture.shape[:2]
        scale = min(2 ** rng.uniform(-2, 1), rows / height, columns / width)
        across, down = max(1, int(width * scale)), max(1, int(height * scale))
        left, top = rng.randint(0, columns - across), rng.randint(0, rows - down)
        return cv2.resize(picture[top : top + down, left : left + across], (width, height))
