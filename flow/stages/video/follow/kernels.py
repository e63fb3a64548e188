"""The loops over a line's patch: which pixels are ink, and which ink has changed.

A patch has four layers: its brightness; the most that this could be, given the error in its place;
the darkest nearby; and what it would be without thin bright strokes.
"""

import numpy as np
from numpy.typing import NDArray

from flow.numeric.compiled import compiled
from flow.stages.boxes import Affine

Plane = NDArray[np.uint8]
Layers = tuple[Plane, ...]
Counts = NDArray[np.int64]

INKED, BLANK = 1, 2
"""What a pixel may be: ink, or a place where ink would belong to the line."""

_BOLDEST = 0.04  # the share of a line's pixels by which its contrast is measured
_DROP = 0.4  # of the contrast: ink that darkens by more is gone
_SPECK = 0.004  # of the height squared


@compiled
def _top(histogram: Counts, share: float) -> int:
    """The value that this share of a histogram's count reaches."""
    wanted, value = share * histogram.sum(), len(histogram) - 1
    while value > 0 and wanted > histogram[value]:
        wanted, value = wanted - histogram[value], value - 1
    return value


@compiled
def _is_inside(to_frame: Affine, x: int, y: int, width: int, height: int) -> bool:
    across = to_frame[0, 0] * x + to_frame[0, 1] * y + to_frame[0, 2]
    down = to_frame[1, 0] * x + to_frame[1, 1] * y + to_frame[1, 2]
    return 0 <= across <= width and 0 <= down <= height


@compiled
def is_dark(patch: Plane, within: Plane) -> bool:
    """Ink is the extreme that a line's border has less of. Outlined letters count as bright."""
    rows, columns = patch.shape
    whole, border = np.zeros(256, np.int64), np.zeros(256, np.int64)
    for y in range(rows):
        for x in range(1, columns - 1):
            if within[y, x]:
                whole[patch[y, x]] += 1
                is_inner = 0 < y < rows - 1 and within[y - 1, x] and within[y + 1, x]
                border[patch[y, x]] += not (is_inner and within[y, x - 1] and within[y, x + 1])
    brightest, darkest = _top(whole, _BOLDEST), _top(whole, 1 - _BOLDEST)
    third = (brightest - darkest) // 3
    return (
        border[brightest - third :].sum() > border[: darkest + third + 1].sum() + border.sum() / 5
    )


@compiled
def mark_ink(
    layers: Layers, within: Plane, to_frame: Affine, width: int, height: int
) -> tuple[Plane, int, int, float]:
    """Each pixel's role; the ink's contrast; the brightness that ink is above; and its clarity."""
    patch, _, _, ground = layers
    rows, columns = patch.shape
    strokes, bold = np.zeros(256, np.int64), np.zeros(256, np.int64)
    for y in range(rows):
        for x in range(columns):
            strokes[patch[y, x] - ground[y, x]] += within[y, x]
    contrast = _top(strokes, _BOLDEST)
    for y in range(rows):
        for x in range(columns):
            bold[patch[y, x]] += within[y, x] and patch[y, x] - ground[y, x] >= contrast
    level = max(0, _top(bold, 1 / 2) - contrast // 3)
    roles, inked = np.zeros((rows, columns), np.uint8), np.zeros(rows + 2, np.int64)
    total = 0.0
    for y in range(rows):
        for x in range(columns):
            if _is_inside(to_frame, x, y, width, height):
                stroke = patch[y, x] - ground[y, x]
                is_ink = within[y, x] and stroke > contrast // 2 and patch[y, x] > level
                roles[y, x] = INKED if is_ink else BLANK
                inked[y + 1], total = inked[y + 1] + is_ink, total + is_ink * stroke
    for y in range(rows):
        if 50 * max(inked[y], inked[y + 1], inked[y + 2]) <= columns:  # above or below the letters
            for x in range(columns):
                roles[y, x] &= INKED
    return roles, contrast, level, total / max(inked.sum(), 1)


@compiled
def compare(
    before: Layers,
    now: Layers,
    roles: Plane,
    contrast: int,
    level: int,
    line_height: float,
    tolerance: int,
    to_frame: Affine,
    width: int,
    height: int,
) -> tuple[float, float, float, float, float, float, float]:
    """The fields of a `Change`. A speck is `tolerance` times its usual size."""
    (old, old_loose, old_floor, _), (new, loose, floor, ground) = before, now
    rows, columns = roles.shape
    rises, amount, clarity = np.zeros(512, np.int64), 0, 0.0
    for y in range(rows):
        for x in range(columns):
            if roles[y, x] == INKED:
                amount += 1
                if _is_inside(to_frame, x, y, width, height):
                    rises[256 + np.int64(new[y, x]) - np.int64(old[y, x])] += 1
                    clarity += new[y, x] - ground[y, x]
    visible = rises.sum()
    if not visible:
        return 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    # Noise brightens ink as often as it darkens it. A change of text only darkens it.
    usual, drop = max(0, _top(rises, 1 / 2) - 256), _DROP * contrast
    if usual < drop:
        drop = min(max(drop, (_top(rises, _BOLDEST) - 256 - usual) / _DROP), 2 * drop)
    counts = np.zeros((3, columns), np.int64)  # lost, erased and gained
    for y in range(rows):
        for x in range(columns):
            if roles[y, x] == INKED:
                was, has = np.int64(old[y, x]), np.int64(loose[y, x])
                # On a background as bright as itself, ink goes without darkening.
                is_faded = 3 * (has - floor[y, x]) < min(was - old_floor[y, x], contrast)
                if (was - has > drop or is_faded) and _is_inside(to_frame, x, y, width, height):
                    counts[0, x] += 1
                    counts[1, x] += was - has > drop
            elif roles[y, x] == BLANK and np.int64(new[y, x]) - np.int64(old_loose[y, x]) > drop:
                is_ink = new[y, x] > level and 2 * (new[y, x] - ground[y, x]) > contrast
                counts[2, x] += is_ink and _is_inside(to_frame, x, y, width, height)
    span, most = max(2, round(line_height / 2)), np.zeros(4)
    speck = max(2, _SPECK * line_height**2) * tolerance
    for kind in range(3):
        run = 0
        for x in range(columns):
            run += counts[kind, x] - (counts[kind, x - span] if x >= span else 0)
            most[kind] = max(most[kind], run / speck)
            if kind == 2 and not line_height < x < columns - span:
                most[3] = max(most[3], run / speck)
    lost = counts[0].sum() / visible
    return lost, most[0], most[1], most[2], most[3], visible / amount, clarity / visible
