"""Fit a line's outline to the blob that the detector marks along its middle.

After Weinman, Butler, Knoll and Feild, "Toward Integrated Scene Text Reading": robust quadratic
guides above and below the text. A quadratic cannot turn back on itself, so for tight arcs and
rings the same guides are fitted in polar coordinates.
"""

from collections.abc import Callable
from math import hypot

import cv2
import numpy as np

from flow.lines import Polygon
from flow.numeric.compiled import compiled
from flow.stages.detect.bands import Points, band_beyond
from flow.stages.polygons import from_edges, turned

Grow = Callable[[Points, np.ndarray], Polygon]
"""Makes a line's outline of its blob's centre line, and the blob's thickness at each point."""

UNCLIP = 1.5
"""A PP-OCR detector marks a shrunken line, which grows by this times area over perimeter."""

_STOPS = 65  # points of a fitted centre line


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
    bands = [(_band((points - centre) @ axes.T, pixel), lambda flat: flat @ axes + centre)]
    if polar := _polar(points):
        bands.append((_band(polar[0], pixel), polar[1]))
    (cost, middle, depth), back = min(bands, key=lambda band: band[0][0])
    return forwards((grow or outline_around)(back(middle), depth)) if cost < np.inf else None


def forwards(polygon: Polygon) -> Polygon:
    """The line turned, if need be, so that its middle runs to the right, or steeply down."""
    n = len(polygon) // 2
    x, y = polygon[n // 2] - polygon[n // 2 - 1]
    return turned(polygon) if (y if abs(y) > 2.75 * abs(x) else x) < 0 else polygon


def _polar(points: Points) -> tuple[Points, Callable[[Points], Points]] | None:
    """The points as (clockwise arc, depth) about their best circle, and the way back."""
    centre = _best_centre(points)
    spokes = points[:, 0] + 1j * points[:, 1] - centre
    radii = np.abs(spokes)
    radius = radii.mean()
    if radii.min() < 0.4 * radius:
        return None
    angles = np.angle(spokes)
    ordered = np.sort(angles)
    gaps = (np.roll(ordered, -1) - ordered) % (2 * np.pi)
    first = ordered[(gaps.argmax() + 1) % len(gaps)]

    def back(flat: Points) -> Points:
        bent = centre + np.exp(1j * (flat[:, 0] / radius + first)) * (radius - flat[:, 1])
        return np.asarray(bent.view(np.float64).reshape(-1, 2))

    flat = np.column_stack([(angles - first) % (2 * np.pi) * radius, radius - radii])
    if gaps.max() < 0.1:  # A closed ring may be cut inside a word: go a third of the way again.
        turn = 2 * np.pi * radius
        flat = np.r_[flat, flat[flat[:, 0] < turn / 3] + (turn, 0)]
    return flat, back


@compiled
def _best_centre(points: Points) -> complex:
    """That of the circle whose equation the points fit best; their mean if they are in a row."""
    cx = cy = xx = xy = yy = xr = yr = 0.0
    for n in range(len(points)):
        cx, cy = cx + points[n, 0] / len(points), cy + points[n, 1] / len(points)
    for n in range(len(points)):
        x, y = points[n, 0] - cx, points[n, 1] - cy
        xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
        xr, yr = xr + x * (x * x + y * y), yr + y * (x * x + y * y)
    spread = 2 * max(xx * yy - xy * xy, 1e-9 * (xx + yy) ** 2 + 1e-12)
    return complex(cx + (xr * yy - yr * xy) / spread, cy + (yr * xx - xr * xy) / spread)


@compiled
def _band(flat: Points, pixel: float) -> tuple[float, Points, np.ndarray]:
    """How badly guides fit points that run along x; their centre line, and its thickness.

    The first is infinite if there are too few points.
    """
    centre, depth, left, right = np.zeros((_STOPS, 2)), np.zeros(_STOPS), np.inf, -np.inf
    for x in flat[:, 0]:
        left, right = min(left, x), max(right, x)
    length = right - left + pixel
    count = int(min(32, length / (2 * pixel)))
    if count < 6:
        return np.inf, centre, depth
    u, middles, depths = _slices(flat, left, length, count, pixel)
    if len(u) < 4:
        return np.inf, centre, depth
    middle, misfit = _robust_fit(u, middles, np.intp(2))  # a bare number would be compiled in
    thinner = 0
    for own in depths:
        thinner += misfit > 0.08 * own
    if 2 * thinner > len(u) >= 12:  # a wave, or an ellipse
        middle, misfit = _robust_fit(u, middles, np.intp(5 if len(u) >= 20 else 3))
    for n in range(len(u)):
        slope = abs(_value_and_slope(middle, u[n])[1]) * 2 / length
        depths[n] = (depths[n] - slope * length / count / 2) / hypot(1, slope)
    (growth, mean), total = _robust_fit(u, depths, np.intp(1))[0], 0.0
    for n in range(_STOPS):
        share = n / (_STOPS - 1)
        centre[n, 0] = left - pixel / 2 + share * length
        centre[n, 1] = _value_and_slope(middle, 2 * share - 1)[0]
        depth[n] = max(min(max(mean + growth * (2 * share - 1), 0.5 * mean), 1.5 * mean), pixel)
        total += depth[n]
    # A thick band straight across a ring has a smooth middle too.
    return misfit + 0.1 * total / _STOPS, centre, depth


@compiled
def _slices(
    flat: Points, left: float, length: float, count: int, pixel: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The place, from -1 to 1, the middle and the depth of each slice that has points.

    The two outermost are left out: a blob's rounded ends say nothing about the text's height.
    """
    tops, bottoms = np.full(count, np.inf), np.full(count, -np.inf)
    for n in range(len(flat)):
        own = int((flat[n, 0] - left) / length * count)
        tops[own], bottoms[own] = min(tops[own], flat[n, 1]), max(bottoms[own], flat[n, 1])
    found, used = np.zeros((3, count)), 0
    for n in range(count):
        if tops[n] <= bottoms[n]:
            found[0, used], found[1, used] = (n + 0.5) / count * 2 - 1, (tops[n] + bottoms[n]) / 2
            found[2, used], used = bottoms[n] - tops[n] + pixel / 2, used + 1
    return found[0, 1 : used - 1], found[1, 1 : used - 1], found[2, 1 : used - 1]


@compiled
def _value_and_slope(coefficients: np.ndarray, x: float) -> tuple[float, float]:
    value = slope = 0.0
    for coefficient in coefficients:
        value, slope = value * x + coefficient, slope * x + value
    return value, slope


@compiled
def _robust_fit(u: np.ndarray, values: np.ndarray, degree: np.intp) -> tuple[np.ndarray, float]:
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
        for row in range(size):
            coefficients[row] = system[row, size] / system[row, row]
        misfit = 0.0
        for n in range(len(u)):
            errors[n] = abs(_value_and_slope(coefficients, u[n])[0] - values[n])
            misfit += errors[n] / len(u)
    return coefficients, misfit


def outline_around(centre: Points, depth: np.ndarray) -> Polygon:
    """Grow a blob, given as a centre line and its thickness at each point, to the whole line."""
    growth = _margin(np.hypot(*np.diff(centre, axis=0).T).sum(), depth.mean()) / depth.mean()
    return band_beyond(centre, depth * (1 + 2 * growth), growth / (1 + 2 * growth))
