"""Run the detector on parts of a frame: cheaply first, and closer where text is small."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flow.lines import Line, Polygon
from flow.models.detector import MULTIPLE
from flow.models.networks import Networks
from flow.models.weights import DetectorName
from flow.stages.boxes import Box, box_around, clipped, meet, merged, shared, uncovered, union
from flow.stages.detect.lines import CALL_PIXELS, find_lines
from flow.stages.outline import Outline, Spotter
from flow.stages.profiles import VideoEffort
from flow.stages.read.rectify import extent
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.gate import Window
from flow.timing import Timer

_LEAST_STEPS = 2  # of MULTIPLE; in less, the detector misses a third of all captions
_SMALL_TEXT = 11  # height of a line in the detector's input, below which it loses words
_LARGE_TEXT = 48  # ...and above which the gate asks for a coarse look at the whole frame
_LIKELY = 0.55  # a score below which a mark is not worth another call
_WORD_GAP = 0.8  # heights between two outlines that are one line


class Scanner:
    """Finds lines. All outlines are in the frame's pixels."""

    def __init__(
        self, networks: Networks, effort: VideoEffort, timer: Timer, spotter: Spotter | None
    ) -> None:
        self._networks, self._spotter, self._effort = networks, spotter, effort
        self._timer = timer

    def find(
        self,
        frame: BlockFrame,
        windows: list[Window],
        known: list[Polygon],
        unexplained: Callable[[list[Polygon]], list[Box]],
    ) -> list[Outline]:
        """The lines in some windows, none cut short by a window's edge and none twice.

        `unexplained` says, given the lines so far, where else a closer look is worth its time.
        """
        with self._timer("detect"):
            found = [
                outline
                for window in windows
                for outline in _longest_first(self._whole_lines(frame, window, known))
                if window.scale >= self._effort.scale * frame.scale
                or extent(outline.polygon)[1] * window.scale >= 1.5 * _SMALL_TEXT
            ]
            closer = []
            if self._effort.close_scale > self._effort.scale:
                boxes = unexplained(known + [s.polygon for s in found if s.score > _LIKELY])
                closer = self._look_closer(
                    frame, boxes + self._around_small(frame, found, known), known
                )
            return _longest_first(_in_rows(_distinct(_longest_first(closer) + found)))

    def survey(
        self, frame: BlockFrame, box: Box, scale: float, detector: DetectorName
    ) -> list[Outline]:
        """The likely lines, or parts of lines, in one pass over a box."""
        window = Window(_fitted(box, scale, frame.size), scale, detector)
        with self._timer("detect"):
            found = self._detect(frame, window)
        return _in_rows([outline for outline in found if outline.score > _LIKELY])

    def confirmed(
        self, frame: BlockFrame, windows: list[Window], known: list[Polygon]
    ) -> list[Box]:
        """Boxes around what one pass over some windows takes for lines, the `known` ones aside."""
        found = [
            each
            for w in windows
            for each in self.survey(frame, w.box, w.scale, self._effort.detector)
        ]
        return [
            box_around(outline.polygon, height, height / 3)
            for outline in found
            for height in [extent(outline.polygon)[1]]
            if all(max(shared(outline.polygon, polygon)) < 0.3 for polygon in known)
        ]

    def _look_closer(
        self, frame: BlockFrame, boxes: list[Box], known: list[Polygon]
    ) -> list[Outline]:
        scale, detector = self._effort.close_scale * frame.scale, self._effort.close_detector
        boxes = merged([_fitted(box, scale, frame.size) for box in boxes], CALL_PIXELS / scale**2)
        return [
            s
            for box in boxes
            for s in self._whole_lines(frame, Window(box, scale, detector), known)
        ]

    def _around_small(
        self, frame: BlockFrame, found: list[Outline], known: list[Polygon]
    ) -> list[Box]:
        return [
            clipped(box_around(outline.polygon, 3 * height, 1.5 * height), frame.size)
            for outline in found
            for height in [extent(outline.polygon)[1]]
            if height * self._effort.scale * frame.scale < _SMALL_TEXT
            and extent(outline.polygon)[0] > 1.5 * height
            and not _is_known(outline, known)
        ]

    def _whole_lines(
        self, frame: BlockFrame, window: Window, known: list[Polygon]
    ) -> list[Outline]:
        """Widen the window for as long as it may cut a line short."""
        box = window.box
        cut: list[Outline] = []
        for _ in range(4):
            box = _fitted(box, window.scale, frame.size)
            found = self._detect(frame, replace(window, box=box))
            whole, wider, earlier, cut = [], box, cut, []
            for outline in found:
                room = _room_needed(outline.polygon, box, frame.size)
                if room == box:
                    whole.append(outline)
                elif _is_promising(outline, window.scale) and not _is_known(outline, known):
                    wider = union(wider, room)
                    cut.append(outline)
            if wider == box:
                polygons = [outline.polygon for outline in found]
                return whole + [s for s in earlier if not _is_known(s, polygons, 0.3)]
            box = wider
        return found

    def _detect(self, frame: BlockFrame, window: Window) -> list[Outline]:
        box, scale = window.box, window.scale
        corner, sides = np.array(box[:2], np.float32), np.subtract(box[2:], box[:2])
        if self._spotter is not None:
            lines = self._spotter(frame.decoded.pixels(box))
            return [_spotted(line, corner, frame) for line in lines if not line.alternative]
        whole = np.maximum(1, np.rint(sides * scale / MULTIPLE)) * MULTIPLE
        size = np.where(whole < 1.25 * sides * scale, whole, np.ceil(sides * scale)).astype(int)
        pixels = frame.decoded.pixels(box, (int(size[0]), int(size[1])))
        step = (sides / size).astype(np.float32)
        found = find_lines(self._networks.detector(window.detector), pixels, 1.0)
        return [outline.mapped(lambda polygon: polygon * step + corner) for outline in found]


