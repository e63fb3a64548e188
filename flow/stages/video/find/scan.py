"""Run the detector on parts of a frame: cheaply first, and closer where text is small."""

from collections.abc import Callable

import numpy as np

from flow.lines import Polygon
from flow.models.detector import MULTIPLE
from flow.progress.timing import Timer
from flow.stages.boxes import (
    MOSTLY,
    Box,
    box_around,
    clipped,
    meet,
    merged,
    shared,
    uncovered,
    union,
)
from flow.stages.detect.lines import CALL_PIXELS
from flow.stages.engine import Engine
from flow.stages.outline import Outline
from flow.stages.polygons import extent
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.find.gate import Window

_LEAST_SIDE = 64  # of the detector's input; in less, it misses a third of all captions
_SMALL_TEXT = 11  # height of a line in the detector's input, below which it loses words
_LONG = 1.5  # heights; a shorter outline is a letter or two
_SLACK = 0.3  # heights by which an outline may be off
_WORD_GAP = 0.8  # heights between two outlines that are one line

Rest = Callable[[list[Polygon]], list[Box]]
"""Says, given the lines so far, where else a closer look is worth its time."""


class Scanner:
    """Finds lines. All outlines are in the frame's pixels."""

    def __init__(self, engine: Engine, timer: Timer) -> None:
        self._engine, self._effort, self._timer = engine, engine.effort, timer

    def find(
        self, frame: BlockFrame, windows: list[Window], known: list[Polygon], unexplained: Rest
    ) -> list[Outline]:
        """The lines in some windows, none cut short by a window's edge and none twice."""
        if not windows:
            return []
        with self._timer("detect"):
            found = [
                outline
                for window in windows
                for outline in _longest_first(self._whole_lines(frame, window, known))
                if window.scale >= self._effort.scale * frame.scale
                or extent(outline.polygon)[1] * window.scale >= _LONG * _SMALL_TEXT
            ]
            ranked = sorted(
                _longest_first(self._look_closer(frame, found, known, unexplained)) + found,
                key=lambda outline: not outline.is_plain,
            )
            return _longest_first(_in_rows(_distinct(ranked)))

    def survey(self, frame: BlockFrame, window: Window, known: list[Polygon]) -> list[Outline]:
        """The likely lines, or parts of lines, in one pass over a window; not the `known` ones."""
        box = _fitted(window.box, window.scale, frame.size)
        with self._timer("detect"):
            found = self._engine.find(frame.decoded, box, window.scale, window.detector)
        return [s for s in _in_rows([s for s in found if s.is_likely]) if not _is_known(s, known)]

    def _look_closer(
        self, frame: BlockFrame, found: list[Outline], known: list[Polygon], unexplained: Rest
    ) -> list[Outline]:
        """The lines at a larger scale, around small ones and where strokes are unexplained."""
        effort, scale = self._effort, self._effort.close_scale * frame.scale
        if effort.close_scale <= effort.scale:
            return []
        boxes = unexplained(known + [s.polygon for s in found if s.is_likely]) + [
            clipped(box_around(outline.polygon, 2 * _LONG * height, _LONG * height), frame.size)
            for outline in found
            for length, height in [extent(outline.polygon)]
            if height * effort.scale * frame.scale < _SMALL_TEXT and length > _LONG * height
            if not _is_known(outline, known)
        ]
        boxes = merged([_fitted(box, scale, frame.size) for box in boxes], CALL_PIXELS / scale**2)
        windows = (Window(box, scale, effort.close_detector) for box in boxes)
        return [s for window in windows for s in self._whole_lines(frame, window, known)]

    def _whole_lines(
        self, frame: BlockFrame, window: Window, known: list[Polygon]
    ) -> list[Outline]:
        """Widen the window for as long as it may cut a line short."""
        box = window.box
        cut: list[Outline] = []
        for _ in range(4):
            box = _fitted(box, window.scale, frame.size)
            found = self._engine.find(frame.decoded, box, window.scale, window.detector)
            whole, wider, earlier, cut = [], box, cut, []
            for outline in found:
                room = _room_needed(outline.polygon, box, frame.size)
                if room == box:
                    whole.append(outline)
                elif outline.is_likely and not _is_known(outline, known):
                    wider = union(wider, room)
                    cut.append(outline)
            if wider == box:
                polygons = [outline.polygon for outline in found]
                return whole + [s for s in earlier if not _is_known(s, polygons)]
            box = wider
        return found


