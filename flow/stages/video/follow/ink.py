"""A line's ink as it was when it was found: where is it now, and is it the same?"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from flow.lines import Polygon
from flow.stages.boxes import Affine, shift
from flow.stages.polygons import edges, extent
from flow.stages.video.blocks import BlockFrame, Luma
from flow.stages.video.follow.kernels import compare, is_dark, mark_ink

_HEIGHT, _SEARCH_HEIGHT = 40, 12  # of a line in a patch, at most; and while it is searched for
_MARGIN = 0.6  # heights beyond each end, where a character may be added
_LEAST_CONTRAST = 10
_SCATTERED, _MOSTLY_LOST = 0.2, 0.3  # the most of its ink that noise takes, and an amendment
_WHOLE = 0.85  # a line with less of it in the frame no longer stands for its words
_CENTRE = 0.5  # of a pixel
_FIT = 0.55  # correlation

Measure = Callable[[BlockFrame], float]


class Change(NamedTuple):
    """How a frame differs from the ink. A speck is the least ink that can be a stroke."""

    lost: float = 0.0
    """The share of the ink that is gone."""
    most_lost: float = 0.0
    """The most specks that are gone within one character."""
    most_erased: float = 0.0
    """The same for ink that has darkened, which no background can do to a caption."""
    most_gained: float = 0.0
    """The same for new ink."""
    spilled: float = 0.0
    """The same for new ink at the line's ends."""
    visible: float = 1.0
    """The share of the ink that is inside the frame."""
    clarity: float = 0.0
    """How far the ink stands out, on average; 0 if the frame is too like the first to tell."""

    @property
    def is_none(self) -> bool:
        """Whether not even one character can have changed."""
        return max(self.most_lost, self.most_gained) < 1 and self.lost < _SCATTERED

    @property
    def is_gone(self) -> bool:
        """Whether more has gone than a changed word or number would take."""
        return self.lost >= _MOSTLY_LOST

    @property
    def is_there(self) -> bool:
        """Whether most of the ink is there, and in the frame, whatever else has changed."""
        return not self.is_gone and self.visible >= _WHOLE


