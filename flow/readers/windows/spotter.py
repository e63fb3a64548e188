"""Evidence for a whole picture from sliding character windows, with no text detector.

After Mishra's thesis, "Understanding Text in Scene Images", sections 6.2.1 and 6.2.2. Windows that
are neighbours in its character graph are stored together as a line.
"""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray
from skimage.feature import peak_local_max

from flow.lines import MAX_COST, TOP_K, Evidence, Line, Pixels, quantise
from flow.readers.shared.classifiers.bands import fold_cases
from flow.readers.shared.classifiers.convnet import STRIDE_X, STRIDE_Y, load_convnet
from flow.readers.shared.classifiers.strips import CHARACTERS, GARBAGE, HEIGHT, Floats, normalise

SCALE_STEP = 2**0.5
MAX_PIXELS = 2_500_000
"""Of the largest level of the pyramid; a larger picture is reduced, and a small one enlarged."""
MIN_PROBABILITY = 0.4
"""A window is a potential character if its likeliest one has this much."""
MAX_DISTANCE = 1.25 * HEIGHT
"""Between the centres of neighbouring windows."""
MIN_STRENGTH = 1.7
"""The least sum of a line's probabilities: it takes two windows or more."""
MIN_ALTERNATIVE = 0.2
"""A window lists only the characters that have this much: with many more, every pair of
characters occurs somewhere in every picture."""
READINGS = 2
"""Lines kept of one text, from different scales or rows."""

_OVERLAP = 0.4
_CODE_POINTS = np.array([ord(character) for character in CHARACTERS[:36]], np.uint32)


def read_picture(pixels: Pixels) -> list[Line]:
    """The runs of potential characters in a picture, from top to bottom."""
    lines = []
    for level, scale in _pyramid(cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)):
        centres, probabilities = find_characters(load_convnet().slide(level))
        strengths = fold_cases(probabilities).max(axis=1)
        for chain in link(centres, strengths):
            if strengths[chain].sum() >= MIN_STRENGTH:
                lines.append(
                    _line(centres[chain], probabilities[chain], scale, pixels.shape[1::-1])
                )
    return _suppress(lines)


def _pyramid(grey: NDArray) -> Iterator[tuple[Floats, NDArray]]:
    """Normalised levels, each with a margin of STRIDE_Y above and below, and their x, y scales."""
    shape = np.array(grey.shape[::-1])
    scale = min(SCALE_STEP if grey.size < MAX_PIXELS / 4 else 1, (MAX_PIXELS / grey.size) ** 0.5)
    while (size := np.rint(shape * scale).astype(int)).min() >= HEIGHT // 2:
        # OpenCV's area filter is slow at these ratios, and linear hardly aliases at them.
        steep = size[0] * 1.5 < grey.shape[1]
        method = cv2.INTER_AREA if steep else cv2.INTER_LINEAR
        grey = cv2.resize(grey, size.tolist(), interpolation=method)
        level = normalise(grey.astype(np.float32))
        yield np.pad(level, ((STRIDE_Y, STRIDE_Y + -size[1] % STRIDE_Y), (0, 0))), size / shape
        scale /= SCALE_STEP


def find_characters(probabilities: Floats) -> tuple[Floats, Floats]:
    """The (n, 2) centres and (n, CLASSES) probabilities of the local maxima, from left to right."""
    rows, columns = np.nonzero(probabilities[..., GARBAGE] < 1 - MIN_PROBABILITY)
    best = np.zeros(probabilities.shape[:2], np.float32)
    best[rows, columns] = fold_cases(probabilities[rows, columns]).max(axis=1)
    peaks = peak_local_max(best, threshold_abs=MIN_PROBABILITY, exclude_border=False)
    rows, columns = peaks[np.lexsort(peaks.T)].T
    centres = np.stack([(columns + 0.5) * STRIDE_X, (rows - 1) * STRIDE_Y + HEIGHT / 2], axis=1)
    return centres.astype(np.float32), probabilities[rows, columns]


