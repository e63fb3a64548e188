"""Mixtures of regressions: each component's colour is a quadratic surface over the picture."""

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.numeric.compiled import compiled
from flow.readers.binarize.strokes import Floats

Mixture = tuple[NDArray, NDArray]
"""Surfaces (components, 6, 3) and log priors (components,)."""

_SAMPLES = 3000
_DEVIATION = 3 / 255
_ROUNDS = 4
_ROWS_AT_ONCE = 256


class Mixtures:
    """A seeded sample of one picture's pixels, to which mixtures are fitted."""

    def __init__(self, colours: Floats, stiffness: float = 2e-3) -> None:
        """`colours` is (height, width, 3) RGB, from 0 to 1. `stiffness` is a ridge penalty:
        it keeps a component that is seen in one corner from bending wildly elsewhere."""
        self._stiffness = stiffness
        self._colours = cv2.cvtColor(colours, cv2.COLOR_RGB2YCrCb)
        height, width = colours.shape[:2]
        self._ys, self._xs = np.linspace(-1, 1, height), np.linspace(-1, 1, width)
        picks = np.random.default_rng(0).choice(
            height * width, min(_SAMPLES, height * width), False
        )
        rows, columns = np.divmod(picks, width)
        self._values = self._colours[rows, columns].astype(float)
        self._places = _lift(self._xs[columns], self._ys[rows])

    def fit(self, count: int) -> Mixture:
        """Fit by EM, from an ordinary mixture: its constant colours fall into fewer bad optima."""
        centred = self._values - self._values.mean(axis=0)
        along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
        low, high = np.percentile(along, [2, 98])
        labels = np.digitize(along, np.linspace(low, high, count + 1)[1:-1])
        constant = np.ascontiguousarray(self._places[:, :1])
        plain = _expect_maximise(constant, self._values, labels, count, self._stiffness)
        labels = _assign(constant, self._values, *plain)
        return _expect_maximise(self._places, self._values, labels, count, self._stiffness)

    def label(self, mixture: Mixture, rows: slice, columns: slice) -> NDArray[np.uint8]:
        """The likeliest component of each pixel in a part of the picture."""
        colours, xs, ys = self._colours[rows, columns], self._xs[columns], self._ys[rows]
        labels = np.empty(colours.shape[:2], np.uint8)
        for top in range(0, len(ys), _ROWS_AT_ONCE):
            band = slice(top, top + _ROWS_AT_ONCE)
            places = _lift(*(grid.ravel() for grid in np.meshgrid(xs, ys[band])))
            values = colours[band].reshape(-1, 3).astype(float)
            labels[band] = _assign(places, values, *mixture).reshape(-1, len(xs))
        return labels


def _lift(x: NDArray, y: NDArray) -> NDArray[np.float64]:
    return np.stack([np.ones_like(x), x, y, x * y, x * x, y * y], axis=1)


@compiled(fastmath=True)
def _log_joint(places: NDArray, values: NDArray, surfaces: NDArray, priors: NDArray) -> NDArray:
    joint = np.empty((len(priors), len(values)))
    for k in range(len(priors)):
        expected = places @ surfaces[k]
        for n in range(len(values)):
            error = 0.0
            for channel in range(3):
                error += (values[n, channel] - expected[n, channel]) ** 2
            joint[k, n] = priors[k] - error / (2 * _DEVIATION**2)
    return joint


def _assign(places: NDArray, values: NDArray, surfaces: NDArray, priors: NDArray) -> NDArray:
    return _log_joint(places, values, surfaces, priors).argmax(axis=0)


def _expect_maximise(
    places: NDArray, values: NDArray, labels: NDArray, count: int, stiffness: float
) -> Mixture:
    shares = (labels == np.arange(count)[:, None]).astype(float)
    ridge = np.diag([1e-9, *[stiffness] * (places.shape[1] - 1)])
    for step in range(_ROUNDS):
        weighted = shares[:, None, :] * places.T
        mass = shares.sum(axis=1) + 1e-6
        surfaces = np.linalg.solve(
            weighted @ places + mass[:, None, None] * ridge, weighted @ values
        )
        priors = np.log(mass / len(values))
        if step + 1 < _ROUNDS:
            joint = _log_joint(places, values, surfaces, priors)
            shares = np.exp(np.maximum(joint - joint.max(axis=0), -30))
            shares /= shares.sum(axis=0)
    return surfaces, priors
