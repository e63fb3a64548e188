"""Read lines in a frame: with the tiny recogniser first, and more where there is doubt."""

import numpy as np

from flow.lines import Line, Pixels, Polygon
from flow.stages.networks import Networks
from flow.stages.rectify import extent, rectify, turned, unstack
from flow.stages.video.boxes import box_around, clipped
from flow.stages.video.effort import Effort
from flow.stages.video.follow import Appearance
from flow.stages.video.letters import letters_of
from flow.stages.video.scan import Sighting
from flow.stages.video.shots import Shot
from flow.stages.weights import Size
from flow.timing import Timer

SHARPER = 1.3
"""A doubtful line is read afresh once it has grown by this much."""

_WRONG_OUTLINE = 0.85  # below this confidence, the outline itself may be wrong
_HOPELESS = 0.6
_VOTE_SECONDS = 0.4


class Reader:
    """Decides how often, and with which recogniser, a text is read."""

    def __init__(self, networks: Networks, effort: Effort, timer: Timer) -> None:
        self._networks, self._effort, self._timer = networks, effort, timer

    def read(self, shot: Shot, sighting: Sighting) -> Line:
        """The tiny recogniser's reading, in the geometry that suits it best."""
        if sighting.line is not None:
            return sighting.line
        polygon = sighting.polygon
        crop = self._crop(shot, polygon)
        tries = [self._recognise("tiny", shot, crop, polygon)]
        if tries[0].confidence < _WRONG_OUTLINE and sighting.score > 0.6:
            if sighting.other is not None:
                tries.append(self._read_within("tiny", shot, sighting.other))
            across, down = np.ptp(polygon, axis=0)
            if down > 2 * across:
                tries.append(self._recognise("tiny", shot, crop[::-1, ::-1], turned(polygon)))
                if (upright := unstack(crop)) is not None:
                    tries.append(self._recognise("tiny", shot, upright, polygon))
        return max(tries, key=lambda line: line.confidence * min(len(line.text), 3))

    def is_doubtful(self, line: Line) -> bool:
        """Whether a reading is worth the small recogniser's time, or another frame's."""
        return letters_of(line.evidence).weakest < self._effort.trust_tiny

    def escalate(self, shot: Shot, line: Line, appearance: Appearance) -> Line:
        """Ask the small recogniser too, unless it has seen this text about as large."""
        height = extent(line.polygon)[1]
        if line.confidence < _HOPELESS or len(line.text) < 2 or not self._in_doubt(appearance):
            return line
        if height < SHARPER * appearance.thorough_height:
            return line
        appearance.thorough_height = height
        second = self._read_within("small", shot, line.polygon)
        if second.text:
            appearance.readings.append(second)
        return max(line, second, key=lambda reading: reading.confidence)

    def add_vote(self, shot: Shot, polygon: Polygon, appearance: Appearance) -> None:
        """Give a doubtful text another frame's reading, at ever longer intervals."""
        readings = appearance.readings
        is_due = shot.time - (readings[-1].at or 0.0) > _VOTE_SECONDS * len(readings)
        if is_due and len(readings) <= self._effort.most_readings and self._in_doubt(appearance):
            readings.append(self._read_within("tiny", shot, polygon))

    def _in_doubt(self, appearance: Appearance) -> bool:
        return all(map(self.is_doubtful, appearance.readings))

    def _read_within(self, size: Size, shot: Shot, polygon: Polygon) -> Line:
        return self._recognise(size, shot, self._crop(shot, polygon), polygon)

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
