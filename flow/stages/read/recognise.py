"""From a rectified crop to character evidence."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.alphabet import fold_character
from flow.errors import ConfigError
from flow.lines import COST_STEPS, MAX_COST, TOP_K, Evidence, Pixels, quantise
from flow.stages.read.rectify import LINE_HEIGHT

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

_STRIDE = 8  # pixels a column
_MIN_WIDTH = 32
# Attention costs the square of the width, and the models saw no lines this long in training.
_MAX_WIDTH = 1600
_OVERLAP = 192
# Half of the least probability that is stored, since two cases of a letter add up.
_FLOOR = np.exp(-MAX_COST / COST_STEPS) / 2
_CODE_BITS = 21


@dataclass(frozen=True, eq=False)
class Reading:
    """What the recogniser made of one crop."""

    text: str
    evidence: Evidence
    confidence: float
    """Mean probability of the characters of `text`, case and accents aside; 0 if it has none."""


class Recogniser:
    """A CTC line recogniser with its dictionary."""

    def __init__(self, session: "InferenceSession", dictionary: list[str]) -> None:
        self._session = session
        self._input = session.get_inputs()[0].name
        self._dictionary = dictionary
        shape = session.get_outputs()[0].shape
        if len(shape) != 3:
            raise ConfigError("models.recogniser: the model's output is not columns of classes")
        # Some models are trained without the space that ends the dictionary.
        if isinstance(shape[2], int) and shape[2] not in (len(dictionary), len(dictionary) - 1):
            raise ConfigError(
                f"models.dictionary has {len(dictionary) - 2} characters, "
                f"but models.recogniser reads {shape[2] - 2}"
            )
        self._codes = np.array([ord(fold_character(c[0])) if c else 0 for c in dictionary])

    def read(self, crop: Pixels) -> Reading:
        """Read an upright line of text, (height, width, 3), at its own width."""
        height, width = crop.shape[:2]
        if height != LINE_HEIGHT:
            width = max(1, round(width * LINE_HEIGHT / height))
            method = cv2.INTER_AREA if height > LINE_HEIGHT else cv2.INTER_CUBIC
            crop = cv2.resize(crop, (width, LINE_HEIGHT), interpolation=method).astype(np.uint8)
        columns, classes, probabilities, count = self._likely_classes(crop)
        positions = np.minimum((np.arange(count) + 0.5) * _STRIDE / width, 1).astype(np.float32)
        evidence = _fold(columns, self._codes[classes], probabilities, positions)
        best = classes[_order_by_column(columns, probabilities)[np.unique(columns, True)[1]]]
        shown = np.flatnonzero((best != 0) & (np.diff(best, prepend=0) != 0))
        text = "".join(self._dictionary[c] for c in best[shown]).strip()
        letters = shown[self._codes[best[shown]] != ord(" ")]
        confidence = float(evidence.probabilities[letters, 0].mean()) if text else 0.0
        return Reading(text, _squeeze_blanks(evidence), confidence)

    def _likely_classes(
        self, crop: Pixels
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32], int]:
        """Column, class and probability of all that is above the floor; and the column count."""
        pieces, count, width = [], 0, crop.shape[1]
        for left in range(0, max(1, width - _OVERLAP), _MAX_WIDTH - _OVERLAP):
            dense = self._run(crop[:, left : left + _MAX_WIDTH])
            margin = _OVERLAP // _STRIDE // 2
            dense = dense[margin if left else 0 : -margin if left + _MAX_WIDTH < width else None]
            columns, classes = np.divmod(np.flatnonzero(dense > _FLOOR), dense.shape[1])
            pieces.append((columns + count, classes, dense[columns, classes]))
            count += len(dense)
        columns, classes, probabilities = map(np.concatenate, zip(*pieces, strict=True))
        return columns, classes, probabilities, count

    def _run(self, crop: Pixels) -> NDArray[np.float32]:
        """(columns, classes) probabilities."""
        width = crop.shape[1]
        padded = max(_MIN_WIDTH, -(-width // _STRIDE) * _STRIDE)
        batch = np.zeros((1, 3, LINE_HEIGHT, padded), np.float32)
        batch[0, :, :, :width] = crop.transpose(2, 0, 1)[::-1] * np.float32(2 / 255) - 1  # BGR
        return self._session.run(None, {self._input: batch})[0][0]


def _order_by_column(columns: NDArray[np.intp], weights: NDArray[np.floating]) -> NDArray[np.intp]:
    return np.lexsort((-weights, columns))


def _fold(
    columns: NDArray[np.intp],
    codes: NDArray[np.intp],
    probabilities: NDArray[np.float32],
    positions: NDArray[np.float32],
) -> Evidence:
    """Sum the classes that fold to one character, and keep each column's likeliest."""
    keys, inverse = np.unique(columns << _CODE_BITS | codes, return_inverse=True)
    sums = np.bincount(inverse, probabilities).astype(np.float64, copy=False)
    columns, codes, sum_costs = keys >> _CODE_BITS, keys & (1 << _CODE_BITS) - 1, quantise(sums)
    blank = np.full(len(positions), MAX_COST, np.uint8)
    blank[columns[codes == 0]] = sum_costs[codes == 0]

    order = _order_by_column(columns, sums)
    order = order[(codes[order] != 0) & (sum_costs[order] < MAX_COST)]
    ranks = np.arange(len(order)) - np.searchsorted(columns[order], columns[order])
    order, ranks = order[ranks < TOP_K], ranks[ranks < TOP_K]
    classes = np.zeros((len(positions), TOP_K), np.uint32)
    costs = np.full((len(positions), TOP_K), MAX_COST, np.uint8)
    classes[columns[order], ranks] = codes[order]
    costs[columns[order], ranks] = sum_costs[order]
    return Evidence(classes, costs, blank, positions)


def _squeeze_blanks(evidence: Evidence) -> Evidence:
    """Keep the first of each run of columns that list no character."""
    empty = evidence.classes[:, 0] == 0
    keep = ~(empty & np.r_[False, empty[:-1]])
    return Evidence(
        evidence.classes[keep], evidence.costs[keep], evidence.blank[keep], evidence.positions[keep]
    )
