"""Fit a line's outline to the blob that the detector marks along its middle.

After Weinman, Butler, Knoll and Feild, "Toward Integrated Scene Text Reading": robust quadratic
guides above and below the text. A quadratic cannot turn back on itself, so for tight arcs and
rings the same guides are fitted in polar coordinates.
"""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.numeric.compiled import compiled
from flow.stages.polygons import from_edges, turned

Points = NDArray[np.float64]
"""(n, 2) x, y."""

Grow = Callable[[Points, np.ndarray], Polygon]
"""Makes a line's outline of its blob's centre line, and the blob's thickness at each point."""

UNCLIP = 1.5
"""A PP-OCR detector marks a shrunken line, which grows by this times area over perimeter."""


def _margin(length: float, thickness: float) -> float:
    return UNCLIP * length * thickness / (2 * (length + thickness))


def _frame(points: Points) -> tuple[Points, Points, float, float]:
    """Centre, unit vector in reading direction, length and thickness of the tightest box."""
    centre, (length, thickness), degrees = cv2.minAreaRect(points.astype(np.float32))
    along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    across = np.array([-along[1], along[0]])
    # A blob that is nearly square is a letter or two: take them to be upright.
    square = max(length, thickness) < 1.5 * min(length, thickness)
    if abs(across[0]) > abs(along[0]) if square else thickness > length:
        along, length, thickness = across, thickness, length
    # Left to right, or downwards where it is steep.
    if along[1 if abs(along[1]) > 0.94 else 0] < 0:
        along = -along
    return np.array(centre), along, length, thickness


def fit_box(points: Points, pixel: float = 1.0) -> Polygon:
    """The straight outline of a blob, given the centres of its border pixels and their size."""
    centre, along, length, thickness = _frame(points)
    length, thickness = length + pixel / 2, thickness + pixel / 2
    margin = _margin(length, thickness)
    ends = centre + np.outer([-1, 1], along) * (length / 2 + margin)
    down = np.array([-along[1], along[0]]) * (thickness / 2 + margin)
    return from_edges(ends - down, ends + down)


def fit_guides(points: Points, pixel: float = 1.0, grow: Grow | None = None) -> Polygon | None:
    """The bent or tapering outline of a blob, given all its pixels; None if it is too small."""
    centre, along, _, _ = _frame(points)
    axes = np.array([along, [-along[1], along[0]]])
    flat = (points - centre) @ axes.T
    bands = [_band(flat, lambda q: q @ axes + centre, pixel)]
    if polar := _polar(points):
        bands.append(_band(*polar, pixel))
    fitted = [band for band in bands if band is not None]
    if not fitted:
        return None
    # A thick band straight across a ring has a smooth middle too.
    _, middle, depth = min(fitted, key=lambda band: band[0] + 0.1 * band[2].mean())
    return forwards((grow or outline_around)(middle, depth))


