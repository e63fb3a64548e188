"""Keep account of the lines on screen through one block of video."""

import math
from collections.abc import Iterable, Iterator

from flow.lines import Polygon
from flow.progress.timing import Timer
from flow.stages.boxes import MOSTLY, Box, box_around, shared, uncovered
from flow.stages.engine import Engine
from flow.stages.outline import Outline
from flow.stages.polygons import extent
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.find.gate import Gate
from flow.stages.video.find.scan import Scanner, joined
from flow.stages.video.follow.glare import Glare
from flow.stages.video.follow.history import SECONDS, History
from flow.stages.video.follow.lasting import Exposure
from flow.stages.video.follow.track import Track

_TALLER = 1.7  # outlines whose heights differ by this much are not of one line
_LONGER, _LONGER_AT_ONCE = 0.8, 0.15  # heights that an outline must add to a track, or a new one


def follow(block: Iterable[BlockFrame], engine: Engine, timer: Timer) -> Iterator[Track]:
    """The block's tracks, each as soon as it has ended."""
    tracker = None
    for frame in block:
        if tracker is None or tracker.size != frame.size:
            yield from tracker.close(frame.time) if tracker else ()
            tracker, frame.sampled = Tracker(frame, engine, timer), True
        yield from tracker.see(frame)
    yield from tracker.close(frame.end) if tracker else ()


class Tracker:
    """Takes frames of one size in order. A track ends whenever its ink changes."""

    def __init__(self, frame: BlockFrame, engine: Engine, timer: Timer) -> None:
        self.size, self._effort, self._timer = frame.size, engine.effort, timer
        self._gate, self._scanner = Gate(frame, engine.effort), Scanner(engine, timer)
        self._history, self._exposure = History(), Exposure(self._scanner)
        self._glare = Glare(engine, timer)
        self._live: list[Track] = []
        self._ended: list[Track] = []
        """Those that this frame has ended."""
        self._lately: list[Track] = []
        """Those that ended within the history."""

    def see(self, frame: BlockFrame) -> list[Track]:
        """Take the next decoded frame, and return the tracks that it ends."""
        self._ended = []
        if frame.sampled and self._history.frames:
            self._catch_flash(frame)
        self._history.add(frame)
        if frame.sampled:
            self._examine(frame, [])
            self._ended += self._glare.add(frame, self._live)
            if self._effort.averages:
                self._ended += self._exposure.add(frame, self._live)
        return self._ended

    def close(self, time: float) -> list[Track]:
        """The tracks that are still on screen, which last until `time`."""
        for track in self._live:
            track.trace.end, track.trace.next = time, track.trace.last
        return self._live + self._glare.close(time) + self._exposure.close(time)

    def _catch_flash(self, sample: BlockFrame) -> None:
        """Examine a frame before this sample too, if a caption seems to have come and gone."""
        with self._timer("gate"):
            frame, windows = self._gate.flash(self._history.since_sample(), sample)
        restless = [track.polygon for track in self._live if track.moving or track.lineage]
        if found := [s for w in windows for s in self._scanner.survey(frame, w, restless)]:
            self._gate.false_alarms -= 1
            frame.sampled = True
            with self._history.back_at(frame):
                self._examine(frame, [_surroundings(outline.polygon) for outline in found])

    def _examine(self, frame: BlockFrame, wanted: list[Box]) -> None:
        step = self._history.last_step()
        frame.compare_with(step[0])
        lost = [track for track in self._live if not track.follow(step[0], frame)]
        self._lately = [t for t in self._lately if frame.time - t.seen < SECONDS] + lost
        self._live, amended = [track for track in self._live if track not in lost], {}
        self._ended += lost
        for track in lost:
            track.end(step)
            goes_on = track.is_plain and track.change.is_there
            if goes_on and track.lineage < self._effort.inherits:
                outline = Outline(track.polygon, track.outline.score)
                self._live.append(heir := Track(frame, outline, track.lineage + 1))
                heir.moving, amended[heir] = bool(track.velocity.any()), track
                if not (track.change.spilled >= 1 or track.velocity.any()):
                    continue
            wanted += [_surroundings(track.polygon)] * (track.is_plain or track.trace.samples > 2)
        known = [track.polygon for track in self._live if track.is_likely]
        has_motion = any(t.moving and t.is_plain for t in self._live + self._lately)
        with self._timer("gate"):
            self._gate.expect([t.polygon for t in self._live if t.is_plain])
            windows = self._gate.windows(frame, known, wanted, has_motion)
        for outline in self._scanner.find(frame, windows, known, self._gate.unexplained):
            if outline.is_likely or frame.is_still(outline.polygon):
                self._consider(outline, frame)
        for track in (track for track in self._live if track.found == frame.time):
            self._time_start(track, amended.get(track), lost, step)

    def _consider(self, outline: Outline, frame: BlockFrame) -> None:
        """Start a track, unless the outline adds nothing to those that are being followed."""
        length, height = extent(outline.polygon)
        under = [track for track in self._live if _lies_under(track, outline, height)]
        if under:
            is_fresh = all(track.found == frame.time and track.lineage for track in under)
            extra = length * uncovered(outline.polygon, [track.polygon for track in under])
            is_loose = height > _TALLER * max(track.height for track in under)
            covers = all(t.moving and shared(t.polygon, outline.polygon)[0] > 0.8 for t in under)
            least = _LONGER if not is_fresh else 0 if covers else _LONGER_AT_ONCE
            # An inherited outline is stale if its line slid into place while it was amended.
            outside = 1 - sum(shared(outline.polygon, track.polygon)[0] for track in under)
            is_stale = outline.is_plain and all(t.lineage for t in under) and 4 * outside > 1
            if is_loose or (extra < least * height and not is_stale):
                return
        for track in (track for track in under if not (track.moving or track.velocity.any())):
            outline = joined(outline, Outline(track.polygon, outline.score)) or outline
        self._live.append(new := Track(frame, outline))
        for old in self._live[:-1]:
            if shared(old.polygon, new.polygon)[0] > MOSTLY and (old in under or not old.is_likely):
                self._live.remove(old)
                if old.found < frame.time:
                    old.trace.end, old.trace.next = frame.time, old.trace.last
                    new.moving, new.velocity = old.moving, old.velocity
                    self._ended.append(old)

    def _time_start(
        self, track: Track, before: Track | None, lost: list[Track], step: list[BlockFrame]
    ) -> None:
        """A track takes over from one that was amended in its place. Others are followed back."""
        there = [t for t in self._lately if max(shared(t.polygon, track.polygon)) > MOSTLY]
        before = before or next((t for t in there if t in lost and t.change.is_there), None)
        if before is not None:
            track.take_over(before, self._history)
        else:
            track.velocity = next((t.velocity for t in there if t in lost), track.velocity)
            earliest = max((t.trace.end for t in there if t.is_likely), default=-math.inf)
            track.look_back(self._history.frames if track.is_plain else step, earliest)


def _surroundings(polygon: Polygon) -> Box:
    """Where to look for a line, or for what has replaced it."""
    height = extent(polygon)[1]
    return box_around(polygon, height, height / 3)


def _lies_under(track: Track, outline: Outline, height: float) -> bool:
    """Whether a track may be the same line as an outline, or a part of it."""
    shares = shared(outline.polygon, track.polygon)
    # A shape that passes for a letter or two must not hide a caption in front of it.
    is_as_good = track.is_plain >= outline.is_plain
    fits = track.length > 3 * track.height or (is_as_good and track.height < _TALLER * height)
    return max(shares) > MOSTLY if track.is_likely and fits else min(shares) > MOSTLY and is_as_good
