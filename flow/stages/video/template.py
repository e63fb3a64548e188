"""A line's ink as it was when it was read: where is it now, and is it the same?"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from flow.lines import Polygon
from flow.stages.rectify import edges, extent
from flow.stages.video.boxes import Affine, mapped, shift
from flow.stages.video.kernels import BLANK, FLOOR, GROUND, INKED, LOOSE, PATCH, count_ink
from flow.stages.video.shots import Luma, Shot

_HEIGHT = 40  # of a line in a patch, at most
_SEARCH_HEIGHT = 12  # ...and while it is searched for
_MARGIN = 0.6  # heights beyond each end, where a character may be added
_LEAST_CONTRAST = 10
_SPECK = 0.004  # of the height squared: less ink than this is no stroke
_SCATTERED = 0.2  # the most of its ink that noise takes from a line
_SPILL = 0.3  # density of ink beyond an end, relative to the line's, that may be a character
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class Change:
    """How a patch differs from a template."""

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

    @property
    def is_none(self) -> bool:
        """Whether not even one character can have changed."""
        return max(self.most_lost, self.most_gained) < 1 and self.lost < _SCATTERED


GONE = Change(1.0, 100.0, 0.0, 0.0, 0.0)


class Template:
    """Only ink is compared, so that the picture behind a caption is free to change.

    A pose is the map from the frame in which the template was cut to another frame.
    """

    def __init__(self, shot: Shot, polygon: Polygon) -> None:
        height = max(extent(polygon)[1], 4.0)
        self._step = max(height / _HEIGHT, 0.5 / shot.scale, 1.0)
        self._height = height / self._step
        self._to_frame, self._size = _patch_around(polygon, self._step, _MARGIN * height)
        side = max(3, round(0.3 * self._height)) | 1
        self._stroke = np.ones((side, side), np.uint8)
        self._dark = False
        patch = self._cut(shot, self._to_frame, self._size)
        outline = np.zeros_like(patch)
        corners = mapped(np.linalg.inv(self._to_frame), polygon)
        cv2.fillPoly(outline, [np.rint(corners).astype(np.int32)], [1])
        self._valid = self._inside(shot, self._to_frame)
        within = outline.view(bool) & self._valid
        self._dark = _is_dark(patch, within)
        self._patch = ~patch if self._dark else patch
        self._layers = {moving: self._layers_of(self._patch, moving) for moving in (False, True)}

        strokes = self._patch - self._layers[False][GROUND]
        self.contrast = _top(strokes[within], 0.04)
        """Steps of brightness between the ink and what is around it."""
        bold = within & (strokes >= self.contrast)
        self._level = max(0, _top(self._patch[bold], 0.5) - self.contrast // 3)
        inky = (strokes > self.contrast // 2) & (self._patch > self._level) & self._valid
        ink = inky & within
        rows = np.convolve(ink.mean(axis=1) > 0.02, np.ones(3))[1:-1] > 0
        self._roles = np.where(ink, INKED, BLANK * (self._valid & rows[:, None])).astype(np.uint8)
        self._amount = np.count_nonzero(ink)
        end, columns = max(1, round(_MARGIN * self._height)), inky[rows].sum(axis=0)
        least = _SPILL * self._amount / max(1, len(columns) - 2 * end)
        self.spills = (columns[:end].mean() > least, columns[-end:].mean() > least)
        """Whether ink like its own goes on beyond its start, and beyond its end."""

    def change(self, shot: Shot, pose: Affine, moving: bool) -> Change:
        """Compare with a frame. A moving line is allowed a pixel's error."""
        if self.contrast < _LEAST_CONTRAST:
            return GONE
        to_frame = pose @ self._to_frame
        now = self._layers_of(self._cut(shot, to_frame, self._size), moving)
        roles = self._roles * self._inside(shot, to_frame)
        height, width = roles.shape
        counts = np.zeros((4, width), np.int32)
        before = self._layers[moving]
        count_ink(roles, before, now, height, width, self.contrast, self._level, counts)
        amount, lost, _, gained = counts.sum(axis=1).tolist()
        if not amount:
            return GONE
        speck = max(2.0, _SPECK * self._height**2) * (2 if moving else 1)
        most = [0.0] * 3 if max(lost, gained) < speck else self._most_in_a_character(counts) / speck
        return Change(lost / amount, most[0], most[1], most[2], amount / self._amount)

    def _most_in_a_character(self, counts: NDArray[np.int32]) -> NDArray[np.float64]:
        """The peak of each kind of change, less what noise would explain: that is spread evenly."""
        span = (max(2, round(self._height / 2)), 1)
        sums = cv2.boxFilter(counts.astype(np.float32), -1, span, normalize=False)
        ink, changes = sums[0], sums[1:]
        inked = np.sort(changes[:, ink >= ink.max() / 3])
        noise = np.minimum(inked[:, inked.shape[1] // 4], _SCATTERED / 2 * ink.max())
        return np.maximum(0.0, changes.max(axis=1) - 3 * noise).astype(np.float64)

    def find(self, shot: Shot, pose: Affine, reach: tuple[float, float]) -> Affine | None:
        """The pose that fits best, up to `reach` frame pixels along and across the line."""
        coarse = max(1.0, self._height / _SEARCH_HEIGHT)
        along, across = (pixels / self._step for pixels in reach)
        if min(along, across) > 4 * coarse > 4:
            found = self._match(shot, pose, along, across, coarse)
            return None if found is None else self._match(shot, found, coarse + 1, coarse + 1, 1.0)
        return self._match(shot, pose, along, across, 1.0)

    def _match(
        self, shot: Shot, pose: Affine, along: float, across: float, step: float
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
        x, y = int(along / step) + 1, int(across / step) + 1
        zoom = shift(left - 0.5, -0.5) @ np.diag([step, step, 1]) @ shift(0.5 - x, 0.5 - y)
        around = self._cut(shot, pose @ self._to_frame @ zoom, (width + 2 * x, height + 2 * y))
        scores = cv2.matchTemplate(around, middle, cv2.TM_CCOEFF_NORMED)
        _, best, _, (column, row) = cv2.minMaxLoc(scores)
        if best < 0.5:
            return None
        offset = np.array([_peak(scores[row], column) - x, _peak(scores[:, column], row) - y])
        return pose @ shift(*(self._to_frame[:2, :2] @ offset * step))

    def _cut(self, shot: Shot, to_frame: Affine, size: tuple[int, int]) -> Luma:
        """A patch of a frame, with its ink bright."""
        is_coarse = np.hypot(*to_frame[:2, 0]) * shot.scale >= 0.9
        luma = shot.plane if is_coarse else shot.detail
        scales = np.diag([luma.shape[1] / shot.size[0], luma.shape[0] / shot.size[1], 1])
        patch = cv2.warpAffine(
            luma,
            (shift(-0.5, -0.5) @ scales @ to_frame)[:2],
            size,
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        ).view(np.uint8)
        return ~patch if self._dark else patch

    def _inside(self, shot: Shot, to_frame: Affine) -> NDArray[np.bool_]:
        """Which pixels of the patch are in the frame."""
        width, height = self._size
        corners = mapped(to_frame, np.array([[0.0, 0], [width, 0], [0, height], [width, height]]))
        if corners.min() >= 0 and (corners <= shot.size).all():
            return np.ones((height, width), bool)
        frame = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]) * (np.array(shot.size) - 3) + 1
        inside = np.zeros((height, width), np.uint8)
        cv2.fillConvexPoly(inside, mapped(np.linalg.inv(to_frame), frame).astype(np.int32), [1])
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
    """Ink is the minority, so it skews the brightness of its line towards its own."""
    values = patch[within].astype(np.float32)
    return bool(values.size and ((values - values.mean()) ** 3).sum() < 0)


def _top(values: NDArray[np.uint8], share: float) -> int:
    """The value that this share of them reach; 0 if there are none."""
    reached = np.bincount(values, minlength=256)[::-1].cumsum()
    return 255 - int(np.searchsorted(reached, share * len(values))) if len(values) else 0


def _peak(scores: NDArray[np.floating], at: int) -> float:
    """The top of the parabola through a peak and its neighbours."""
    if not 0 < at < len(scores) - 1:
        return at
    before, peak, after = scores[at - 1 : at + 2]
    return at + float((after - before) / max(2 * (2 * peak - before - after), 1e-6))