def _is_promising(outline: Outline, scale: float) -> bool:
    """In a small window, the detector takes any large shape for a letter."""
    length, height = extent(outline.polygon)
    is_large = height * scale > _LARGE_TEXT and length < 2 * height
    return outline.score > _LIKELY and not is_large


def _is_known(outline: Outline, known: list[Polygon], share: float = 0.7) -> bool:
    return sum(shared(outline.polygon, polygon)[0] for polygon in known) > share


def _spotted(line: Line, corner: Polygon, frame: BlockFrame) -> Outline:
    polygon = line.polygon + corner
    placed = Line(line.text, line.evidence, polygon, line.confidence, at=frame.time)
    return Outline(polygon, 1.0, line=placed)


def _fitted(box: Box, scale: float, size: tuple[int, int]) -> Box:
    """Grow a box, inside the frame, to sides that the detector takes without stretching."""
    spans = []
    for low, high, limit in ((box[0], box[2], size[0]), (box[1], box[3], size[1])):
        steps = max(_LEAST_STEPS, int(np.ceil((high - low) * scale / MULTIPLE - 0.15)))
        length = min(limit, round(steps * MULTIPLE / scale))
        start = min(max(0, (low + high - length) // 2), limit - length)
        spans.append((start, start + length))
    return spans[0][0], spans[1][0], spans[0][1], spans[1][1]


def _room_needed(polygon: Polygon, box: Box, size: tuple[int, int]) -> Box:
    """The box, pushed out on each side where it may cut the line short."""
    length, height = extent(polygon)
    left, top, right, bottom = box_around(polygon, 0.3 * height, -0.1 * height)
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
    kept: list[tuple[Outline, Box]] = []
    for outline in outlines:
        polygon, box = outline.polygon, box_around(outline.polygon)
        near = [other.polygon for other, around in kept if meet(box, around)]
        shares = [shared(polygon, other) for other in near]
        inner = [other for other, share in zip(near, shares, strict=True) if share[1] > 0.6]
        if sum(share[0] for share in shares) < 0.6 and uncovered(polygon, inner) > 0.25:
            kept.append((outline, box))
    return [outline for outline, _ in kept]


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
    if max(np.ptp(tops), np.ptp(bottoms)) >= (0.25 if right[0, 0] > left[1, 0] else 0.4) * height:
        return None
    return Outline(np.array([left[0], *right[1:3], left[3]]), max(a.score, b.score))
