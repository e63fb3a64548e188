"""When a text in a video goes through the cascade, and when it is worth reading again."""

from dataclasses import replace
from functools import partial

import numpy as np

from flow.lines import Line, Polygon, outline
from flow.stages.boxes import box_around, clipped
from flow.stages.outline import Outline
from flow.stages.profiles import VideoEffort
from flow.stages.read.groups import is_foreign, merit
from flow.stages.read.rectify import padded
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.digits import number_at, with_number
from flow.stages.video.follow import Track
from flow.stages.video.ink import Ink
from flow.stages.video.letters import is_text, letters_of, likeness
from flow.stages.video.reader import FrameReader
from flow.stages.video.words import reworded

_SHARPER = 1.3  # a doubtful line is read afresh once it is this much larger or sharper
_HOPELESS = 0.6
_SURE, _CERTAIN = 0.8, 0.95
_MARKED = 0.65  # the detector's score for a lone character that is plain to see
_BOLD = 90  # contrast of ink that stands out from any background
_MOST_ADDED = 4  # characters at each end
_VOTE_SECONDS = 0.4
_ALIKE, _POOR = 0.3, 0.92
_LATELY = 1.7  # seconds
_CODE_LENGTHS = range(4, 13)


class Rereader:
    """Decides how often a text is read, and whether the small recogniser is asked."""

    def __init__(self, reader: FrameReader, effort: VideoEffort) -> None:
        self._reader, self._effort = reader, effort

    def read(self, frame: BlockFrame, outline: Outline) -> list[Line]:
        """The readings of an outline, best first."""
        if outline.line is not None:
            return [outline.line]
        best, *rivals = self._reader.read(frame, outline)
        # A caption of one character has no neighbours to help the tiny recogniser.
        if (
            len(best.text) < 2
            and outline.score > _MARKED
            and _stands_out_still(frame, best.polygon)
        ):
            best = self._second_opinion(frame, best)
        return [best, *rivals]

    def read_briefly(self, frame: BlockFrame, outline: Outline, lost: list[Track]) -> Line | None:
        """A cheap reading, if it is only another poor one of a text that keeps being read afresh.

        A faint watermark seems to change with all that passes behind it. Most frames add nothing.
        `lost` are the tracks that have stood in its place.
        """
        earlier = [line for track in lost for line in track.appearance.readings]
        if not earlier or outline.line is not None:
            return None
        best = max(earlier, key=merit)
        recent = {line.at for line in earlier if frame.time - (line.at or 0.0) < _LATELY}
        if len(recent) < (1 if best.confidence < _POOR else 2) or (
            is_foreign(best) and is_text(best)
        ):
            return None
        is_latin = sum(map(str.isascii, best.text)) > 0.8 * len(best.text)
        line = self._reader.read_briefly(frame, outline.polygon, is_latin)
        now = letters_of(line.evidence)
        is_alike = any(likeness(now, letters_of(each.evidence)) > _ALIKE for each in earlier)
        is_poor = self._is_doubtful(line) and line.confidence <= max(best.confidence, _POOR)
        return line if is_alike and is_poor else None

    def read_thoroughly(self, frame: BlockFrame, outline: Outline) -> Line:
        """The best reading of an outline, with the small recogniser's help if it is in doubt."""
        best = self.read(frame, outline)[0]
        return self._second_opinion(frame, best) if best.confidence >= _HOPELESS else best

    def _second_opinion(self, frame: BlockFrame, line: Line) -> Line:
        """The small recogniser's reading of a line in doubt, if that is surer."""
        is_certain = letters_of(line.evidence).weakest > _CERTAIN
        if is_certain or is_foreign(line) or not self._effort.trust_letter:
            return line
        return max(line, self._reader.read_closely(frame, line.polygon), key=merit)

    def renumbered(self, frame: BlockFrame, track: Track, group: int) -> Track | None:
        """A still line's next track, if only a number in it has changed. Only that is read."""
        line, changed = replace(track.line, polygon=track.polygon), track.change.stretch
        is_in_place = not track.moving and np.array_equal(track.polygon, track.last_polygon)
        if not (is_in_place and track.is_mostly_there and changed and self._effort.renumbers):
            return None
        if (number := number_at(line, changed)) is None:
            return None
        places, left, right = number
        reading = self._reader.read(frame, Outline(outline(line.polygon, left, right)))[0]
        if (changed_line := with_number(line, places, reading)) is None:
            return None
        new = Track(frame, changed_line, group)
        new.appearance.thorough_height = new.height  # all of it is sure: no second reading
        return new

    def completed(self, frame: BlockFrame, line: Line, ink: Ink) -> list[Line]:
        """Longer readings, if the detector stopped short, as it may on a busy background."""
        if line.confidence < _SURE or len(line.polygon) != 4 or ink.contrast < _BOLD:
            return []
        polygon, spills = line.polygon, ink.spills
        for _ in range(_MOST_ADDED):
            if not any(spills):
                break
            longer = padded(polygon, 0.7, 0.0)
            polygon = np.where(np.array([*spills, *spills[::-1]])[:, None], longer, polygon)
            spills = Ink(frame, polygon).spills
        if polygon is line.polygon:
            return []
        again = self.read(frame, Outline(polygon))
        old, new = letters_of(line.evidence), letters_of(again[0].evidence)
        is_better = len(new.text) > len(old.text) and new.weakest > min(0.8, old.weakest - 0.05)
        return again if is_better else []

    def wants_afresh(self, frame: BlockFrame, track: Track) -> bool:
        """Whether a line has to be found and read again, though its ink seems the same."""
        return self._is_clearer(frame, track) or self._is_another_code(frame, track)

    def _is_clearer(self, frame: BlockFrame, track: Track) -> bool:
        """Whether it has grown, or shed its blur.

        It takes more if its reading is sure, but a small plate's S can be surely a 5.
        """
        gain = max(track.zoom, track.ink.sharpening(frame, track.pose) if track.moving else 1.0)
        is_poor = self._is_doubtful(track.line) or not is_text(track.line)
        return gain > (_SHARPER if is_poor else _SHARPER**2)

    def _is_another_code(self, frame: BlockFrame, track: Track) -> bool:
        """Whether a moving plate or number now surely reads otherwise.

        Moving ink is compared loosely, so a pan may hand its track to the next car's plate.
        """
        own = letters_of(track.line.evidence)
        is_code = len(own.text) in _CODE_LENGTHS and any(map(str.isdigit, own.text))
        if not (is_code and track.moving and track.change.visible == 1 and is_text(track.line)):
            return False
        now = letters_of(self._reader.read(frame, Outline(track.polygon))[0].evidence)
        return now.weakest > _SURE and now.text not in track.appearance.spellings

    def _is_doubtful(self, line: Line) -> bool:
        """Whether a reading is worth the small recogniser's time, or another frame's."""
        return letters_of(line.evidence).weakest < self._effort.trust_letter

    def escalate(self, frame: BlockFrame, track: Track) -> None:
        """Ask the small recogniser too, if no reading of a text that is worth it is sure."""
        line = track.line
        if line.confidence >= _HOPELESS and len(line.text) > 1 and self._in_doubt(track):
            self.check(frame, track, self._effort.trust_letter)

    def check(self, frame: BlockFrame, track: Track, trust: float = 1.1) -> None:
        """Add the small recogniser's reading, unless it has seen this text about as large.

        Words whose letters are all as likely as `trust` may be left as they are.
        """
        appearance = track.appearance
        is_sharper = track.height > _SHARPER * appearance.thorough_height
        if is_foreign(track.line) or not (self._effort.trust_letter and is_sharper):
            return
        appearance.thorough_height = track.height
        line = replace(track.line, polygon=track.last_polygon, at=frame.time)
        second = reworded(line, trust, partial(self._reader.read_closely, frame))
        if second.text:
            appearance.readings.append(second)
            track.line = max(second, track.line, key=lambda line: line.confidence)

    def add_votes(self, frame: BlockFrame, tracks: list[Track]) -> None:
        """Give doubtful texts another frame's reading, at ever longer intervals."""
        for track in tracks:
            if self._wants_vote(frame, track):
                best, *rivals = self._reader.read(frame, Outline(track.polygon))
                track.appearance.readings.append(best)
                track.appearance.rivals += rivals + self._last_resort(frame, track, best)

    def _last_resort(self, frame: BlockFrame, track: Track, vote: Line) -> list[Line]:
        """If the last vote leaves doubt, the small recogniser reads this other frame too."""
        is_last = len(track.appearance.readings) > self._effort.most_readings
        if not (is_last and vote.confidence >= _SURE and self._in_doubt(track)) or is_foreign(vote):
            return []
        read = partial(self._reader.read_closely, frame)
        return [reworded(vote, self._effort.trust_letter, read)]

    def _wants_vote(self, frame: BlockFrame, track: Track) -> bool:
        readings = track.appearance.readings
        is_due = frame.time - (readings[-1].at or 0.0) > _VOTE_SECONDS * len(readings)
        return is_due and len(readings) <= self._effort.most_readings and self._in_doubt(track)

    def _in_doubt(self, track: Track) -> bool:
        # A line that slides through the frame's edge always has half a character there.
        is_sliding = track.moving and track.cut_sides
        return not is_sliding and all(map(self._is_doubtful, track.appearance.readings))


def _stands_out_still(frame: BlockFrame, polygon: Polygon) -> bool:
    """Whether a place has bold contrast, and its brightest or darkest pixels stay as they are."""
    left, top, right, bottom = clipped(box_around(polygon * frame.scale), frame.plane.shape[::-1])
    now, then = (
        p[top:bottom, left:right].astype(int) for p in (frame.plane, frame.neighbour_plane)
    )
    if not now.size:
        return False
    dark, bright = np.quantile(now, (0.05, 0.95))
    change = min(np.abs(now - then)[ink].mean() for ink in (now <= dark, now >= bright))
    return bool(bright - dark >= _BOLD and change < (bright - dark) / 16)
