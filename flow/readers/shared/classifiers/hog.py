"""HOG-36 features, an explicit chi-squared map and one-against-all linear SVMs.

The map is that of Vedaldi and Zisserman, "Efficient Additive Kernels via Explicit Feature Maps".
"""

from functools import cache

import cv2
import numpy as np
from scipy.special import expit

from flow.models.weights import TRAINED
from flow.numeric.compiled import compiled
from flow.readers.shared.classifiers.strips import HEIGHT, Floats, Windows, chunks, spans

WEIGHTS = TRAINED / "hog.npz"

BINS = 9
CELLS = 6
"""Cells down and across. The outermost columns lie outside the window and see its neighbours."""
FEATURES = (CELLS - 1) ** 2 * 4 * BINS * 3

_CONTEXT = 4.0  # width of an outer column, pixels
_MARGIN = 1  # rows left out above and below
_PERIOD = 0.6  # sampling step of the kernel's spectrum
_LEVELS = 1024  # entries of the table that stands in for the map


def chi_squared_map(values: Floats) -> Floats:
    """(..., 3) features whose dot product approximates the kernel 2xy / (x + y)."""
    phase = _PERIOD * np.log(np.maximum(values, 1e-12))
    side = np.sqrt(2 * values * _PERIOD / np.cosh(np.pi * _PERIOD))
    parts = [np.sqrt(values * _PERIOD), side * np.cos(phase), side * np.sin(phase)]
    return np.stack(parts, axis=-1).astype(np.float32)


# Indexed by the square root of the value, in which the map is nearly linear.
_TABLE = chi_squared_map(np.linspace(0, 1, _LEVELS, dtype=np.float32) ** 2)


def describe(strip: Floats, windows: Windows) -> Floats:
    """(n, FEATURES) mapped HOG of windows on a normalised strip; borders are taken as straight."""
    return _describe(_histograms(strip), spans(windows), _TABLE)


def _histograms(strip: Floats) -> Floats:
    dx = np.asarray(cv2.Sobel(strip, cv2.CV_32F, 1, 0, ksize=1), np.float32)
    dy = np.asarray(cv2.Sobel(strip, cv2.CV_32F, 0, 1, ksize=1), np.float32)
    return _running_histograms(dx, dy)


@compiled(fastmath=True)
def _running_histograms(dx: Floats, dy: Floats) -> Floats:
    """(width + 1, CELLS, BINS) orientation histograms of each row of cells, summed from the left.

    Orientations are unsigned, so dark and light text look alike.
    """
    width = dx.shape[1]
    sums = np.zeros((width + 1, CELLS + 2, BINS), np.float32)
    for x in range(width):
        sums[x + 1] = sums[x]
        for y in range(_MARGIN, HEIGHT - _MARGIN):
            magnitude = np.hypot(dx[y, x], dy[y, x])
            angle = (np.arctan2(dy[y, x], dx[y, x]) / np.pi + 1) * BINS
            row = (y - _MARGIN + 0.5) * CELLS / (HEIGHT - 2 * _MARGIN) + 0.5
            turn, down = angle - int(angle), row - int(row)
            for r, share in ((int(row), 1 - down), (int(row) + 1, down)):
                sums[x + 1, r, int(angle) % BINS] += magnitude * share * (1 - turn)
                sums[x + 1, r, (int(angle) + 1) % BINS] += magnitude * share * turn
    return sums[:, 1:-1].copy()


@compiled(fastmath=True)
def _fill_cells(sums: Floats, left: float, right: float, cells: Floats) -> None:
    """Fill (CELLS across, CELLS down, BINS) with mean histograms; neighbours share a pixel."""
    last = len(sums) - 1.001
    step = (right - left) / (CELLS - 2)
    for column in range(CELLS):
        start = left - _CONTEXT if column == 0 else left + (column - 1) * step
        end = right + _CONTEXT if column == CELLS - 1 else left + column * step
        a, b = min(max(start - 0.5, 0.0), last), min(max(end + 0.5, 0.0), last)
        i, j, scale = int(a), int(b), 1 / (end - start + 1)
        for row in range(CELLS):
            for k in range(BINS):
                low = sums[i, row, k] + (a - i) * (sums[i + 1, row, k] - sums[i, row, k])
                high = sums[j, row, k] + (b - j) * (sums[j + 1, row, k] - sums[j, row, k])
                cells[column, row, k] = max(high - low, 0.0) * scale


@compiled(fastmath=True)
def _describe(sums: Floats, extents: Floats, table: Floats) -> Floats:
    features = np.empty((len(extents), FEATURES), np.float32)
    cells = np.empty((CELLS, CELLS, BINS), np.float32)
    for n in range(len(extents)):
        _fill_cells(sums, extents[n, 0], extents[n, 1], cells)
        roots, totals = np.sqrt(cells), cells.sum(axis=2)
        at = 0
        for column in range(CELLS - 1):
            for row in range(CELLS - 1):
                # L1 norm of the 2 x 2 block, as the kernel expects; the constant mutes faint ones.
                total = totals[column : column + 2, row : row + 2].sum() + 4.0
                scale = (_LEVELS - 1) / np.sqrt(total)
                for cell in range(4):
                    for k in range(BINS):
                        level = int(roots[column + cell // 2, row + cell % 2, k] * scale + 0.5)
                        for part in range(3):
                            features[n, at + part] = table[level, part]
                        at += 3
    return features


class HogClassifier:
    """Linear SVMs on mapped HOG, their scores made probabilities by Platt's method."""

    def __init__(self) -> None:
        with np.load(WEIGHTS) as stored:
            self._weights = stored["weights"].astype(np.float32)
            self._bias = stored["bias"]
            self._slope, self._offset = stored["platt"]
            self.aspect_mean, self.aspect_deviation = stored["aspects"]

    def classify(self, strip: Floats, windows: Windows) -> Floats:
        """(n, CLASSES) probabilities of windows on a normalised strip."""
        sums = _histograms(strip)
        parts = [_describe(sums, spans(part), _TABLE) @ self._weights for part in chunks(windows)]
        margins = np.concatenate(parts) + self._bias
        odds = expit(margins * self._slope + self._offset) + np.float32(1e-9)
        return odds / odds.sum(axis=1, keepdims=True)


@cache
def load_hog() -> HogClassifier:
    """The shipped classifier, loaded once."""
    return HogClassifier()
