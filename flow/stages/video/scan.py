"""Run the networks on parts of a frame: cheaply first, and closer where there is doubt."""

from dataclasses import dataclass

import numpy as np

from flow.config import Settings
from flow.lines import Line, Pixels, Polygon
from flow.stages.detect import find_lines
from flow.stages.networks import Networks
from flow.stages.rectify import extent, rectify, turned, unstack
from flow.stages.stills import read_picture
from flow.stages.video.boxes import Box, area, box_around, clipped, meet, merged, shared, union
from flow.stages.video.effort import EFFORTS
from flow.stages.video.gate import Window
from flow.stages.video.letters import letters_of
from flow.stages.video.shots import Shot
from flow.stages.weights import Size
from flow.timing import Timer

_MULTIPLE = 32
_SMALL_TEXT = 11  # height of a line in the detector's input, below which it loses words
_DOUBTFUL = 0.85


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
    """Finds and reads lines. All outlines are in the frame's pixels."""

    def __init__(self, networks: Networks, settings: Settings, timer: Timer) -> None:
        self._networks, self._settings, self._timer = networks, settings, timer
        self._effort = EFFORTS[settings.profile]

    def find(self, shot: Shot, windows: list[Window], known: list[Polygon]) -> list[Sighting]:
        """The lines in some windows, none cut short by a window's edge and none twice."""
        with self._timer("detect"):
            found = [(s, w.scale) for w in windows for s in self._whole_lines(shot, w, known)]
            close = self._effort.close_scale * shot.scale
            small = [
                box_around(s.polygon, 3 * height, 1.5 * height)
                for s, scale in found
                if (height := extent(s.polygon)[1]) * scale < _SMALL_TEXT and scale < 0.8 * close
                if not any(shared(s.polygon, polygon)[0] > 0.6 for polygon in known)
            ]
            for box in merged(small, 4000 / close**2):
                window = Window(clipped(box, shot.size), close)
                found += [(s, close) for s in self._whole_lines(shot, window, known)]
        found.sort(key=lambda item: (-item[1], -extent(item[0].polygon)[0]))
        return _distinct([sighting for sighting, _ in found])

    def read(self, shot: Shot, sighting: Sighting) -> Line:
        """The tiny recogniser's reading, in the geometry that suits it best."""
        if sighting.line is not None:
            return sighting.line
        polygon = sighting.polygon
        crop = self._crop(shot, polygon)
        tries = [self._recognise("tiny", shot, crop, polygon)]
        if tries[0].confidence < _DOUBTFUL and sighting.score > 0.6:
            if sighting.other is not None:
                tries.append(self.read_again(shot, sighting.other, "tiny"))
            across, down = np.ptp(polygon, axis=0)
            if down > 2 * across:
                tries.append(self._recognise("tiny", shot, crop[::-1, ::-1], turned(polygon)))
                if (upright := unstack(crop)) is not None:
                    tries.append(self._recognise("tiny", shot, upright, polygon))
        return max(tries, key=lambda line: line.confidence * min(len(line.text), 3))

    def read_again(self, shot: Shot, polygon: Polygon, size: Size) -> Line:
        """Read within an outline that is known."""
        return self._recognise(size, shot, self._crop(shot, polygon), polygon)

    def is_doubtful(self, line: Line) -> bool:
        """Whether a reading is worth the small recogniser's time, or another frame's."""
        if self._settings.models.evidence == "windows":
            return False
        return letters_of(line.evidence).weakest < self._effort.trust_tiny

    def _whole_lines(self, shot: Shot, window: Window, known: list[Polygon]) -> list[Sighting]:
        box = window.box
        for _ in range(4):
            box = _fitted(box, window.scale, shot.size)
            found = self._detect(shot, box, window.scale)
            whole, wider = [], box
            for sighting in found:
                room = _room_needed(sighting.polygon, box, shot.size)
                if room == box:
                    whole.append(sighting)
                elif not any(shared(sighting.polygon, p)[0] > 0.8 for p in known):
                    wider = union(wider, room)
            if wider == box:
                return whole
            box = wider
        return found

    def _detect(self, shot: Shot, box: Box, scale: float) -> list[Sighting]:
        if not area(box):
            return []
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
            for r in find_lines(self._networks.detector(self._effort.detector), pixels, 1.0)
        ]

    def _crop(self, shot: Shot, polygon: Polygon) -> Pixels:
        with self._timer("rectify"):
            left, top, right, bottom = clipped(box_around(polygon, 3, 3), shot.size)
            # Even corners keep the colour planes in step with the luma.
            box = (max(0, left - 1) & ~1, max(0, top - 1) & ~1, right + 2 & ~1, bottom + 2 & ~1)
            return rectify(shot.frame.pixels(box), polygon - np.array(box[:2], np.float32))

    def _recognise(self, size: Size, shot: Shot, crop: Pixels, polygon: Polygon) -> Line:
        with self._timer("recognise"):
            reading = self._networks.recogniser(size).read(crop)
        return Line(reading.text, reading.evidence, polygon, reading.confidence, at=shot.time)


def _sighting_of(line: Line, corner: Polygon, shot: Shot) -> Sighting:
    polygon = line.polygon + corner
    placed = Line(line.text, line.evidence, polygon, line.confidence, at=shot.time)
    return Sighting(polygon, 1.0, line=placed)


def _fitted(box: Box, scale: float, size: tuple[int, int]) -> Box:
    """Grow a box, inside the frame, to sides that the detector takes without stretching."""
    spans = []
    for low, high, limit in ((box[0], box[2], size[0]), (box[1], box[3], size[1])):
        steps = max(1, int(np.ceil((high - low) * scale / _MULTIPLE - 0.15)))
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
    """Drop each that lies in an earlier one."""
    kept: list[tuple[Sighting, Box]] = []
    for sighting in sightings:
        box = box_around(sighting.polygon)
        near = (other for other, around in kept if meet(box, around))
        if sum(shared(sighting.polygon, other.polygon)[0] for other in near) < 0.6:
            kept.append((sighting, box))
    return [sighting for sighting, _ in kept]
