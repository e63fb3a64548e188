"""Street scenes (SVT's training images), from which backgrounds and garbage are cut."""

from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import onnxruntime
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

from flow.config.models import ModelSettings
from flow.lines import Pixels
from flow.models.weights import model_path
from flow.readers.shared.classifiers.strips import HEIGHT, Floats


class Scenes:
    """Each image at four sizes, with a mask of its text."""

    def __init__(self, folder: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        path = model_path(ModelSettings(), "detector", "tiny")
        detector = onnxruntime.InferenceSession(str(path), options)
        self._levels = []
        for entry in ElementTree.parse(folder / "train.xml").getroot():
            with Image.open(folder / "train" / Path(entry.findtext("imageName", "")).name) as image:
                pixels, grey = np.asarray(image.convert("RGB")), np.asarray(image.convert("L"))
            text = _detect_text(detector, pixels)
            for box in entry.iter("taggedRectangle"):
                x, y, width, height = (int(box.attrib[k]) for k in ("x", "y", "width", "height"))
                text[max(y, 0) : y + height, max(x, 0) : x + width] = 255
            for scale in (1, 0.7, 0.5, 0.3):
                small = [
                    cv2.resize(plane, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
                    for plane in (grey, text)
                ]
                self._levels.append(small)

    def patch(self, width: int, rng: Generator) -> Floats:
        """(HEIGHT, width) grey levels from a place without text."""
        while True:
            image, text = self._levels[rng.integers(len(self._levels))]
            if image.shape[1] > width and len(image) > HEIGHT:
                x, y = rng.integers((image.shape[1] - width, len(image) - HEIGHT))
                if not text[y + 6 : y + HEIGHT - 6, x : x + width].any():
                    return image[y : y + HEIGHT, x : x + width].astype(np.float32)


def _detect_text(detector: onnxruntime.InferenceSession, pixels: Pixels) -> NDArray[np.uint8]:
    """255 on text. SVT labels only some words, and the rest must not be taught as garbage.

    The network is called directly, so that tuning the pipeline does not change what is trained.
    """
    bgr = cv2.resize(pixels, (992, 704), interpolation=cv2.INTER_AREA)[:, :, ::-1]
    batch = ((bgr.astype(np.float32) / 255 - 0.45) / 0.225).transpose(2, 0, 1)[None]
    marks = detector.run(None, {detector.get_inputs()[0].name: batch})[0][0, 0]
    return np.asarray(cv2.resize((marks > 0.3).astype(np.uint8) * 255, pixels.shape[1::-1]))
