"""A line's ink as it was when it was read: where is it now, and is it the same?"""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.stages.boxes import Affine, mapped, shift
from flow.stages.read.rectify import edges, extent
from flow.stages.video.blocks import BlockFrame, Luma
from flow.stages.video.kernels import (
    BLANK,
    ERASED,
    FLOOR,
    GAINED,
    GROUND,
    INKED,
    LOOSE,
    LOST,
    PATCH,
    count_ink,
)

_HEIGHT = 40  # of a line in a patch, at most
_SEARCH_HEIGHT = 12  # ...and while it is searched for
_MARGIN = 0.6  # heights beyond each end, where a character may be added
_LEAST_CONTRAST = 10
_DROP, _MOST_DROP = 0.4, 0.8  # of the contrast: ink that darkens by more is gone
_UNSEEN = 1 / 6  # of the contrast: no smaller difference can make ink count as lost or gained
_SPECK = 0.004  # of the height squared: less ink than this is no stroke
_SCATTERED = 0.2  # the most of its ink that noise takes from a line
_SPILL = 0.3  # density of ink beyond an end, relative to the line's, that may be a character
_NEAR_FIT, _FAR_FIT = 0.5, 0.72  # correlation
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class Change:
    """How a patch differs from the ink."""

    lost: float
    """Share of the ink that is gone."""
    most_lost: float
    """The most that is gone within one character, in specks."""
    most_erased: float
    """The same for ink that has darkened, which no background can do to a caption."""
    most_gained: float
    """The same for new ink."""
    visible: float = 1.0
    """Share of the line that is inside the frame."""
    erased: NDArray[np.float32] | float = 0.0
    """(columns,) the ink that has darkened around each column, in specks."""
    stretch: tuple[float, float] | None = None
    """Where ink is lost or gained, from 0 at the line's start to 1 at its end."""

    @property
    def is_none(self) -> bool:
        """Whether not even one character can have changed."""
        return max(self.most_lost, self.most_gained) < 1 and self.lost < _SCATTERED


GONE = Change(1.0, 100.0, 0.0, 0.0, 0.0)


