"""Words as sequences of vertical strips, each a histogram of gradient orientations."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from flow.numeric.compiled import compiled
from flow.readers.shared.extent import strongest_run

Floats = NDArray[np.float32]

HEIGHT, CAP_LINE, BASELINE = 36, 5, 29
"""The frame, in pixels, into which crops and rendered words are both drawn."""
STEP = 2
"""Pixels between strips. They overlap: each pixel is shared between the two nearest."""
BINS, CELLS = 8, 6
"""Signed orientations, and the parts into which a strip is cut from top to bottom."""

_WORK_HEIGHT = 64
_MAX_ASPECT = 40
_X_HEIGHT = 0.72  # of the capitals' height
_BLUR = 1.3
_POWER = 0.6  # keeps one strong edge from drowning the rest
_CENTRING = 0.8  # of a strip's mean is taken away, since clutter fills all bins alike
_FAINT = 0.4


def describe(frame: Floats, typical: float | None = None) -> Floats:
    """(strips, CELLS * BINS) for grey levels in the frame, each of length 1 or less.

    A strip stays short if its gradients are weak beside `typical`, by default the frame's own.
    """
    smooth = cv2.GaussianBlur(frame, (0, 0), _BLUR, borderType=cv2.BORDER_REPLICATE)
    dx, dy = (cv2.Sobel(smooth, cv2.CV_32F, *order, ksize=1) for order in ((1, 0), (0, 1)))
    magnitudes, angles = (np.asarray(part, np.float32) for part in cv2.cartToPolar(dx, dy))
    strips = _histograms(magnitudes, angles) ** _POWER
    strips -= _CENTRING * strips.mean(axis=1, keepdims=True)
    energies = np.square(strips).sum(axis=1, keepdims=True)
    typical = float(energies.mean()) if typical is None else typical
    return strips / np.sqrt(energies + _FAINT * typical + 1e-9)


def opposite(strips: Floats) -> Floats:
    """The strips of the same picture with light and dark exchanged."""
    return np.roll(strips.reshape(-1, BINS), BINS // 2, axis=1).reshape(strips.shape)


@compiled
def _histograms(magnitudes: Floats, angles: Floats) -> Floats:
    height, width = magnitudes.shape
    count = width // STEP + 1
    sums = np.zeros((count + 1, CELLS + 2, BINS), np.float32)
    for y in range(height):
        row = (y + 0.5) * CELLS / height + 0.5
        cell, down = int(row), row - int(row)
        for x in range(width):
            turn = angles[y, x] * BINS / (2 * np.pi)
            low, high, onward = int(turn) % BINS, (int(turn) + 1) % BINS, turn - int(turn)
            right = (x % STEP + 0.5) / STEP
            for i, across in ((x // STEP, 1 - right), (x // STEP + 1, right)):
                for j, along in ((cell, 1 - down), (cell + 1, down)):
                    weight = magnitudes[y, x] * across * along
                    sums[i, j, low] += weight * (1 - onward)
                    sums[i, j, high] += weight * onward
    return sums[:count, 1:-1].copy().reshape(count, CELLS * BINS)


@dataclass(frozen=True, eq=False)
class Upright:
    """A crop in grey with its tilt and slant taken out, and guesses at where its letters stand."""

    grey: Floats
    to_crop: NDArray[np.float64]
    """(2, 3) affine map from `grey` back to the crop."""
    bands: list[tuple[float, float]]
    """Rows of the cap line and the baseline, likeliest first."""

    @classmethod
    def of(cls, crop: Pixels) -> Self:
        """Straighten a crop."""
        height, width = crop.shape[:2]
        size = round(np.clip(width / height, 0.25, _MAX_ASPECT) * _WORK_HEIGHT), _WORK_HEIGHT
        method = cv2.INTER_AREA if height > _WORK_HEIGHT else cv2.INTER_CUBIC
        grey = _contrast(np.asarray(cv2.resize(crop, size, interpolation=method), np.float32))
        stems = _stems(grey)
        reach = min(0.3, _WORK_HEIGHT / size[0])
        tilt = _sharpest_shear(np.abs(stems).T, np.linspace(-reach, reach, 21))
        slant = _sharpest_shear(stems, np.linspace(-0.4, 0.2, 13))
        shear = np.array([[1, slant], [tilt, 1 + slant * tilt]])
        centre = np.array(size) / 2
        warp = np.c_[shear, centre - shear @ centre]
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        grey = np.asarray(cv2.warpAffine(grey, warp, size, None, flags, cv2.BORDER_REPLICATE))
        return cls(grey, warp * [[width / size[0]], [height / size[1]]], _bands(grey))

    def strips(self, width: int) -> Floats:
        """(strips, variants, features) at a frame width: every band as it is, then its opposite."""
        method = cv2.INTER_AREA if width < self.grey.shape[1] else cv2.INTER_LINEAR
        squeezed = cv2.resize(self.grey, (width, _WORK_HEIGHT), interpolation=method)
        variants = []
        for top, bottom in self.bands:
            scale = (bottom - top) / (BASELINE - CAP_LINE)
            warp = np.array([[1, 0, 0], [0, scale, top + (0.5 - CAP_LINE) * scale - 0.5]])
            smooth = cv2.GaussianBlur(squeezed, (1, 5), 0, sigmaY=0.4 * scale)
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            frame = cv2.warpAffine(smooth, warp, (width, HEIGHT), None, flags, cv2.BORDER_REPLICATE)
            variants.append(describe(np.asarray(frame)))
        strips = np.stack(variants, axis=1)
        return np.concatenate([strips, opposite(strips)], axis=1)


def _contrast(colours: Floats) -> Floats:
    """Grey along the colour in which neighbours differ most: red on green has no luminance edge."""
    steps = (colours[:, 3:] - colours[:, :-3]).reshape(-1, 3)
    return colours @ np.linalg.eigh(steps.T @ steps)[1][:, -1]


def _stems(grey: Floats) -> Floats:
    return np.asarray(cv2.Sobel(cv2.GaussianBlur(grey, (0, 0), 1.0), cv2.CV_32F, 1, 0))


@compiled
def _sharpest_shear(values: Floats, shears: NDArray[np.float64]) -> float:
    """The shear along which the rows add up to the most uneven profile."""
    height, width = values.shape
    sharpness = np.zeros(len(shears))
    for k, shear in enumerate(shears):
        profile = np.zeros(width + height + 2, np.float32)
        for y in range(height):
            shift = round(height / 2 - shear * (y - height / 2))
            for x in range(width):
                profile[shift + x] += values[y, x]
        sharpness[k] = np.square(profile).sum() * (1 - 0.5 * abs(shear))
    return shears[np.argmax(sharpness)]


def _bands(grey: Floats) -> list[tuple[float, float]]:
    """The busiest rows may be the capitals, the small letters, or all with the descenders."""
    profile = np.abs(_stems(grey)).mean(axis=1)
    (top, bottom), (high, low) = strongest_run(profile, 0.55), strongest_run(profile, 0.25)
    size, whole = max(bottom - top, 6), max(low - high, 6)
    top, high = bottom - size, low - whole
    return [
        (top, bottom),
        (high, low),
        (high, max(bottom, high + 6)),
        (bottom - size / _X_HEIGHT, bottom),
        (low - whole / _X_HEIGHT, low),
        (top - 0.08 * size, bottom + 0.08 * size),
        (high, low - 0.22 * whole),
        (0.17 * len(grey), 0.83 * len(grey)),
    ]
