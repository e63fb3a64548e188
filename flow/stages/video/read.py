"""Read lines in a frame: with the tiny recogniser first, and more where there is doubt."""

import numpy as np

from flow.lines import Line, Pixels, Polygon
from flow.models.networks import Networks
from flow.models.weights import Size
from flow.stages.read.rectify import padded, rectify, turned, unstack
from flow.stages.video.boxes import box_around, clipped
from flow.stages.video.effort import Effort
from flow.stages.video.follow import Track
from flow.stages.video.letters import letters_of
from flow.stages.video.scan import Sighting
from flow.stages.video.shots import Shot
from flow.stages.video.template import Template
from flow.timing import Timer

SHARPER = 1.3
"""A doubtful line is read afresh once it has grown by this much."""

_WRONG_OUTLINE = 0.85  # below this confidence, the outline itself may be wrong
_HOPELESS = 0.6
_SURE = 0.8
_BOLD = 90  # contrast of ink that stands out from any background
_MOST_ADDED = 4  # characters at each end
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

    def completed(self, shot: Shot, line: Line, template: Template) -> Line | None:
        """A longer reading, if the detector stopped short, as it may on a busy background."""
        if line.confidence < _SURE or len(line.polygon) != 4 or template.contrast < _BOLD:
            return None
        polygon, spills = line.polygon, template.spills
        for _ in range(_MOST_ADDED):
            if not any(spills):
                break
            longer = padded(polygon, 0.7, 0.0)
            polygon = np.where(np.array([*spills, *spills[::-1]])[:, None], longer, polygon)
            spills = Template(shot, polygon).spills
        if polygon is line.polygon:
            return None
        again = self._read_within("tiny", shot, polygon)
        old, new = letters_of(line.evidence), letters_of(again.evidence)
        is_better = len(new.text) > len(old.text) and new.weakest > min(0.8, old.weakest - 0.05)
        return again if is_better else None

    def is_doubtful(self, line: Line) -> bool:
        """Whether a reading is worth the small recogniser's time, or another frame's."""
        return letters_of(line.evidence).weakest < self._effort.trust_tiny

    def escalate(self, shot: Shot, track: Track) -> None:
        """Ask the small recogniser too, if no reading of a text that is worth it is sure."""
        line = track.line
        if line.confidence >= _HOPELESS and len(line.text) > 1 and self._in_doubt(track):
            self.check(shot, track)

    def check(self, shot: Shot, track: Track) -> None:
        """Add the small recogniser's reading, unless it has seen this text about as large."""
        appearance = track.appearance
        if self._effort.trust_tiny and track.height > SHARPER * appearance.thorough_height:
            appearance.thorough_height = track.height
            second = self._read_within("small", shot, track.last_polygon)
            if second.text:
                appearance.readings.append(second)
                track.line = max(second, track.line, key=lambda reading: reading.confidence)

    def add_vote(self, shot: Shot, track: Track) -> None:
        """Give a doubtful text another frame's reading, at ever longer intervals."""
        readings = track.appearance.readings
        is_due = shot.time - (readings[-1].at or 0.0) > _VOTE_SECONDS * len(readings)
        is_open = len(readings) <= self._effort.most_readings
        if is_due and is_open and self._in_doubt(track):
            readings.append(self._read_within("tiny", shot, track.polygon))

    def _in_doubt(self, track: Track) -> bool:
        # A line that slides through the frame's edge always has half a character there.
        is_sliding = track.moving and track.cut_sides
        return not is_sliding and all(map(self.is_doubtful, track.appearance.readings))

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
