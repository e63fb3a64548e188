"""Run the detector on parts of a frame: cheaply first, and closer where text is small."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from flow.config import Settings
from flow.lines import Line, Polygon
from flow.models.networks import Networks
from flow.stages.detect.lines import find_lines
from flow.stages.read.rectify import extent
from flow.stages.stills import read_picture
from flow.stages.video.boxes import Box, box_around, clipped, meet, merged, shared, uncovered, union
from flow.stages.video.effort import Effort
from flow.stages.video.gate import CALL_PIXELS, Window
from flow.stages.video.shots import Shot
from flow.timing import Timer

_MULTIPLE = 32
_LEAST_STEPS = 2  # of that multiple; in less, the detector misses a third of all captions
_SMALL_TEXT = 11  # height of a line in the detector's input, below which it loses words
_LARGE_TEXT = 48  # ...and above which the gate asks for a coarse look at the whole frame
_LIKELY = 0.55  # a score below which a mark is not worth another call
_WORD_GAP = 0.8  # heights between two outlines that are one line


@dataclass(frozen=True, eq=False)
class Sighting:
    """A place in a frame that looks like a line of text."""

    polygon: Polygon
    score: float
    other: Polygon | None = None
    """A second guess at its outline."""
    line: Line | None = None
    """Its reading, if finding it and reading it were one step."""


class Scanner:
    """Finds lines. All outlines are in the frame's pixels."""

    def __init__(
        self, networks: Networks, settings: Settings, effort: Effort, timer: Timer
    ) -> None:
        self._networks, self._settings, self._effort = networks, settings, effort
        self._timer = timer

    def find(
        self,
        shot: Shot,
        windows: list[Window],
        known: list[Polygon],
        unexplained: Callable[[list[Polygon]], list[Box]],
    ) -> list[Sighting]:
        """The lines in some windows, none cut short by a window's edge and none twice.

        `unexplained` says, given the lines so far, where else a closer look is worth its time.
        """
        with self._timer("detect"):
            found = [
                sighting
                for window in windows
                for sighting in _longest_first(self._whole_lines(shot, window, known))
                if window.scale >= self._effort.scale * shot.scale
                or extent(sighting.polygon)[1] * window.scale >= 1.5 * _SMALL_TEXT
            ]
            closer = []
            if self._effort.close_scale > self._effort.scale:
                boxes = unexplained(known + [s.polygon for s in found if s.score > _LIKELY])
                closer = self._look_closer(
                    shot, boxes + self._around_small(shot, found, known), known
                )
            return _longest_first(_in_rows(_distinct(_longest_first(closer) + found)))

    def _look_closer(self, shot: Shot, boxes: list[Box], known: list[Polygon]) -> list[Sighting]:
        scale, detector = self._effort.close_scale * shot.scale, self._effort.close_detector
        boxes = merged([_fitted(box, scale, shot.size) for box in boxes], CALL_PIXELS / scale**2)
        return [
            s for box in boxes for s in self._whole_lines(shot, Window(box, scale, detector), known)
        ]

    def _around_small(self, shot: Shot, found: list[Sighting], known: list[Polygon]) -> list[Box]:
        return [
            clipped(box_around(sighting.polygon, 3 * height, 1.5 * height), shot.size)
            for sighting in found
            for height in [extent(sighting.polygon)[1]]
            if height * self._effort.scale * shot.scale < _SMALL_TEXT
            and extent(sighting.polygon)[0] > 1.5 * height
            and not _is_known(sighting, known)
        ]

    def _whole_lines(self, shot: Shot, window: Window, known: list[Polygon]) -> list[Sighting]:
        """Widen the window for as long as it may cut a line short."""
        box = window.box
        cut: list[Sighting] = []
        for _ in range(4):
            box = _fitted(box, window.scale, shot.size)
            found = self._detect(shot, replace(window, box=box))
            whole, wider, earlier, cut = [], box, cut, []
            for sighting in found:
                room = _room_needed(sighting.polygon, box, shot.size)
                if room == box:
                    whole.append(sighting)
                elif _is_promising(sighting, window.scale) and not _is_known(sighting, known):
                    wider = union(wider, room)
                    cut.append(sighting)
            if wider == box:
                outlines = [sighting.polygon for sighting in found]
                return whole + [s for s in earlier if not _is_known(s, outlines, 0.3)]
            box = wider
        return found

    def _detect(self, shot: Shot, window: Window) -> list[Sighting]:
        box, scale = window.box, window.scale
        corner, sides = np.array(box[:2], np.float32), np.subtract(box[2:], box[:2])
        if self._settings.models.evidence == "windows":
            lines = read_picture(shot.frame.pixels(box), self._networks, self._settings)
            return [_sighting_of(line, corner, shot) for line in lines if not line.alternative]
        whole = np.maximum(1, np.rint(sides * scale / _MULTIPLE)) * _MULTIPLE
        size = np.where(whole < 1.25 * sides * scale, whole, np.ceil(sides * scale)).astype(int)
        pixels = shot.frame.pixels(box, (int(size[0]), int(size[1])))
        step = (sides / size).astype(np.float32)
        return [
            Sighting(
                r.polygon * step + corner,
                r.score,
                None if r.other is None else r.other * step + corner,
            )
            for r in find_lines(self._networks.detector(window.detector), pixels, 1.0)
        ]


