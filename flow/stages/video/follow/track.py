"""One line for as long as its ink stays the same: where it goes, and when it comes and goes."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from flow.lines import Polygon
from flow.stages.boxes import Affine, mapped, shift
from flow.stages.outline import Outline
from flow.stages.polygons import bounds, extent
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.follow.history import FINEST, History
from flow.stages.video.follow.ink import Change, Ink, Measure
from flow.stages.video.follow.view import View
from flow.stages.video.texts.text import Event, Trace

_TOP_SPEED = 0.3  # frame widths a second, along a line
_ZOOM = 1.3  # a line that has grown by more needs a new outline
_REWRITTEN = 6  # specks erased from one character, by which it was another text
_VIEWS = 3


class Track:
    """Observes a line, and keeps its few clearest views."""

    def __init__(self, frame: BlockFrame, outline: Outline, lineage: int = 0) -> None:
        self.outline, self.polygon = outline, outline.polygon
        self.is_likely, self.is_plain = outline.is_likely, outline.is_plain
        self.length, self.height = extent(outline.polygon)
        self.lineage = lineage
        """How many tracks in a row have had this outline without the detector's word for it."""
        self.ink = Ink(frame, outline.polygon)
        self.pose: Affine = np.eye(3)
        self.found = self.seen = frame.time
        self.change = Change()
        """What the last sample did to it."""
        self.velocity = np.zeros(2)
        """Pixels a second."""
        self.moving = False
        self.views = [View.of(frame, outline, self.ink.clarity)]
        """The clearest first."""
        self.trace = Trace.of(frame.time, frame.size, outline.polygon, outline.score)
        self.trace.contrast, self.trace.level = self.ink.contrast, self.ink.level
        self._was_cut = _is_cut(outline.polygon, frame)
        """If so, it needs a new outline once it has come into the frame."""
        self._middle = np.append(outline.polygon.mean(axis=0), 1)

    def follow(self, previous: BlockFrame, frame: BlockFrame) -> bool:
        """Move on to the next sample. False if the line is gone or may have changed."""
        pose, self.change, has_leapt = self._locate(previous, frame, self.pose)
        step = (pose[:2] - self.pose[:2]) @ self._middle
        trace, distance, zoom = self.trace, math.hypot(*step), math.hypot(*pose[:2, 0])
        self.velocity = step / (frame.time - previous.time or 1)
        # A centred caption shifts when one of its words changes. The next track will tell.
        if has_leapt and not (self.moving or self.change.is_none):
            self.change = self.ink.change(frame, self.pose)
            return False
        if pose is not self.pose:
            self.pose, self.polygon = pose, mapped(pose, self.outline.polygon)
        if distance > 1:
            self.moving, trace.moved = True, trace.moved + 1
        # What a wide search finds may be a look-alike, such as the next car's plate.
        if not (self.change.is_none and self.change.is_there) or has_leapt or zoom > _ZOOM:
            return False
        if self._was_cut and distance > 1 and not _is_cut(self.polygon, frame):
            return False
        trace.samples, trace.stir = trace.samples + 1, trace.stir + frame.stir
        self.seen, trace.last = frame.time, bounds(self.polygon)
        if self.change.clarity and (self.moving or int(trace.samples).bit_count() == 1):
            self._add_view(frame, self.change.clarity * zoom)
        return True

    def _add_view(self, frame: BlockFrame, clarity: float) -> None:
        if len(self.views) < _VIEWS or clarity > self.views[-1].clarity:
            outline = self.outline.mapped(lambda polygon: mapped(self.pose, polygon))
            views = [*self.views, View.of(frame, outline, clarity)]
            self.views = sorted(views, key=lambda view: -view.clarity)[:_VIEWS]

    def end(self, frames: Sequence[BlockFrame]) -> None:
        """Time its going, given the frames from its last sample to the one without it."""
        trace, change, (first, *_, last) = self.trace, self.change, frames
        trace.went = _event(change, last)
        camera = last.camera_since(first) if change.is_gone and self.is_plain else None
        trace.next = bounds(self.polygon if camera is None else mapped(camera, self.polygon))
        if self.moving and trace.samples == 1:  # what was followed back may have been scenery
            trace.start = max(trace.start, self.found - FINEST)
        is_amended = change.is_there and self.is_plain  # the next track will time that
        trace.end = self._turning_point([first, last] if is_amended else frames, self.pose, change)

    def take_over(self, before: "Track", history: History) -> None:
        """Begin where a line in its place was amended, since the sample before."""
        self.moving, self.velocity = bool(before.velocity.any()), before.velocity
        frames = history.last_step()
        self.trace.came = _event(self.ink.change(frames[0], self.pose), frames[-1])
        if not self.moving:
            earlier = history.frames[-len(frames) - 1 :][0]
            before.trace.end = _half_way(frames, self.ink.newness(earlier, frames[0], frames[-1]))
        self.trace.start = before.trace.end

    def look_back(self, frames: Sequence[BlockFrame], earliest: float) -> None:
        """Time its coming among the frames up to its first, but not before `earliest`.

        It may have shown for a while before the detector looked there.
        """
        pose, trace = self.pose, self.trace
        samples = [number for number, frame in enumerate(frames) if frame.sampled]
        for later, earlier in pairwise(samples[::-1]):
            found, change, has_leapt = self._locate(frames[later], frames[earlier], pose)
            is_other = change.most_erased > _REWRITTEN and found is pose
            if frames[earlier].time < earliest or is_other or has_leapt or not change.is_there:
                change = change if found is pose else self.ink.change(frames[earlier], pose)
                trace.came = _event(change, frames[later])
                step = frames[earlier : later + 1][::-1]
                trace.start = self._turning_point(step, pose, change)
                break
            trace.moved += float(np.abs((found[:2] - pose[:2]) @ self._middle).max()) > 1
            self.moving |= bool(trace.moved)
            pose, trace.start = found, frames[earlier].time
        trace.start = max(trace.start, min(earliest, self.found))
        trace.first = bounds(mapped(pose, self.outline.polygon))

    def _turning_point(self, frames: Sequence[BlockFrame], pose: Affine, change: Change) -> float:
        """When the line half faded in or out. The frames lead away from it, to `change`."""
        if self.moving or not (self.is_plain or self.trace.samples > 1):
            return (frames[0].time + frames[-1].time) / 2

        def distance(frame: BlockFrame) -> float:
            now = self.ink.change(frame, pose)
            return now.lost if change.is_gone else now.most_erased + now.most_gained / 4 + now.lost

        return _half_way(frames, distance)

    def _locate(
        self, known: BlockFrame, frame: BlockFrame, pose: Affine
    ) -> tuple[Affine, Change, bool]:
        """Given its pose in an earlier or later frame, find it in this one.

        It tries where it was, where its own speed or the camera would take it, and then all along
        its row. The flag says that it took that last search.
        """
        there = self.ink.change(frame, pose, steady=not self.moving)
        if there.is_none or not (there.is_gone or self.moving):
            return pose, there, False
        seconds = frame.time - known.time
        for guess, along in self._guesses(known, frame, pose, seconds):
            if (found := self.ink.find(frame, guess, along)) is not None:
                change = self.ink.change(frame, found, True)
                has_moved = float(np.abs((found[:2] - pose[:2]) @ self._middle).max()) * 2 > 1
                if has_moved and not change.is_gone and change.lost < there.lost:
                    return found, change, along > 0
        return pose, there, False

    def _guesses(
        self, known: BlockFrame, frame: BlockFrame, pose: Affine, seconds: float
    ) -> Iterator[tuple[Affine, float]]:
        """Poses to search around, each with how far to search along the line."""
        if self.velocity.any():
            yield shift(*self.velocity * seconds) @ pose, 0.0
        camera = frame.camera_since(known) if seconds > 0 else known.camera_since(frame)
        if camera is not None:
            yield (camera if seconds > 0 else np.linalg.inv(camera)) @ pose, 0.0
        if self.is_plain:
            yield pose, _TOP_SPEED * min(abs(seconds), 1) * frame.size[0]


def _event(change: Change, later: BlockFrame) -> Event:
    """How a line came or went, given the later of the two samples."""
    return change.lost, change.most_erased, change.most_gained, later.stir


def _is_cut(polygon: Polygon, frame: BlockFrame) -> bool:
    """Whether it reaches the frame's top or foot. The gate notices letters that come sideways."""
    _, top, _, bottom = bounds(polygon)
    return top < 0 or bottom > frame.size[1]


def _half_way(frames: Sequence[BlockFrame], measure: Measure) -> float:
    """The time at which a measure is half way from its value in the first frame to the last's."""
    near, far = 0, len(frames) - 1
    middle = (measure(frames[near]) + measure(frames[far])) / 2 if far > 1 else 0.0
    while far - near > 1:
        probe = (near + far) // 2
        near, far = (near, probe) if measure(frames[probe]) > middle else (probe, far)
    # A change shows first in the later frame, or in one of the few skipped just before it.
    earlier, later = sorted((frames[near].time, frames[far].time))
    return later - min((later - earlier) / 3, FINEST)
