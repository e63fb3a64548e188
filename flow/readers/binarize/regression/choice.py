"""How much a mask looks like text: its features, and the logistic regression over them."""

from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.models.weights import TRAINED
from flow.readers.binarize.strokes import Floats, Mask, border

WEIGHTS = TRAINED / "binarize.npz"

_CLIP = 4.0  # deviations; a product of two wild features would swamp the rest
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def mask_features(mask: Mask, gradient: Floats) -> NDArray[np.float64]:
    """Features of a mask that has both ink and paper; `gradient` is the picture's, of mean 1."""
    ink = mask.astype(np.uint8)
    count, labels, stats, _ = cv2.connectedComponentsWithStats(ink)
    _, _, widths, heights, areas = stats[1:].T.astype(float)
    holes = cv2.connectedComponents(np.pad(1 - ink, 1, constant_values=1), connectivity=4)[0] - 2
    rim = cv2.morphologyEx(ink, cv2.MORPH_GRADIENT, _CROSS) > 0
    perimeters = np.bincount(labels[rim], minlength=count)[1:] + 1
    depth = cv2.distanceTransform(ink, cv2.DIST_L2, 3)
    skeleton = np.log(np.minimum(depth[mask & (depth >= cv2.dilate(depth, _CROSS))], 1e3))
    stroke = 2 * np.exp(skeleton.mean())
    shapes = [
        np.log(heights / len(mask)),
        np.log(heights / stroke),
        np.log(widths / heights),
        np.log(perimeters**2 / areas),
        areas / (widths * heights),
    ]
    rows, columns = mask.mean(axis=1), mask.mean(axis=0)
    share = rows.mean()
    return np.array(
        [
            *(moment for shape in shapes for moment in _moments(shape, areas)),
            *(moment for profile in (rows, columns) for moment in _spread(profile)),
            share,
            np.log(share),
            border(mask).mean(),
            mask[[0, -1]].mean(),
            np.log(areas.sum() ** 2 / np.square(areas).sum()),
            np.log1p(np.count_nonzero(areas < stroke**2) * len(mask) / mask.shape[1]),
            np.log1p(holes * len(mask) / mask.shape[1]),
            np.log(stroke),
            skeleton.std(),
            # A true outline runs along the picture's edges, and leaves few of them out.
            np.log(gradient[rim].mean() + 0.1),
            gradient[rim].std() / (gradient[rim].mean() + 0.1),
            np.square(gradient[rim]).sum() / (np.square(gradient).sum() + 1e-9),
            np.log((gradient[rim & mask].mean() + 0.1) / (gradient[rim & ~mask].mean() + 0.1)),
            np.log(len(mask)),
        ]
    )


def _moments(values: NDArray, weights: NDArray) -> tuple[float, float]:
    mean = values @ weights / weights.sum()
    return mean, np.sqrt(np.square(values - mean) @ weights / weights.sum())


def _spread(profile: NDArray) -> tuple[float, float, float, float]:
    """How far off centre, how wide and how uneven a marginal is, and how much of it is empty."""
    centre, width = _moments(np.linspace(-1, 1, len(profile)), profile)
    return abs(centre), width, min(profile.std() / profile.mean(), 3), (profile == 0).mean()


def expand(features: NDArray, mean: NDArray, deviation: NDArray) -> NDArray[np.float32]:
    """Standardised features, the products of all their pairs, and a constant."""
    standard = np.clip((features - mean) / deviation, -_CLIP, _CLIP).astype(np.float32)
    padded = np.pad(standard, ((0, 0), (1, 0)), constant_values=1)
    first, second = np.triu_indices(padded.shape[1])
    return padded[:, first] * padded[:, second]


@cache
def _model() -> dict[str, NDArray]:
    with np.load(WEIGHTS) as stored:
        return dict(stored)


def text_log_odds(features: NDArray) -> NDArray[np.float32]:
    """(masks,) from (masks, features); see training/readers/binarizer.py."""
    model = _model()
    return expand(features, model["mean"], model["deviation"]) @ model["weights"]