def link(centres: Floats, strengths: Floats) -> list[list[int]]:
    """Chain windows, given from left to right, to a near and level neighbour on their left."""
    chains: list[list[int]] = []
    growing: list[list[int]] = []
    points = centres.tolist()
    for n, (x, y) in enumerate(points):
        growing = [chain for chain in growing if x - points[chain[-1]][0] <= MAX_DISTANCE]
        # Level with one of the last two windows: one of them may lie a row off.
        near = [
            chain
            for chain in growing
            if x > points[chain[-1]][0]
            and min(abs(y - points[m][1]) for m in chain[-2:]) <= STRIDE_Y
        ]
        if near:
            max(near, key=lambda chain: strengths[chain[-3:]].sum()).append(n)
        else:
            chains.append([n])
            growing.append(chains[-1])
    return chains


def _line(centres: Floats, probabilities: Floats, scale: NDArray, size: tuple[int, ...]) -> Line:
    x, y = centres.T
    half = np.median(np.diff(x)) / 2 + 1
    ends = np.array([x[0] - half, x[-1] + half])
    slope = ((x - x.mean()) @ (y - y.mean())) / (x.var() * len(x) + HEIGHT**2)
    middle = np.stack([ends, y.mean() + slope * (ends - x.mean())], axis=1)
    # The network reads text of a wide range of sizes; the pitch tells which one this is.
    rise = (0, np.clip(1.4 * half, 0.22 * HEIGHT, 0.42 * HEIGHT))
    polygon = np.clip(np.concatenate([middle - rise, middle[::-1] + rise]) / scale, 0, size)
    best = probabilities[:, :GARBAGE].argmax(axis=1)
    return Line(
        "".join(CHARACTERS[label] for label in best),
        _evidence(probabilities, (x - ends[0]) / (ends[1] - ends[0])),
        polygon.astype(np.float32),
        float(fold_cases(probabilities).max(axis=1).mean()),
    )


def _evidence(probabilities: Floats, positions: Floats) -> Evidence:
    """A column for each window, and a blank one between windows so that doubled letters count."""
    folded = fold_cases(probabilities)
    top = np.argsort(-folded, axis=1)[:, :TOP_K]
    columns = 2 * len(folded) - 1
    classes = np.zeros((columns, TOP_K), np.uint32)
    costs = np.full((columns, TOP_K), MAX_COST, np.uint8)
    blank = np.zeros(columns, np.uint8)
    likeliest = np.take_along_axis(folded, top, axis=1)
    listed = likeliest >= MIN_ALTERNATIVE
    costs[::2] = np.where(listed, quantise(likeliest), MAX_COST)
    classes[::2] = np.where(listed, _CODE_POINTS[top], 0)
    blank[::2] = quantise(probabilities[:, GARBAGE])
    along = np.interp(np.arange(columns) / 2, np.arange(len(folded)), positions)
    return Evidence(classes, costs, blank, along.astype(np.float32))


def _suppress(lines: list[Line]) -> list[Line]:
    """Group the lines that a stronger one overlaps with it, and keep the best of each group."""
    lines = sorted(lines, key=lambda line: -(line.confidence**2) * len(line.text))
    boxes = np.array([[*line.polygon.min(axis=0), *line.polygon.max(axis=0)] for line in lines])
    free = np.ones(len(lines), bool)
    groups = []
    for n in range(len(lines)):
        if free[n]:
            sides = np.minimum(boxes[n, 2:], boxes[:, 2:]) - np.maximum(boxes[n, :2], boxes[:, :2])
            areas = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
            common = sides.clip(0).prod(axis=1)
            members = free & (common >= _OVERLAP * np.minimum(areas, areas[n]))
            groups.append(np.flatnonzero(members)[:READINGS])
            free &= ~members
    groups.sort(key=lambda members: boxes[members[0], 1])
    return [
        replace(lines[n], group=group, alternative=rank > 0)
        for group, members in enumerate(groups)
        for rank, n in enumerate(members)
    ]
