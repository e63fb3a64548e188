"""Follow one line's ink from frame to frame, and time its coming and going."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from flow.lines import Line, Polygon
from flow.stages.boxes import Affine, Box, box_around, mapped, shared, shift, sides_touched
from flow.stages.read.rectify import extent
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.history import History
from flow.stages.video.ink import Change, Ink
from flow.stages.video.letters import letters_of

REWRITTEN = 2.0
"""A caption that has lost this many specks of one character has been changed."""

_FAINT = 70  # contrast of a watermark, which comes and goes with the picture behind it
_TOP_SPEED = 0.5  # frame widths a second along a line; a third of that across it
_MOSTLY_LOST = 0.3
_WHOLE = 0.88  # a line with less of it in the frame no longer stands for its words


@dataclass(eq=False)
class Appearance:
    """One text for as long as it shows: what becomes a line."""

    group: int
    start: float
    end: float
    readings: list[Line]
    """The best of each time that it was read."""
    rivals: list[Line] = field(default_factory=list)
    """The rest, from other crops and recognisers. They are stored, but do not guide tracking."""
    thorough_height: float = 0.0
    """The largest that the text has been when the small recogniser read it."""
    is_faint: bool = False
    """Whether its ink hardly stood out from the picture when it was first read."""
    was_seen_to_come: bool = False
    """If not, it may have been there long before the block began."""

    @property
    def spellings(self) -> set[str]:
        """The letters of its readings."""
        return {letters_of(line.evidence).text for line in self.readings}


class Track:
    """A stretch of an appearance in which its ink stays the same, wherever it goes."""

    def __init__(self, frame: BlockFrame, line: Line, group: int) -> None:
        self.line, self.appearance = line, Appearance(group, frame.time, frame.time, [line])
        self._outline, self._middle = line.polygon, np.append(line.polygon.mean(axis=0), 1)
        self.ink = Ink(frame, line.polygon)
        self.appearance.is_faint = self.ink.contrast < _FAINT
        self.height = extent(line.polygon)[1]
        self.seen = self.whole = frame.time
        """The last sample that showed it, and the last with nearly all of it in the frame."""
        self.sought = frame.time
        """The last sample in which it was looked for."""
        self.pose: Affine = np.eye(3)
        self.polygon: Polygon = line.polygon.astype(np.float32)
        """Where it was last looked for."""
        self._seen_pose: Affine = self.pose
        self.velocity = np.zeros(2)
        """Pixels a second."""
        self.moving = False
        """Whether it has ever been seen to move."""
        self.cut_sides = sides_touched(line.polygon, frame.size, self.height / 4)
        """The edges of the frame that may have hidden a part of it when it was read."""
        self.proof = math.inf
        """The ink, in specks, that was erased at once when it came, or when it last went."""
        self.change = Change(0.0, 0.0, 0.0, 0.0)
        """What the last sample did to it."""

    @property
    def last_polygon(self) -> Polygon:
        """Where it was in the last sample that showed it."""
        return mapped(self._seen_pose, self._outline)

    @property
    def zoom(self) -> float:
        """Its size, relative to when it was read."""
        return float(np.hypot(*self.pose[:2, 0]))

    @property
    def is_mostly_there(self) -> bool:
        """Whether the last sample had most of its ink, whatever else changed."""
        return self.change.lost < _MOSTLY_LOST and self.change.visible >= _WHOLE

    @property
    def is_elusive(self) -> bool:
        """Whether it may be lost for a while and still be there."""
        return self.moving or self.ink.contrast < _FAINT

    @property
    def surroundings(self) -> Box:
        """Where to look for it, or for what has replaced it."""
        return box_around(self.polygon, self.height, self.height / 3)

    def follow(self, previous: BlockFrame, frame: BlockFrame) -> bool:
        """Move on to the next sample. False if the line is gone or may have changed."""
        self.sought, seconds = frame.time, max(frame.time - self.seen, 1e-3)
        pose, self.change = self._locate(previous, frame, self.pose)
        if self.change.lost >= _MOSTLY_LOST:
            return False
        step = self._centre(pose) - self._centre(self.pose)
        self._move_to(pose)
        self.velocity = step / seconds
        # A centred caption shifts when one of its words changes. That is not motion.
        self.moving |= self.change.is_none and float(np.hypot(*step)) > 1
        return self.change.is_none and self.change.visible >= _WHOLE - 0.08

    def drift(self, previous: BlockFrame, frame: BlockFrame) -> None:
        """Carry a line that is out of sight along with the camera, if it was moving."""
        if self.moving and (self.sought < frame.time or self.change.lost >= _MOSTLY_LOST):
            camera = frame.camera_since(previous)
            self._move_to(self.pose if camera is None else camera @ self.pose)

    def inherit(self, before: "Track") -> None:
        """Take over what an earlier track of the same text knew of its motion."""
        self.velocity = before.velocity
        step = self.polygon.mean(axis=0) - before.last_polygon.mean(axis=0)
        is_whole = self.line.text == before.line.text
        # A centred caption shifts sideways when it gains or loses a word.
        is_free = is_whole or bool(before.cut_sides) or abs(self.velocity[1]) > 2
        has_slid = is_free and np.hypot(*self.velocity) > 2
        has_moved = has_slid or (is_whole and np.hypot(*step) > self.height / 2)
        self.moving = before.moving or bool(has_moved)

    def prune(self, history: History) -> None:
        """Learn what is background from the samples in which it has stood still so far."""
        for frame in history.frames[:-1]:
            if frame.sampled and frame.time > self.appearance.start and not self.moving:
                self.ink.prune(frame)

    def confirm(self, frame: BlockFrame) -> None:
        """Take it that a sample shows the line."""
        self.seen, self._seen_pose = frame.time, self.pose
        if self.change.visible >= _WHOLE:
            self.whole = frame.time

    def end(self, frames: Sequence[BlockFrame]) -> None:
        """Time its going, given the frames from its last sample to the one without it."""
        first, last = frames[0].time, frames[-1].time
        if self.change.visible < _WHOLE and self.change.lost < _MOSTLY_LOST:
            self.appearance.end = min(last, self.whole + (last - first) / 2)
        else:
            self.appearance.end = self._turning_point(frames, self._seen_pose)

    def start(self, history: History, replaces: bool, others: Sequence["Track"]) -> float:
        """When it came. It may have shown for a while unfound, unless it `replaces` other text.

        Nor did it show where one of the `others` was last seen, however alike two plates are.
        """
        frames, samples, pose = history.frames, history.samples()[::-1], self.pose
        for later, earlier in pairwise(samples):
            found, change = self._locate(frames[later], frames[earlier], pose)
            has_moved = float(np.abs(self._centre(found) - self._centre(pose)).max()) > 1
            is_other = change.most_erased > 3 * REWRITTEN and not (self.is_elusive or has_moved)
            is_other |= any(
                other.seen == frames[earlier].time
                and min(shared(other.last_polygon, mapped(found, self._outline))) > 0.5
                for other in others
            )
            if replaces or is_other or change.lost > _MOSTLY_LOST / 2 or change.visible < _WHOLE:
                return self._turning_point(frames[earlier : later + 1][::-1], pose)
            pose, self.moving = found, self.moving or (has_moved and change.is_none)
        return frames[0].time

    def _turning_point(self, frames: Sequence[BlockFrame], pose: Affine) -> float:
        """Where frames that lead away from the line, in either direction, are half way there."""
        if self.moving or len(frames) < 2:
            return (frames[0].time + frames[-1].time) / 2
        changes = [self.ink.change(frame, pose, False) for frame in frames]
        if changes[-1].lost > _MOSTLY_LOST:  # perhaps by fading
            self.proof = math.inf
            past = next(n for n, change in enumerate(changes) if change.lost > changes[-1].lost / 2)
        else:  # a character changes from one frame to the next, and a background little by little
            jumps = [float(np.max(b.erased - a.erased)) for a, b in pairwise(changes)]
            *_, second, largest = sorted([0.0, *jumps])
            self.proof = max(0.0, largest - 2 * second)  # two steps are scenery taken for ink
            if largest < 1:
                jumps = np.diff([max(c.most_lost, c.most_gained) for c in changes]).tolist()
            past = int(np.argmax(jumps)) + 1
        past = max(past, 1)
        return _between(frames[past - 1], frames[past])

    def _locate(self, known: BlockFrame, frame: BlockFrame, pose: Affine) -> tuple[Affine, Change]:
        """Given its pose in an earlier or later frame, find it in this one.

        Try where it was, where the camera or its own speed would take it, and then all around.
        """
        here = (pose, self.ink.change(frame, pose, False))
        if here[1].is_none or (not self.moving and here[1].lost < 0.03):
            return here
        seconds = frame.time - known.time
        camera = frame.camera_since(known) if seconds > 0 else known.camera_since(frame)
        if camera is not None and seconds < 0:
            camera = np.linalg.inv(camera)
        near = max(3.0, 0.2 * self.height)
        far = min(_TOP_SPEED * abs(seconds), 0.4) * max(frame.size)
        searches: list[tuple[Affine, tuple[float, float]]] = []
        if camera is not None:
            searches.append((camera @ pose, (near, near)))
        if self.moving:
            searches.append((shift(*self.velocity * seconds) @ pose, (near, near)))
        searches.append((pose, (far, far / 3)))
        best = here
        for guess, reach in searches:
            if (found := self.ink.find(frame, guess, reach)) is not None:
                has_moved = np.abs(self._centre(found) - self._centre(pose)).max() > 0.5
                change = self.ink.change(frame, found, self.moving and bool(has_moved))
                if change.is_none:
                    return found, change
                if change.lost < min(best[1].lost / 2, _MOSTLY_LOST):
                    best = (found, change)
                if change.lost < _MOSTLY_LOST:
                    break
        return best

    def _centre(self, pose: Affine) -> np.ndarray:
        return pose[:2] @ self._middle

    def _move_to(self, pose: Affine) -> None:
        if pose is not self.pose:
            self.pose, self.polygon = pose, mapped(pose, self._outline)


def _between(a: BlockFrame, b: BlockFrame) -> float:
    """A change shows first in the later frame, or in one of the few skipped just before it."""
    earlier, later = sorted((a.time, b.time))
    return later - min((later - earlier) / 3, 0.05)