class Ink:
    """Only ink is compared, so that the picture behind a caption is free to change.

    A pose is the map from the frame in which the ink was cut to another frame.
    """

    def __init__(self, frame: BlockFrame, polygon: Polygon) -> None:
        height = max(extent(polygon)[1], 4)
        self._step = max(height / _HEIGHT, 1 / (2 * frame.scale), 1)
        self._height = height / self._step
        self._to_frame, self._size = _patch_around(polygon, self._step, _MARGIN * height)
        side = max(3, round(_MARGIN * self._height / 2)) | 1
        self._stroke = np.ones((side, side), np.uint8)
        self.is_dark = False
        patch = self._cut(frame, self._to_frame, self._size)
        within = np.zeros_like(patch)
        corners = (polygon - self._to_frame[:2, 2]) @ self._to_frame[:2, :2] / self._step**2
        cv2.fillPoly(within, [np.rint(corners).astype(np.int32)], [1])
        self.is_dark = is_dark(patch, within)
        self._patch = ~patch if self.is_dark else patch
        self._layers = {False: self._layers_of(self._patch, False)}
        marked = mark_ink(self._layers[False], within, self._to_frame, *frame.size)
        self._roles, self.contrast, self.level, self.clarity = marked
        """`contrast` is the steps of brightness between the ink and what is around it."""

    def change(
        self, frame: BlockFrame, pose: Affine, moving: bool = False, steady: bool = False
    ) -> Change:
        """Compare with a frame. A `moving` line is allowed a pixel's error.

        With `steady`, a small change counts only if the frame's neighbour shows it too.
        """
        if self.contrast < _LEAST_CONTRAST:
            return Change(1.0)
        to_frame = pose @ self._to_frame
        patch = self._cut(frame, to_frame, self._size)
        # No smaller difference can make ink count as lost or gained.
        if not moving and 6 * cv2.norm(patch, self._patch, cv2.NORM_INF) <= self.contrast:
            return Change()
        if moving not in self._layers:
            self._layers[moving] = self._layers_of(self._patch, moving)
        before, now = self._layers[moving], self._layers_of(patch, moving)
        ink = self._roles, self.contrast, self.level, self._height, 1 + moving, to_frame
        change = Change(*compare(before, now, *ink, *frame.size))
        if not steady or change.is_none or change.is_gone:
            return change
        other = self._cut(frame.neighbour, to_frame, self._size)
        now = np.minimum(patch, other), np.maximum(patch, other), *now[2:]
        return Change(*compare(before, now, *ink, *frame.size))

    def newness(self, earlier: BlockFrame, old: BlockFrame, own: BlockFrame) -> Measure:
        """A measure of how far a frame has gone from an `old` one towards the line's `own`.

        Only strokes count that stood still since the `earlier` frame, and stand still afterwards.
        """
        cut = partial(self._cut, to_frame=self._to_frame, size=self._size)
        first, before, after, last = map(cut, (earlier, old, own, own.neighbour))
        drift = cv2.max(cv2.absdiff(first, before), cv2.absdiff(after, last)).astype(int)
        has_changed = cv2.absdiff(before, after) > np.maximum(self.contrast // 2, 4 * drift)
        mask = (has_changed & (cv2.max(before, after) > self.level)).view(np.uint8)
        return lambda frame: cv2.norm(cut(frame), before, cv2.NORM_L1, mask)

    def find(self, frame: BlockFrame, pose: Affine, along: float) -> Affine | None:
        """The pose that fits best, near this one or up to `along` frame pixels along the line."""
        near, coarse = max(2, self._height / 4), max(1.0, self._height / _SEARCH_HEIGHT)
        if along:
            if (found := self._match(frame, pose, (along / self._step, near), coarse)) is None:
                return None
            pose, near = found, coarse
        return self._match(frame, pose, (near, near), 1.0)

    def _match(
        self, frame: BlockFrame, pose: Affine, reach: tuple[float, float], step: float
    ) -> Affine | None:
        # Only the middle: the ends of a long line leave the frame first.
        left = max(round(_MARGIN * self._height), round(self._size[0] / 2 - 3 * self._height))
        middle = self._patch[:, left : self._size[0] - left]
        width, height = (int(side / step) for side in middle.shape[::-1])
        if min(width, height) < 3:
            return None
        if step > 1:
            middle = middle[: round(height * step), : round(width * step)]
            middle = cv2.resize(middle, (width, height), interpolation=cv2.INTER_AREA).view("u1")
        x, y = (int(pixels / step) + 1 for pixels in reach)
        inset = (step - 1) / 2
        zoom = [[step, 0, left + inset - step * x], [0, step, inset - step * y]]
        to_frame = pose @ self._to_frame @ np.array([*zoom, [0, 0, 1]])
        around = self._cut(frame, to_frame, (width + 2 * x, height + 2 * y))
        scores = cv2.matchTemplate(around, middle, cv2.TM_CCOEFF_NORMED)
        _, best, _, (column, row) = cv2.minMaxLoc(scores)
        if best < _FIT:
            return None
        offset = np.array([_peak(scores[row], column) - x, _peak(scores[:, column], row) - y])
        return pose @ shift(*(self._to_frame[:2, :2] @ offset * step))

    def _cut(self, frame: BlockFrame, to_frame: Affine, size: tuple[int, int]) -> Luma:
        """A patch of a frame, with its ink bright."""
        luma = frame.plane if math.hypot(*to_frame[:2, 0]) * frame.scale >= 0.9 else frame.detail
        across, down = luma.shape[1] / frame.size[0], luma.shape[0] / frame.size[1]
        to_luma = np.multiply(to_frame[:2], [[across], [down]]) - (0, 0, _CENTRE)
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        patch = cv2.warpAffine(luma, to_luma, size, None, flags, cv2.BORDER_REPLICATE)
        return np.asarray(cv2.bitwise_not(patch) if self.is_dark else patch, np.uint8)

    def _layers_of(self, patch: Luma, moving: bool) -> tuple[Luma, ...]:
        loose = cv2.dilate(patch, np.ones((3, 3), np.uint8)) if moving else patch
        floor = cv2.erode(patch, self._stroke)
        return tuple(map(np.asarray, (patch, loose, floor, cv2.dilate(floor, self._stroke))))


def _patch_around(polygon: Polygon, step: float, margin: float) -> tuple[Affine, tuple[int, int]]:
    """The map from a patch's pixels to the frame, with x along the line; and the patch's size."""
    top, bottom = edges(polygon)
    angle = math.atan2(*(top[-1] + bottom[-1] - top[0] - bottom[0])[::-1])
    axes = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    flat = polygon @ axes
    low, high = flat.min(axis=0) - (margin, 0), flat.max(axis=0) + np.array([margin, 0])
    to_frame = np.eye(3)
    to_frame[:2, :2], to_frame[:2, 2] = axes * step, np.floor(axes @ low) + _CENTRE
    width, height = np.maximum(4, np.ceil((high - low) / step))
    return to_frame, (int(width), int(height))


def _peak(scores: np.ndarray, at: int) -> float:
    """The top of the parabola through a peak and its neighbours."""
    if not 0 < at < len(scores) - 1:
        return at
    before, peak, after = scores[at - 1 : at + 2].tolist()
    return at + (after - before) / (2 * (2 * peak - before - after) or 1)
