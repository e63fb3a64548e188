"""Fuzzy text maps and the non-linear borders that cross them.

After Elagouni, Garcia, Mamalet and Sébillot, "Text Recognition in Multimedia Documents: A Study of
two Neural-based OCRs Using and Avoiding Character Segmentation", section 3.1.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.numeric.compiled import compiled
from flow.readers.shared.classifiers.strips import HEIGHT, ROWS, Floats, Windows

SLANT_COST = 0.12
"""What a diagonal step costs more than a straight one, in units of one pixel of text."""

_STILL = 4.0  # grey levels of deviation over time, under which nothing moves
_TEXT_ROWS = slice(HEIGHT // 8, -HEIGHT // 8)


def fit_two_gaussians(values: Floats) -> tuple[float, float]:
    """The lower and the higher mean of a mixture fitted to the values' histogram by EM."""
    counts, edges = np.histogram(values, 48)
    levels = (edges[:-1] + edges[1:])[:, None] / 2
    floor = float(edges[1] - edges[0]) ** 2
    means = np.percentile(values, (10, 90))
    variances, weights = np.full(2, values.var() / 4 + floor), np.ones(2)
    for _ in range(12):
        shares = weights * np.exp(-((levels - means) ** 2) / (2 * variances)) / np.sqrt(variances)
        shares = (shares + 1e-30) * (counts / (shares.sum(axis=1) + 2e-30))[:, None]
        weights = shares.sum(axis=0)
        means = (shares * levels).sum(axis=0) / weights
        variances = (shares * (levels - means) ** 2).sum(axis=0) / weights + floor
    return float(means.min()), float(means.max())


def _membership(values: Floats) -> Floats:
    """0 up to the lower mean, 1 from the higher, and linear between."""
    low, high = fit_two_gaussians(values[_TEXT_ROWS])
    return np.clip((values - low) / max(high - low, 1e-3), 0, 1).astype(np.float32)


def text_maps(strips: Floats) -> list[Floats]:
    """How far each pixel of (frames, HEIGHT, width) strips is text: if text is light, and if dark.

    Where the background moves, what stands still counts for text and what changes against it.
    """
    mean = strips.mean(axis=0)
    margins = np.delete(mean, _TEXT_ROWS, axis=0)
    lighting = cv2.blur(margins.mean(axis=0, keepdims=True), (2 * HEIGHT + 1, 1))
    light = _membership(mean - lighting)
    deviation = strips.std(axis=0)
    if np.percentile(deviation, 80) < _STILL:
        return [light, 1 - light]
    # Never 0 or 1: in the symmetric sum either would overrule the other source.
    still = 0.7 - 0.68 * _membership(deviation)
    both = [np.clip(x, 0.02, 0.98) for x in (light, 1 - light)]
    return [x * still / (x * still + (1 - x) * (1 - still)) for x in both]


@dataclass(frozen=True)
class Borders:
    """Paths from the top of a strip to its bottom, from left to right."""

    paths: NDArray[np.int64]
    """(n, HEIGHT) column in each row."""
    costs: Floats
    """(n,) sum of the memberships and slant costs along each."""
    scores: Floats
    """(n,) highest membership on each."""

    def take(self, chosen: NDArray) -> "Borders":
        """Some of the borders."""
        return Borders(self.paths[chosen], self.costs[chosen], self.scores[chosen])

    @property
    def positions(self) -> Floats:
        """(n,) x at which each passes the middle row."""
        return (self.paths[:, HEIGHT // 2] + 0.5).astype(np.float32)

    def windows(self, starts: NDArray, ends: NDArray) -> Windows:
        """The windows between pairs of borders."""
        rows = self.paths.reshape(len(self.paths), ROWS, -1).mean(axis=2) + 0.5
        return np.stack([rows[starts], rows[ends]], axis=1).astype(np.float32)


def shortest_borders(text_map: Floats) -> Borders:
    """For each column, the cheapest border that passes the middle row there."""
    # A strip's outer rows often hold a sign's rim or another line, which a border has to cross.
    inner = np.zeros_like(text_map)
    inner[_TEXT_ROWS] = text_map[_TEXT_ROWS]
    paths, costs = shortest_paths(inner, SLANT_COST)
    return Borders(paths, costs, inner[np.arange(HEIGHT), paths].max(axis=1))


def shortest_paths(costs: Floats, slant: float) -> tuple[NDArray[np.int64], Floats]:
    """(width, height) paths, one through each pixel of the middle row, and their total costs."""
    middle = len(costs) // 2
    up, above = _paths_down(np.ascontiguousarray(costs[middle::-1]), slant)
    down, below = _paths_down(np.ascontiguousarray(costs[middle:]), slant)
    return np.hstack([up[:, :0:-1], down]), above + below - costs[middle]


@compiled
def _paths_down(costs: Floats, slant: float) -> tuple[NDArray[np.int64], Floats]:
    """The cheapest way down from each pixel of the top row, in steps of 45, 90 or 135 degrees."""
    height, width = costs.shape
    totals = costs.copy()
    following = np.zeros((height, width), np.int64)
    for y in range(height - 2, -1, -1):
        for x in range(width):
            best, following[y, x] = totals[y + 1, x], x
            for side in (x - 1, x + 1):
                if 0 <= side < width and totals[y + 1, side] + slant < best:
                    best, following[y, x] = totals[y + 1, side] + slant, side
            totals[y, x] += best
    paths = np.empty((width, height), np.int64)
    paths[:, 0] = np.arange(width)
    for y in range(1, height):
        paths[:, y] = following[y - 1][paths[:, y - 1]]
    return paths, totals[0]