def _is_promising(sighting: Sighting, scale: float) -> bool:
    """In a small window, the detector takes any large shape for a letter."""
    length, height = extent(sighting.polygon)
    is_large = height * scale > _LARGE_TEXT and length < 2 * height
    return sighting.score > _LIKELY and not is_large


def _is_known(sighting: Sighting, known: list[Polygon], share: float = 0.7) -> bool:
    return sum(shared(sighting.polygon, polygon)[0] for polygon in known) > share


def _sighting_of(line: Line, corner: Polygon, shot: Shot) -> Sighting:
    polygon = line.polygon + corner
    placed = Line(line.text, line.evidence, polygon, line.confidence, at=shot.time)
    return Sighting(polygon, 1.0, line=placed)


def _fitted(box: Box, scale: float, size: tuple[int, int]) -> Box:
    """Grow a box, inside the frame, to sides that the detector takes without stretching."""
    spans = []
    for low, high, limit in ((box[0], box[2], size[0]), (box[1], box[3], size[1])):
        steps = max(_LEAST_STEPS, int(np.ceil((high - low) * scale / _MULTIPLE - 0.15)))
        length = min(limit, round(steps * _MULTIPLE / scale))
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


def _distinct(sightings: list[Sighting]) -> list[Sighting]:
    """Drop each that lies in earlier ones, or is only a looser outline of them."""
    kept: list[tuple[Sighting, Box]] = []
    for sighting in sightings:
        polygon, box = sighting.polygon, box_around(sighting.polygon)
        near = [other.polygon for other, around in kept if meet(box, around)]
        shares = [shared(polygon, other) for other in near]
        inner = [other for other, share in zip(near, shares, strict=True) if share[1] > 0.6]
        if sum(share[0] for share in shares) < 0.6 and uncovered(polygon, inner) > 0.25:
            kept.append((sighting, box))
    return [sighting for sighting, _ in kept]


def _longest_first(sightings: list[Sighting]) -> list[Sighting]:
    return sorted(sightings, key=lambda sighting: -extent(sighting.polygon)[0])


def _in_rows(sightings: list[Sighting]) -> list[Sighting]:
    """Join the words of each row: the detector parts them in one frame and not in the next."""
    done: list[Sighting] = []
    for sighting in sorted(sightings, key=lambda sighting: sighting.polygon[0, 0]):
        for number, left in enumerate(done):
            if (both := joined(left, sighting)) is not None:
                done[number] = both
                break
        else:
            done.append(sighting)
    return done


def joined(a: Sighting, b: Sighting) -> Sighting | None:
    """One sighting for two that are level, in one row, and overlap or nearly meet."""
    outlines = [s.polygon if len(s.polygon) == 4 else s.other for s in (a, b) if s.line is None]
    straight = [polygon for polygon in outlines if polygon is not None and len(polygon) == 4]
    if len(straight) < 2:
        return None
    left, right = sorted(straight, key=lambda polygon: polygon[0, 0])
    height = float(left[2, 1] - left[1, 1])
    if right[0, 0] - left[1, 0] >= _WORD_GAP * height or right[1, 0] <= left[1, 0]:
        return None
    tops, bottoms = np.r_[left[:2, 1], right[:2, 1]], np.r_[left[2:, 1], right[2:, 1]]
    if max(np.ptp(tops), np.ptp(bottoms)) >= (0.25 if right[0, 0] > left[1, 0] else 0.4) * height:
        return None
    return Sighting(np.array([left[0], *right[1:3], left[3]]), max(a.score, b.score))