def _is_known(outline: Outline, known: list[Polygon]) -> bool:
    return sum(shared(outline.polygon, polygon)[0] for polygon in known) > MOSTLY


def _fitted(box: Box, scale: float, size: tuple[int, int]) -> Box:
    """Grow a box, inside the frame, to sides that the detector takes without stretching."""
    spans = []
    for low, high, limit in ((box[0], box[2], size[0]), (box[1], box[3], size[1])):
        steps = -(-max(_LEAST_SIDE, int((high - low - 1) * scale) - 2) // MULTIPLE)
        length = min(limit, round(steps * MULTIPLE / scale))
        start = min(max(0, (low + high - length) // 2), limit - length)
        spans.append((start, start + length))
    return spans[0][0], spans[1][0], spans[0][1], spans[1][1]


def _room_needed(polygon: Polygon, box: Box, size: tuple[int, int]) -> Box:
    """The box, pushed out on each side where it may cut the line short."""
    length, height = extent(polygon)
    left, top, right, bottom = box_around(polygon, _SLACK * height, -_SLACK * height / 3)
    across, down = int(max(4 * height, length)), int(height)
    if bottom - top > 2 * (right - left):
        across, down = down, across
    wanted = (
        left - across if left < box[0] else box[0],
        top - down if top < box[1] else box[1],
        right + across if right > box[2] else box[2],
        bottom + down if bottom > box[3] else box[3],
    )
    return clipped(wanted, size)


def _distinct(outlines: list[Outline]) -> list[Outline]:
    """Drop each that lies in earlier ones, or is only a looser outline of them."""
    kept: dict[Outline, Box] = {}
    for outline in outlines:
        polygon, box = outline.polygon, box_around(outline.polygon)
        near = [other.polygon for other, around in kept.items() if meet(box, around)]
        shares = [shared(polygon, other) for other in near]
        inner = [other for other, share in zip(near, shares, strict=True) if share[1] > MOSTLY]
        if sum(share[0] for share in shares) < MOSTLY and uncovered(polygon, inner) > _SLACK:
            kept[outline] = box
    return list(kept)


def _longest_first(outlines: list[Outline]) -> list[Outline]:
    return sorted(outlines, key=lambda outline: -extent(outline.polygon)[0])


def _in_rows(outlines: list[Outline]) -> list[Outline]:
    """Join the words of each row: the detector parts them in one frame and not in the next."""
    done: list[Outline] = []
    for outline in sorted(outlines, key=lambda outline: outline.polygon[0, 0]):
        for number, left in enumerate(done):
            if (both := joined(left, outline)) is not None:
                done[number] = both
                break
        else:
            done.append(outline)
    return done


def joined(a: Outline, b: Outline) -> Outline | None:
    """One outline for two that are level, in one row, and overlap or nearly meet."""
    polygons = [s.polygon if len(s.polygon) == 4 else s.other for s in (a, b) if s.line is None]
    straight = [polygon for polygon in polygons if polygon is not None and len(polygon) == 4]
    if len(straight) < 2:
        return None
    left, right = sorted(straight, key=lambda polygon: polygon[0, 0])
    height = float(left[2, 1] - left[1, 1])
    if right[0, 0] - left[1, 0] >= _WORD_GAP * height or right[1, 0] <= left[1, 0]:
        return None
    tops, bottoms = np.r_[left[:2, 1], right[:2, 1]], np.r_[left[2:, 1], right[2:, 1]]
    if max(np.ptp(tops), np.ptp(bottoms)) >= _SLACK * height:
        return None
    return Outline(np.array([left[0], *right[1:3], left[3]]), max(a.score, b.score))
