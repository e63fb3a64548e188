"""Run our own recogniser, which reads Latin lines from a third of their pixels."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from flow.lines import LINE_HEIGHT, Pixels
from flow.models.ctc import Dictionary, LikelyClasses, Recognition, decode
from flow.models.recogniser import PITCH
from flow.models.scripts.router import verdicts
from flow.models.session import Session

_HEIGHT, _STRIDE = 32, 4  # of the network's input
_LEAST_COLUMNS = 4


def shrunk(crop: Pixels) -> Pixels:
    """A crop as the network takes it: two thirds as high as PP-OCR's, and half as wide."""
    height, width = crop.shape[:2]
    columns = max(_LEAST_COLUMNS, round(width * LINE_HEIGHT / height / PITCH))
    narrow = cv2.resize(crop, (columns * _STRIDE, height), interpolation=cv2.INTER_LINEAR)
    return np.asarray(cv2.resize(narrow, (columns * _STRIDE, _HEIGHT), None, 0, 0, cv2.INTER_AREA))


class QuickRecogniser:
    """Reads Latin, and tells how likely a crop is to be in another script or pose."""

    def __init__(self, session: Session, dictionary: Dictionary) -> None:
        self._session, self._dictionary = session, dictionary

    def read(self, crops: Sequence[Pixels]) -> list[Recognition]:
        """Read upright lines, each (height, width, 3)."""
        return [self._read(crop) for crop in crops]

    def _read(self, crop: Pixels) -> Recognition:
        (classes,), (votes,) = self._session.run(shrunk(crop)[None])
        found = decode(LikelyClasses.of(classes), self._dictionary, 1 / len(classes))
        return replace(found, strange=float(verdicts(votes)[:, 1].max()))
