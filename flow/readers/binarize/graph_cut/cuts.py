"""Mishra's binariser (thesis, chapter 3): stroke seeds, mixtures and iterated graph cuts."""

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Pixels
from flow.numeric.compiled import compiled
from flow.readers.binarize.graph_cut.min_cut import min_cut
from flow.readers.binarize.strokes import Floats, Mask, level_light, text_strokes

_COMPONENTS = 5
_ITERATIONS = 8
_SETTLED = 0.005  # share of the ink that may still change when the iterations stop early
_SAMPLES = 1500
_COLOUR_SMOOTHING, _EDGE_SMOOTHING = 0.6, 0.15
_SPREAD = 0.1  # the least deviation of a component, in units of the text's contrast
_SEED = 0.52
_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))


def graph_cut(pixels: Pixels) -> Mask:
    """The ink of a picture."""
    strokes = text_strokes(pixels)
    colours, inkiness = level_light(pixels, strokes)
    pairs, costs = _smoothness(colours, inkiness)
    # The blurred rim of a stroke always seeds the paper, or strokes would fatten at every cut.
    inky = inkiness > _SEED
    widths = strokes.widths
    # Rays miss junctions and corners, so what is inky but has no stroke seeds neither side.
    ink, paper = (widths > 0) & inky, ~inky
    for _ in range(_ITERATIONS):
        seeds = ink & inky
        if not seeds.any() or not paper.any():
            break
        share = _stroke_share(widths[seeds], strokes.edge_density)
        shapes = np.dstack(
            [inkiness, 0.3 * np.log1p(cv2.dilate(widths, np.ones((5, 5), np.uint8)))]
        )
        by_colour, by_stroke = (_log_odds(values, seeds, paper) for values in (colours, shapes))
        gains = (1 - share) * by_colour + share * by_stroke
        cut = min_cut(gains, pairs, costs).reshape(ink.shape)
        changed, ink = np.count_nonzero(cut != ink), cut
        if changed <= _SETTLED * np.count_nonzero(ink):
            break
        paper, widths = ~(ink & inky), _widths(ink)
    return ink


def _stroke_share(widths: Floats, edge_density: float) -> float:
    """Strokes count for more where edges are many and their widths agree; at most for half."""
    return 0.5 * min(edge_density / 0.1, 1) / (1 + float(widths.std() / widths.mean()))


def _widths(ink: Mask) -> Floats:
    depth = cv2.distanceTransform(np.pad(ink, 1).astype(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
    return (2 * cv2.dilate(depth, np.ones((3, 3), np.uint8)) * ink).astype(np.float32)


def _smoothness(colours: Floats, inkiness: Floats) -> tuple[NDArray[np.int32], Floats]:
    """Pairs of neighbours, and the cost of parting them: low where colour or edginess jump."""
    height, width = inkiness.shape
    edginess = np.hypot(*(cv2.Sobel(inkiness, cv2.CV_32F, *order) for order in ((1, 0), (0, 1))))
    index = np.arange(height * width, dtype=np.int32).reshape(height, width)
    starts = [
        index[: height - dy, max(-dx, 0) : width - max(dx, 0)].ravel() for dy, dx in _NEIGHBOURS
    ]
    first, sizes = np.concatenate(starts), [*map(len, starts)]
    second = first + np.repeat(
        np.array([dy * width + dx for dy, dx in _NEIGHBOURS], np.int32), sizes
    )
    costs = np.zeros(len(first), np.float32)
    for weight, values in ((_COLOUR_SMOOTHING, colours), (_EDGE_SMOOTHING, edginess[..., None])):
        planes = np.ascontiguousarray(values.reshape(height * width, -1).T)
        steps = np.sum([np.square(plane[first] - plane[second]) for plane in planes], axis=0)
        costs += weight * np.exp(-steps / (2 * steps.mean() + 1e-9))
    costs /= np.repeat(np.hypot(*np.array(_NEIGHBOURS, np.float32).T), sizes)
    return np.stack([first, second]), costs


def _log_odds(values: NDArray, ink: Mask, paper: Mask) -> Floats:
    """(pixels,) how much likelier each pixel's values are under the ink's mixture."""
    points = np.ascontiguousarray(values.reshape(ink.size, -1), np.float32)
    as_ink, as_paper = (
        _likeliest(points, *_fit(points[seeds.ravel()]))[0] for seeds in (ink, paper)
    )
    return np.clip(as_ink - as_paper, -50, 50)


def _fit(points: Floats) -> tuple[NDArray, NDArray, NDArray]:
    """Means, precisions and log scales of a mixture, with each point in one component."""
    points = np.ascontiguousarray(points[:: len(points) // _SAMPLES + 1])
    labels = np.argsort(np.argsort(points.sum(axis=1))) * _COMPONENTS // len(points)
    for _ in range(2):
        groups = [points[labels == label] for label in np.unique(labels)]
        means = np.array([group.mean(axis=0) for group in groups], float)
        spreads = np.array(
            [(g - m).T @ (g - m) / len(g) for g, m in zip(groups, means, strict=True)]
        )
        spreads += _SPREAD**2 * np.eye(points.shape[1])
        scales = np.log([len(g) / len(points) for g in groups]) - np.linalg.slogdet(spreads)[1] / 2
        mixture = means, np.linalg.inv(spreads), scales
        labels = _likeliest(points, *mixture)[1]
    return mixture


@compiled(fastmath=True)
def _likeliest(
    points: Floats, means: NDArray, precisions: NDArray, scales: NDArray
) -> tuple[Floats, NDArray[np.int64]]:
    """Each point's log density under its likeliest component, and that component."""
    best, labels = np.full(len(points), -1e30, np.float32), np.zeros(len(points), np.int64)
    for n in range(len(points)):
        for k in range(len(means)):
            density = scales[k]
            for i in range(points.shape[1]):
                for j in range(points.shape[1]):
                    spread = (points[n, i] - means[k, i]) * (points[n, j] - means[k, j])
                    density -= 0.5 * precisions[k, i, j] * spread
            if density > best[n]:
                best[n], labels[n] = density, k
    return best, labels