def forwards(polygon: Polygon) -> Polygon:
    """The line turned, if need be, so that its middle runs to the right, or steeply down."""
    n = len(polygon) // 2
    x, y = polygon[n // 2] - polygon[n // 2 - 1]
    return turned(polygon) if (y if abs(y) > 2.75 * abs(x) else x) < 0 else polygon


def _polar(points: Points) -> tuple[Points, Callable[[Points], Points]] | None:
    """The points as (clockwise arc, depth) about their best circle, and the way back."""
    mean = points.mean(axis=0)
    shifted = points - mean
    design = np.c_[2 * shifted, np.ones(len(points))]
    centre = np.linalg.lstsq(design, (shifted**2).sum(axis=1))[0][:2] + mean
    radii = np.hypot(*(points - centre).T)
    radius = radii.mean()
    if radii.min() < 0.4 * radius:
        return None
    angles = np.arctan2(*(points - centre).T[::-1])
    ordered = np.sort(angles)
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    first = ordered[(gaps.argmax() + 1) % len(gaps)]

    def back(flat: Points) -> Points:
        angle = flat[:, 0] / radius + first
        return centre + np.c_[np.cos(angle), np.sin(angle)] * (radius - flat[:, 1:])

    flat = np.c_[(angles - first) % (2 * np.pi) * radius, radius - radii]
    if gaps.max() < 0.1:  # A closed ring may be cut inside a word: go a third of the way again.
        turn = 2 * np.pi * radius
        flat = np.r_[flat, flat[flat[:, 0] < turn / 3] + (turn, 0)]
    return flat, back


def _band(
    flat: Points, back: Callable[[Points], Points], pixel: float
) -> tuple[float, Points, np.ndarray] | None:
    """How badly guides fit points that run along x; their centre line, and its thickness."""
    x, y = flat.T
    length = np.ptp(x) + pixel
    count = int(min(32, length / (2 * pixel)))
    if count < 6:
        return None
    slices = ((x - x.min()) / length * count).astype(int)
    tops, bottoms = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(tops, slices, y)
    np.maximum.at(bottoms, slices, y)
    # The rounded ends of a blob say nothing about the height of the text.
    used = np.flatnonzero(np.isfinite(tops))[1:-1]
    if len(used) < 4:
        return None
    u = (used + 0.5) / count * 2 - 1
    middles, depths = (tops[used] + bottoms[used]) / 2, bottoms[used] - tops[used] + pixel / 2
    middle, misfit = _robust_fit(u, middles, 2)
    if misfit > 0.08 * np.median(depths) and len(used) >= 12:  # a wave, or an ellipse
        middle, misfit = _robust_fit(u, middles, 5 if len(used) >= 20 else 3)

    dense = np.linspace(-1, 1, 65)
    along = x.min() - pixel / 2 + (dense + 1) / 2 * length
    centre = back(np.c_[along, np.polyval(middle, dense)])
    tilt = np.hypot(1, np.polyval(np.polyder(middle), u) * 2 / length)
    depths = depths / tilt - np.sqrt(tilt**2 - 1) / tilt * length / count / 2
    depth = np.polyval(_robust_fit(u, depths, 1)[0], dense)
    depth = np.clip(depth, 0.5 * depth.mean(), 1.5 * depth.mean()).clip(pixel)
    return misfit, centre, depth


@compiled
def _robust_fit(u: np.ndarray, values: np.ndarray, degree: int) -> tuple[np.ndarray, float]:
    """Polynomial by reweighted least squares, so that a descender does not pull it; its error.

    The normal equations are solved here, since numba's solver would load SciPy's BLAS.
    """
    size, misfit = degree + 1, np.inf
    errors, coefficients = np.zeros(len(u)), np.zeros(size)
    for _ in range(3):
        system = np.zeros((size, size + 1))
        for n in range(len(u)):
            weight = 1 / (1 + (errors[n] / (2 * misfit + 1e-3)) ** 2)
            for row in range(size):
                system[row, size] += weight * u[n] ** (degree - row) * values[n]
                for column in range(size):
                    system[row, column] += weight * u[n] ** (2 * degree - row - column)
        for pivot in range(size):
            for row in range(size):
                factor = (row != pivot) * system[row, pivot] / system[pivot, pivot]
                for column in range(size + 1):
                    system[row, column] -= factor * system[pivot, column]
        misfit = 0.0
        for n in range(len(u)):
            fitted = 0.0
            for row in range(size):
                coefficients[row] = system[row, size] / system[row, row]
                fitted = fitted * u[n] + coefficients[row]
            errors[n] = abs(fitted - values[n])
            misfit += errors[n] / len(u)
    return coefficients, misfit


def outline_around(centre: Points, depth: np.ndarray) -> Polygon:
    """Grow a blob, given as a centre line and its thickness at each point, to the whole line."""
    arc = np.r_[0, np.cumsum(np.hypot(*np.diff(centre, axis=0).T))]
    growth = _margin(arc[-1], depth.mean()) / depth.mean()
    centre = lengthened(centre, growth * depth[[0, -1]])
    return band_around(centre, np.r_[depth[0], depth, depth[-1]] * (1 + 2 * growth))


def lengthened(centre: Points, by: float | np.ndarray) -> Points:
    """A centre line with one more point beyond each end."""
    ends = np.stack([centre[0] - centre[2], centre[-1] - centre[-3]])
    ends *= (by / np.hypot(*ends.T).clip(1e-6))[:, None]
    return np.vstack([centre[0] + ends[0], centre, centre[-1] + ends[1]])


def band_around(centre: Points, heights: np.ndarray) -> Polygon:
    """The outline of a line with this centre line and these heights."""
    steps = np.hypot(*np.diff(centre, axis=0).T)
    # Steps in units of the local height: where perspective shrinks the text, it is read wider.
    arc = np.r_[0, np.cumsum(steps * 2 / (heights[1:] + heights[:-1]))]
    bend = np.abs(np.diff(np.unwrap(np.arctan2(*np.diff(centre, axis=0).T)))).sum()
    stops = np.linspace(0, arc[-1], min(32, 4 + int(bend / np.radians(14))))
    nearby = np.clip(stops[:, None] + [-0.2, 0, 0.2], 0, arc[-1])
    before, here, after = np.stack([np.interp(nearby, arc, c).T for c in centre.T], axis=-1)
    along = (after - before) / np.hypot(*(after - before).T).clip(1e-6)[:, None]
    down = np.c_[-along[:, 1], along[:, 0]] * np.interp(stops, arc, heights)[:, None] / 2
    return from_edges(here - down, here + down)