class Ink:
    """Only ink is compared, so that the picture behind a caption is free to change.

    A pose is the map from the frame in which the ink was cut to another frame.
    """

    def __init__(self, frame: BlockFrame, polygon: Polygon) -> None:
        height = max(extent(polygon)[1], 4.0)
        self._step = max(height / _HEIGHT, 0.5 / frame.scale, 1.0)
        self._height = height / self._step
        self._to_frame, self._size = _patch_around(polygon, self._step, _MARGIN * height)
        side = max(3, round(0.3 * self._height)) | 1
        self._stroke = np.ones((side, side), np.uint8)
        self._dark = False
        patch = self._cut(frame, self._to_frame, self._size)
        outline = np.zeros_like(patch)
        corners = mapped(np.linalg.inv(self._to_frame), polygon)
        cv2.fillPoly(outline, [np.rint(corners).astype(np.int32)], [1])
        valid = self._inside(frame, self._to_frame)
        within = outline.view(bool) & valid
        self._dark = _is_dark(patch, within)
        self._patch = ~patch if self._dark else patch
        self._layers = {False: self._layers_of(self._patch, False)}

        strokes = self._patch - self._layers[False][GROUND]
        self.contrast = _top(strokes[within], 0.04)
        """Steps of brightness between the ink and what is around it."""
        bold = within & (strokes >= self.contrast)
        self._level = max(0, _top(self._patch[bold], 0.5) - self.contrast // 3)
        inky = (strokes > self.contrast // 2) & (self._patch > self._level) & valid
        ink = inky & within
        rows = np.convolve(ink.mean(axis=1) > 0.02, np.ones(3))[1:-1] > 0
        self._roles = np.where(ink, INKED, BLANK * (valid & rows[:, None])).astype(np.uint8)
        self._amount = np.count_nonzero(ink)
        end, columns = max(1, round(_MARGIN * self._height)), inky[rows].sum(axis=0)
        least = _SPILL * self._amount / max(1, len(columns) - 2 * end)
        self.spills = (columns[:end].mean() > least, columns[-end:].mean() > least)
        """Whether ink like its own goes on beyond its start, and beyond its end."""

    def change(self, frame: BlockFrame, pose: Affine, moving: bool) -> Change:
        """Compare with a frame. A moving line is allowed a pixel's error."""
        if self.contrast < _LEAST_CONTRAST:
            return GONE
        to_frame = pose @ self._to_frame
        roles = self._roles * self._inside(frame, to_frame)
        if (amount := int(np.count_nonzero(roles == INKED))) == 0:
            return GONE
        patch = self._cut(frame, to_frame, self._size)
        if cv2.norm(patch, self._patch, cv2.NORM_INF) <= _UNSEEN * self.contrast:
            return Change(0.0, 0.0, 0.0, 0.0, amount / self._amount)
        now = self._layers_of(patch, moving)
        counts = self._count(roles, now, moving, _DROP)
        speck = max(2.0, _SPECK * self._height**2) * (2 if moving else 1)
        if counts.sum(axis=1).max() < speck:
            return Change(counts[LOST].sum() / amount, 0.0, 0.0, 0.0, amount / self._amount)
        # Noise brightens ink as often as it darkens it. A change of text only darkens it.
        rises = np.sort((patch.astype(np.int16) - self._patch)[roles == INKED]) / self.contrast
        noise = 2.4 * (rises[int(0.95 * amount)] - max(0, rises[amount // 2]))
        if noise > _DROP > rises[amount // 2]:
            counts = self._count(roles, now, moving, min(noise, _MOST_DROP))
        span = (max(2, round(self._height / 2)), 1)
        sums = cv2.boxFilter(counts.astype(np.float32), -1, span, normalize=False) / speck
        lost, erased, gained = sums.max(axis=1).tolist()
        share, visible = counts[LOST].sum() / amount, amount / self._amount
        margin = _MARGIN * self._height
        at = np.flatnonzero(sums[[LOST, GAINED]].max(axis=0) >= 1) - margin
        at /= max(1.0, self._size[0] - 2 * margin)
        stretch = (float(at[0]), float(at[-1])) if len(at) else None
        return Change(share, lost, erased, gained, visible, sums[ERASED].astype("f4"), stretch)

    def sharpening(self, frame: BlockFrame, pose: Affine) -> float:
        """How many times steeper its upright edges are in a frame than when it was cut."""
        patches = self._cut(frame, pose @ self._to_frame, self._size), self._patch
        now, then = (cv2.norm(patch[:, 1:], patch[:, :-1]) for patch in patches)
        return now / max(then, 1.0)

    def prune(self, frame: BlockFrame) -> None:
        """Given a frame with the same text in the same place, drop background taken for ink."""
        darkening = cv2.subtract(self._patch, self._cut(frame, self._to_frame, self._size))
        false_ink = (self._roles == INKED) & (darkening > self.contrast / 4)
        if (count := np.count_nonzero(false_ink)) < _SCATTERED * self._amount:
            self._roles[false_ink] = 0
            self._amount -= count

    def _count(self, roles: Luma, now: Luma, moving: bool, drop: float) -> NDArray[np.int32]:
        height, width = roles.shape
        if moving not in self._layers:
            self._layers[moving] = self._layers_of(self._patch, moving)
        counts, before = np.zeros((3, width), np.int32), self._layers[moving]
        steps = self.contrast, self._level, int(drop * self.contrast)
        count_ink(roles, before, now, height, width, *steps, counts)
        return counts

    def find(self, frame: BlockFrame, pose: Affine, reach: tuple[float, float]) -> Affine | None:
        """The pose that fits best, up to `reach` frame pixels along and across the line."""
        coarse = max(1.0, self._height / _SEARCH_HEIGHT)
        along, across = (pixels / self._step for pixels in reach)
        # The wider the search, the likelier it is that something else fits a little.
        least = _FAR_FIT if along > self._height else _NEAR_FIT
        if min(along, across) > 4 * coarse > 4:
            if (found := self._match(frame, pose, (along, across), coarse, _NEAR_FIT)) is None:
                return None
            pose, along, across = found, coarse + 1, coarse + 1
        return self._match(frame, pose, (along, across), 1.0, least)

    def _match(
        self, frame: BlockFrame, pose: Affine, reach: tuple[float, float], step: float, least: float
    ) -> Affine | None:
        # Only the middle: the ends of a long line leave the frame first.
        left = max(round(_MARGIN * self._height), round(self._size[0] / 2 - 4 * self._height))
        middle = self._patch[:, left : self._size[0] - left]
        width, height = (int(side / step) for side in middle.shape[::-1])
        if min(width, height) < 3:
            return None
        if step > 1:
            middle = middle[: round(height * step), : round(width * step)]
            middle = cv2.resize(middle, (width, height), interpolation=cv2.INTER_AREA).view("u1")
        x, y = (int(pixels / step) + 1 for pixels in reach)
        zoom = shift(left - 0.5, -0.5) @ np.diag([step, step, 1]) @ shift(0.5 - x, 0.5 - y)
        around = self._cut(frame, pose @ self._to_frame @ zoom, (width + 2 * x, height + 2 * y))
        scores = cv2.matchTemplate(around, middle, cv2.TM_CCOEFF_NORMED)
        _, best, _, (column, row) = cv2.minMaxLoc(scores)
        if best < least:
            return None
        offset = np.array([_peak(scores[row], column) - x, _peak(scores[:, column], row) - y])
        return pose @ shift(*(self._to_frame[:2, :2] @ offset * step))

    def _cut(self, frame: BlockFrame, to_frame: Affine, size: tuple[int, int]) -> Luma:
        """A patch of a frame, with its ink bright."""
        (xx, xy, x), (yx, yy, y), _ = to_frame.tolist()
        luma = frame.plane if math.hypot(xx, yx) * frame.scale >= 0.9 else frame.detail
        across, down = luma.shape[1] / frame.size[0], luma.shape[0] / frame.size[1]
        to_luma = [
            [across * xx, across * xy, across * x - 0.5],
            [down * yx, down * yy, down * y - 0.5],
        ]
        patch = cv2.warpAffine(
            luma,
            np.array(to_luma),
            size,
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        ).view(np.uint8)
        return ~patch if self._dark else patch

    def _inside(self, frame: BlockFrame, to_frame: Affine) -> NDArray[np.bool_]:
        """Which pixels of the patch are in the frame."""
        width, height = self._size
        if all(
            0 <= start + x + y <= side
            for (along, across, start), side in zip(to_frame.tolist(), frame.size, strict=False)
            for x in (0, along * width)
            for y in (0, across * height)
        ):
            return np.ones((height, width), bool)
        rim = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]) * (np.array(frame.size) - 3) + 1
        inside = np.zeros((height, width), np.uint8)
        cv2.fillConvexPoly(inside, mapped(np.linalg.inv(to_frame), rim).astype(np.int32), [1])
        return inside.view(bool)

    def _layers_of(self, patch: Luma, moving: bool) -> NDArray[np.uint8]:
        layers = np.empty((4, *patch.shape), np.uint8)
        layers[PATCH], layers[LOOSE] = patch, cv2.dilate(patch, _NEIGHBOURS) if moving else patch
        layers[FLOOR] = cv2.erode(patch, self._stroke)
        layers[GROUND] = cv2.dilate(layers[FLOOR], self._stroke)
        return layers


def _patch_around(polygon: Polygon, step: float, margin: float) -> tuple[Affine, tuple[int, int]]:
    """The map from a patch's pixels to the frame, with x along the line; and the patch's size."""
    top, bottom = edges(polygon)
    chord = top[-1] + bottom[-1] - top[0] - bottom[0]
    angle = np.arctan2(chord[1], chord[0])
    axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    flat = polygon @ axes
    low, high = flat.min(axis=0) - (margin, 0), flat.max(axis=0) + np.array([margin, 0])
    to_frame = np.eye(3)
    to_frame[:2, :2], to_frame[:2, 2] = axes * step, np.floor(axes @ low) + 0.5
    width, height = np.maximum(4, np.ceil((high - low) / step))
    return to_frame, (int(width), int(height))


def _is_dark(patch: Luma, within: NDArray[np.bool_]) -> bool:
    """Ink is the extreme that a line's border has less of. Outlined letters count as bright."""
    border = patch[
        within & ~cv2.erode(within.view(np.uint8), _NEIGHBOURS, borderValue=[0]).view(bool)
    ]
    if not border.size:
        return False
    brightest, darkest = _top(patch[within], 0.03), _top(patch[within], 0.97)
    third = (brightest - darkest) / 3
    return bool(np.mean(border > brightest - third) > np.mean(border < darkest + third) + 0.2)


def _top(values: NDArray[np.uint8], share: float) -> int:
    """The value that this share of them reach; 0 if there are none."""
    reached = np.bincount(values, minlength=256)[::-1].cumsum()
    return 255 - int(np.searchsorted(reached, share * len(values))) if len(values) else 0


def _peak(scores: np.ndarray, at: int) -> float:
    """The top of the parabola through a peak and its neighbours."""
    if not 0 < at < len(scores) - 1:
        return at
    before, peak, after = scores[at - 1 : at + 2]
    return at + float((after - before) / max(2 * (2 * peak - before - after), 1e-6))
