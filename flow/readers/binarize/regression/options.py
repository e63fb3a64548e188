"""Weinman and others' binariser: segment by regression mixtures, then choose the most text-like.

After section 4 of "Toward Integrated Scene Text Reading".
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from flow.readers.binarize.regression.choice import mask_features, text_log_odds
from flow.readers.binarize.regression.mixtures import Mixture, Mixtures
from flow.readers.binarize.strokes import Mask, Strokes, level_light, luminance

_STROKE = 5.0  # masks are judged at a scale at which strokes are no wider than this
_WINDOW = 160, 480  # and in a window no larger than this
_LEAST_INK, _MOST_INK = 0.003, 0.7
_CONTRAST = 0.3  # of levelled text, on the scale of colours


@dataclass(frozen=True, eq=False)
class Option:
    """One candidate: a mixture, and which of its components are ink."""

    mixtures: Mixtures
    mixture: Mixture
    ink: Mask
    window: Mask
    """The ink in the part of the picture on which the option is judged."""
    features: NDArray[np.float64]

    def mask(self) -> Mask:
        """The ink over the whole picture."""
        return self.ink[self.mixtures.label(self.mixture, slice(None), slice(None))]


def regression(pixels: Pixels) -> Mask:
    """The ink of a picture."""
    picture = Proposer(pixels)
    options = picture.first_options()
    # Five components can fake text out of anything, so they get a turn only if fewer found none.
    if not options or _log_odds(options).max() < 0:
        options += picture.further_options()
    if not options:
        return np.zeros(pixels.shape[:2], bool)
    return options[int(_log_odds(options).argmax())].mask()


def _log_odds(options: list[Option]) -> NDArray[np.float32]:
    return text_log_odds(np.array([option.features for option in options]))


class Proposer:
    """Proposes masks for one picture."""

    def __init__(self, pixels: Pixels) -> None:
        self._pixels, self._mixtures = pixels, Mixtures(np.divide(pixels, 255, dtype=np.float32))
        self._strokes = Strokes.both(pixels)
        self._step = int(np.ceil(min(strokes.width for strokes in self._strokes) / _STROKE))
        level = np.log(luminance(pixels) + 25)
        level = cv2.GaussianBlur(level, (0, 0), 0.6 * self._step)[:: self._step, :: self._step]
        gradient = np.hypot(*(cv2.Sobel(level, cv2.CV_32F, *order) for order in ((1, 0), (0, 1))))
        rows = _busiest(gradient.sum(axis=1), _WINDOW[0])
        columns = _busiest(gradient[rows].sum(axis=0), _WINDOW[1])
        self._gradient = gradient[rows, columns] / (gradient[rows, columns].mean() + 1e-9)
        self.window = tuple(
            slice(part.start * self._step, part.stop * self._step, self._step)
            for part in (rows, columns)
        )

    def first_options(self) -> list[Option]:
        """From mixtures of three and four components, and from the levelled picture."""
        options = [*self._options(self._mixtures, 3), *self._options(self._mixtures, 4)]
        for strokes in self._strokes:
            # No quadratic follows the edge of a shadow, or the stains on a page.
            levelled = Mixtures(_CONTRAST * level_light(self._pixels, strokes)[0], stiffness=0.3)
            options += [*self._options(levelled, 2), *self._options(levelled, 3)]
        return options

    def further_options(self) -> list[Option]:
        """From a mixture of five components."""
        return [*self._options(self._mixtures, 5)]

    def _options(self, mixtures: Mixtures, count: int) -> Iterator[Option]:
        """Every component and pair of components, and the complement of each."""
        mixture = mixtures.fit(count)
        labels = mixtures.label(mixture, *self.window)
        for size in sorted({1, 2, count - 2, count - 1} - {0, count}):
            for subset in combinations(range(count), size):
                ink = np.bincount(subset, minlength=count) > 0
                if _LEAST_INK < (mask := ink[labels]).mean() < _MOST_INK:
                    yield Option(mixtures, mixture, ink, mask, mask_features(mask, self._gradient))


def _busiest(profile: NDArray, length: int) -> slice:
    """The stretch of that length with the greatest sum."""
    length = min(length, len(profile))
    start = int(np.convolve(profile, np.ones(length), "valid").argmax())
    return slice(start, start + length)
