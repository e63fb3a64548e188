"""Learn the regression binariser's choice among masks, from rendered and photographed words.

The loss has two parts: good masks should score as text and bad ones not, and within one picture the
best mask should score highest.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image
from scipy.io import loadmat
from scipy.optimize import minimize
from scipy.special import expit
from skimage.filters import threshold_otsu

from flow.readers.binarize.regression.choice import WEIGHTS, expand
from flow.readers.binarize.regression.options import Proposer
from training.readers.signs import UNEVEN, Sign, f_score, random_word, render_page, render_sign

_PICTURES = 700
_GOOD = 0.75  # F-score from which a mask is text
_SHARPNESS = 0.03  # an F-score this much lower makes a mask e times less right
_RIDGE = 20.0


def train(data: Path, output: Path = WEIGHTS, seed: int = 0, share: float = 1.0) -> None:
    """Write the weights. `share` is the part of the pictures to use."""
    features, scores, owners = [], [], []
    for number, sign in enumerate(_signs(data, np.random.default_rng(seed), share)):
        picture = Proposer(sign.pixels)
        options = picture.first_options()
        for option in options + (picture.further_options() if number % 4 == 0 else []):
            features.append(option.features)
            scores.append(f_score(option.window, sign.mask[picture.window]))
            owners.append(number)
    mean, deviation = np.mean(features, axis=0), np.std(features, axis=0)
    design = expand(np.array(features), mean, deviation)
    weights = _fit(design, np.array(scores), np.unique(owners, return_inverse=True)[1])
    np.savez_compressed(output, mean=mean, deviation=deviation, weights=weights.astype(np.float32))


def _signs(data: Path, random: Generator, share: float) -> Iterator[Sign]:
    for number in range(round(_PICTURES * share)):
        light = ("even", "even", *UNEVEN)[random.integers(5)]
        if number % 10 == 0:
            yield render_page(light, random)
        else:
            words = [random_word(random) for _ in range(random.choice([1, 1, 1, 1, 2, 3]))]
            yield render_sign(" ".join(words), light, random)
    yield from _photographed(data / "iiit5k", round(5 / share))


def _photographed(folder: Path, step: int) -> Iterator[Sign]:
    """Real lettering. The mask is the side of Otsu's threshold that keeps within the character
    boxes; a crop in which neither side clearly does is left out."""
    for name, _, boxes in loadmat(folder / "trainCharBound.mat", squeeze_me=True)["trainCharBound"][
        ::step
    ]:
        with Image.open(folder / name) as image:
            pixels, grey = np.asarray(image.convert("RGB")), np.asarray(image.convert("L"))
        boxed = np.zeros(grey.shape, bool)
        for x, y, width, height in np.reshape(boxes, (-1, 4)).astype(int):
            boxed[max(y - 2, 0) : y + height, max(x - 2, 0) : x + width] = True
        dark = grey <= threshold_otsu(grey)
        for ink in (dark, ~dark):
            if boxed.mean() < 0.92 and ink[~boxed].mean() < 0.1 and 0.25 < ink[boxed].mean() < 0.75:
                yield Sign(pixels, ink)


def _fit(design: NDArray, scores: NDArray, owners: NDArray) -> NDArray:
    starts = np.flatnonzero(np.diff(owners, prepend=-1))

    def log_shares(values: NDArray) -> NDArray:
        shifted = values - np.maximum.reduceat(values, starts)[owners]
        return shifted - np.log(np.add.reduceat(np.exp(shifted), starts))[owners]

    good, wanted = scores >= _GOOD, np.exp(log_shares(scores / _SHARPNESS))

    def loss(weights: NDArray) -> tuple[float, NDArray]:
        odds = (design @ weights.astype(np.float32)).astype(float)
        shares = log_shares(odds)
        value = 0.3 * (np.logaddexp(0, odds) - good * odds).sum() - wanted @ shares
        slope = 0.3 * (expit(odds) - good) + np.exp(shares) - wanted
        gradient = slope.astype(np.float32) @ design + _RIDGE * weights
        return value + _RIDGE * weights @ weights / 2, gradient

    start = np.zeros(design.shape[1])
    return minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 200}).x
