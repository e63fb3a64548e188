"""What the detector should answer, and how far off it is."""

from dataclasses import dataclass

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from flow.lines import Polygon
from flow.models.detector import CORE, HEIGHT_UNIT
from flow.stages.polygons import edges, extent, from_edges
from training.detector.photos import Photo

_LEGIBLE = 5.5  # pixels of height
_STOPS = 13  # points along a core
_BITS = 4  # of OpenCV's fixed-point coordinates


@dataclass(frozen=True)
class Batch:
    """Crops of one size. The maps are at half of it, and the heights at a quarter."""

    pixels: Tensor
    cores: Tensor
    weights: Tensor
    heights: Tensor


def batch_of(crops: list[Photo]) -> Batch:
    """The network's input, with its targets."""
    pixels = torch.from_numpy(np.stack([crop.pixels for crop in crops])).permute(0, 3, 1, 2)
    maps = (torch.from_numpy(np.stack(m))[:, None] for m in zip(*map(_maps, crops), strict=True))
    return Batch((pixels.float() - 128) / 64, *maps)


def losses(output: Tensor, batch: Batch) -> Tensor:
    """Cross-entropy and Dice loss of the cores, and the error of the heights in them."""
    logits = functional.pixel_shuffle(output[:, :4].contiguous(), 2)
    cores, weights = batch.cores, batch.weights
    entropy = functional.binary_cross_entropy_with_logits(logits, cores, weights * (1 + cores))
    marks = logits.sigmoid()
    overlap, both = (weights * marks * cores).sum(), (weights * (marks**2 + cores**2)).sum()
    inside = functional.avg_pool2d(cores * weights, 2)
    errors = functional.smooth_l1_loss(output[:, 4:], batch.heights, reduction="none", beta=0.05)
    height = (errors * inside).sum() / (inside.sum() + 10)
    return torch.stack([5 * entropy, 1 - (2 * overlap + 1) / (both + 1), height])


def _maps(crop: Photo) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    side = len(crop.pixels)
    fine = np.zeros((2 * side, 2 * side), np.uint8)
    weights = np.ones((side // 2, side // 2), np.float32)
    heights = np.zeros((side // 4, side // 4), np.float32)
    for polygon in crop.unknown + crop.lines:
        _fill(weights, polygon / 2, 0)
    sizes = [extent(line)[1] for line in crop.lines]
    for size, line in sorted(zip(sizes, crop.lines, strict=True), key=lambda pair: -pair[0]):
        if not _LEGIBLE <= size <= 0.6 * side:
            continue
        # Each line counts by its length more than by its area, so that small text matters.
        _fill(weights, line / 2, min(max(20 / size, 0.35), 1.6))
        centre, down = _spine(line)
        _fill(fine, 2 * from_edges(centre - CORE / 2 * down, centre + CORE / 2 * down), 255)
        top, bottom, tall = (centre - 0.3 * down) / 4, (centre + 0.3 * down) / 4, np.hypot(*down.T)
        step = 2 if tall.max() > 1.15 * tall.min() else _STOPS - 1
        for first in range(0, _STOPS - 1, step):
            part = slice(first, first + step + 1)
            _fill(heights, from_edges(top[part], bottom[part]), float(tall[first + step // 2]))
    cores = cv2.resize(fine, weights.shape, interpolation=cv2.INTER_AREA) / np.float32(255)
    heights = np.where(heights > 0, heights, cv2.dilate(heights, None))  # a core's rim
    return cores, weights, np.log(heights.clip(_LEGIBLE) / np.float32(HEIGHT_UNIT))


def _spine(line: Polygon) -> tuple[np.ndarray, np.ndarray]:
    """Points along the core, and at each the line's height as a vector square to it."""
    top, bottom = edges(line)
    centre = (top + bottom) / 2
    steps = centre[1:] - centre[:-1]
    arc = np.append(0, np.hypot(*steps.T).cumsum())
    along = np.concatenate([steps[:1], steps[1:] + steps[:-1], steps[-1:]])
    normals = along[:, ::-1] * (-1, 1) / np.hypot(*along.T).clip(1e-6)[:, None]
    heights = np.abs(((bottom - top) * normals).sum(axis=1))
    insets = np.minimum((1 - CORE) / 2 * heights[[0, -1]], 0.3 * arc[-1])
    stops = np.linspace(insets[0], arc[-1] - insets[1], _STOPS)
    table = np.hstack([centre, normals * heights[:, None]])
    table = np.stack([np.interp(stops, arc, column) for column in table.T], axis=1)
    return table[:, :2], table[:, 2:]


def _fill(canvas: np.ndarray, polygon: np.ndarray, value: float) -> None:
    points = np.rint((polygon - 0.5) * 2**_BITS).astype(np.int32)
    cv2.fillPoly(canvas, [points], value, shift=_BITS)
