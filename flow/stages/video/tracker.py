"""Keep account of the lines on screen through one block of video."""

from collections import deque
from dataclasses import replace

import numpy as np

from flow.lines import Line, Polygon
from flow.stages.rectify import extent
from flow.stages.video.boxes import Affine, Box, box_around, mapped, meet, shared
from flow.stages.video.camera import camera_motion
from flow.stages.video.effort import Effort
from flow.stages.video.follow import Appearance, Track
from flow.stages.video.fuse import fuse
from flow.stages.video.gate import Gate
from flow.stages.video.letters import Relation, letters_of
from flow.stages.video.link import predecessor
from flow.stages.video.scan import Scanner, Sighting
from flow.stages.video.shots import Shot
from flow.timing import Timer

_HISTORY_SECONDS = 2.6
_HISTORY_PIXELS = 70e6  # of held frames, at up to three bytes each
_SHARPER = 1.3  # a doubtful line is read afresh once it has grown by this much
_PATIENCE = 1.6  # seconds for which moving or faint text may be lost and still be the same


class Tracker:
    """Takes a block's frames in order. Lines are read when they are new, changed or sharper."""

    def __init__(self, scanner: Scanner, effort: Effort, timer: Timer) -> None:
        self._scanner, self._effort, self._timer = scanner, effort, timer
        self._gate: Gate | None = None
        self._history: deque[Shot] = deque()
        self._cameras: dict[Shot, Affine | None] = {}
        self._live: list[Track] = []
        self._missed: list[Track] = []
        self._put_off: list[Box] = []
        self._appearances: list[Appearance] = []

    def see(self, shot: Shot) -> None:
        """Take the next decoded frame."""
        if self._history and self._history[-1].size != shot.size:
            self._start_afresh(shot.time)
            shot.sampled = True
        self._remember(shot)
        if shot.sampled:
            with self._timer("track"):
                self._examine(shot)

    def lines(self, end: float) -> list[Line]:
        """The block's lines, each followed by its alternatives. Those on screen last to `end`."""
        self._start_afresh(end)
        return [
            replace(line, start=a.start, end=a.end, group=a.group)
            for a in self._appearances
            for line in fuse(a.readings)
        ]

    def _start_afresh(self, time: float) -> None:
        for track in self._live:
            track.appearance.end = time
        self._gate, self._live, self._missed = None, [], []
        self._history.clear()

    def _remember(self, shot: Shot) -> None:
        history = self._history
        most = max(6, _HISTORY_PIXELS / (shot.size[0] * shot.size[1]))
        if history and not shot.sampled and shot.time - history[-1].time < 0.06:
            return
        history.append(shot)
        while len(history) > most or shot.time - history[0].time > _HISTORY_SECONDS:
            samples = [s for s in history if s.sampled]
            # The sample before this frame is needed, however long ago it was.
            oldest = history[len(samples) < 3 and history[0].sampled]
            if oldest.sampled and len(samples) < 3 or oldest is shot:
                break
            if oldest is not history[0] and len(history) <= most:
                break
            history.remove(oldest)
            self._cameras.pop(oldest, None)

    def _examine(self, shot: Shot) -> None:
        shots = list(self._history)
        before = max((n for n, s in enumerate(shots[:-1]) if s.sampled), default=None)
        previous = None if before is None else shots[before]
        camera = self._cameras[shot] = previous and camera_motion(previous, shot)
        held, doubted = self._follow(shot, camera)
        with self._timer("gate"):
            self._gate = self._gate or Gate(shot, self._effort)
            known = [track.polygon for track in held if _is_text(track.line)]
            wanted = self._put_off + [b for t in doubted for b in _whereabouts(t, camera)]
            windows = self._gate.windows(shot, previous, camera, known, wanted)
        self._put_off, self._live = [], held
        self._missed = [t for t in self._missed if shot.time - t.seen <= _PATIENCE] + doubted
        for track in doubted:
            track.appearance.end = track.end(shots[before:])
        for track in self._missed:
            if camera is not None and track.moving and not (track in doubted and track.change.lost < 0.3):
                track.pose = camera @ track.pose
        for sighting in self._scanner.find(shot, windows, known):
            self._consider(sighting, shots)
        self._keep_unchallenged(doubted, shot)
        for track in held:
            self._read_once_more(track, shot)

    def _follow(self, shot: Shot, camera: Affine | None) -> tuple[list[Track], list[Track]]:
        """The tracks whose ink is unchanged, and those that have to be found and read again."""
        held, doubted = [], []
        for track in self._live:
            is_same = track.follow(shot, camera)
            if is_same and not (track.zoom > _SHARPER and self._scanner.is_doubtful(track.line)):
                track.confirm(shot)
                held.append(track)
            else:
                doubted.append(track)
        return held, doubted

    def _consider(self, sighting: Sighting, shots: list[Shot]) -> None:
        """Read a sighting and start a track, unless it is a line that is being followed."""
        shot, box = shots[-1], box_around(sighting.polygon)
        near = [t for t in self._live if meet(box, box_around(t.polygon))]
        shares = [shared(sighting.polygon, track.polygon) for track in near]
        under = [t for t, share in zip(near, shares, strict=True) if max(share) > 0.5]
        if under and not self._adds_to(sighting.polygon, under):
            return
        line = self._scanner.read(shot, sighting)
        if not _is_worth_keeping(line, sighting.score):
            return
        before, relation = predecessor(line, shot, self._missed, under)
        if relation == Relation.SAME and before is not None:
            appearance = before.appearance
            appearance.readings.append(line)
        else:
            group = before.appearance.group if before and relation else len(self._appearances)
            appearance = Appearance(group, shot.time, shot.time, [line])
            self._appearances.append(appearance)
        track = Track(shot, self._escalated(shot, line, appearance), appearance)
        if before is not None and relation:
            _inherit(track, before, shot)
        if relation != Relation.SAME:
            appearance.start = track.start(shots, self._cameras.get, before is not None)
        for old in under:
            if shared(old.polygon, sighting.polygon)[0] > 0.5:
                self._live.remove(old)
                old.appearance.end = appearance.start if old.appearance.start < appearance.start else shot.time
        if before is not None and Relation.OTHER < relation < Relation.SAME:
            before.appearance.end = max(before.appearance.end, appearance.start)
        if before in self._missed and relation == Relation.SAME:
            self._missed.remove(before)
        self._live.append(track)

    def _adds_to(self, polygon: Polygon, under: list[Track]) -> bool:
        """Whether a sighting reaches far enough beyond the tracks under it to be read."""
        length, height = extent(polygon)
        if not any(_is_text(t.line) for t in under) and length > 1.3 * max(
            extent(t.polygon)[0] for t in under
        ):
            return True
        if height > 1.7 * max(track.height * track.zoom for track in under):
            return False
        along = polygon[len(polygon) // 2 - 1] - polygon[0]
        along = along / max(float(np.hypot(*along)), 1e-6)
        spots = np.linspace((polygon @ along).min(), (polygon @ along).max(), 50)
        covered = np.zeros(len(spots), bool)
        for track in under:
            reach = track.polygon @ along
            covered |= (spots >= reach.min()) & (spots <= reach.max())
        extra = (1 - covered.mean()) * length
        if extra < 0.8 * height:
            return False
        # A ticker gains a little all the time: wait until there is enough to be worth reading.
        if extra < 0.2 * length and any(np.hypot(*t.velocity) > height / 2 for t in under):
            self._put_off.append(box_around(polygon, height, height / 2))
            return False
        return True

    def _escalated(self, shot: Shot, line: Line, appearance: Appearance) -> Line:
        """Ask the small recogniser too, unless it has seen this text about as large."""
        height = extent(line.polygon)[1]
        is_promising = line.confidence > 0.6 and len(line.text) > 1
        if is_promising and height > _SHARPER * appearance.thorough_height:
            if all(map(self._scanner.is_doubtful, appearance.readings)):
                appearance.thorough_height = height
                second = self._scanner.read_again(shot, line.polygon, "small")
                if second.text:
                    appearance.readings.append(second)
                    return max(line, second, key=lambda reading: reading.confidence)
        return line

    def _keep_unchallenged(self, doubted: list[Track], shot: Shot) -> None:
        """Text that the detector misses for once goes on, if its ink is there."""
        for track in doubted:
            if track in self._missed and track.is_mostly_there and _is_text(track.line):
                if all(max(shared(track.polygon, t.polygon)) < 0.3 for t in self._live):
                    track.confirm(shot)
                    self._missed.remove(track)
                    self._live.append(track)

    def _read_once_more(self, track: Track, shot: Shot) -> None:
        """Give a doubtful line another frame's vote, at ever longer intervals."""
        readings = track.appearance.readings
        if track not in self._live or len(readings) > self._effort.most_readings:
            return
        is_due = shot.time - (readings[-1].at or 0.0) > 0.4 * len(readings)
        if is_due and _is_text(track.line) and all(map(self._scanner.is_doubtful, readings)):
            if track.change.visible == 1:
                readings.append(self._scanner.read_again(shot, track.polygon, "tiny"))


def _is_text(line: Line) -> bool:
    """Whether a reading is more than the recogniser's guess at a shape."""
    return line.confidence >= (0.7 if len(line.text) > 2 else 0.9)


def _is_worth_keeping(line: Line, score: float) -> bool:
    """Every frame has shapes that pass for one character; a real one is detected surely too."""
    count = len(letters_of(line.evidence).text)
    if count < 2:
        return count == 1 and line.confidence > 0.8 and score > 0.7
    return line.confidence > 0.5 or (count > 2 and score > 0.6)


def _whereabouts(track: Track, camera: Affine | None) -> list[Box]:
    """Where to look for a line that is in doubt, or for what replaced it."""
    if not _is_text(track.line):
        return []
    polygons = [track.polygon]
    if camera is not None and track.moving and track.change.lost > 0.3:
        polygons = [mapped(camera, track.polygon)]
    return [box_around(polygon, track.height, track.height / 3) for polygon in polygons]


def _inherit(track: Track, before: Track, shot: Shot) -> None:
    """Carry over what is known of a line's motion."""
    step = track.line.polygon.mean(axis=0) - before.line.polygon.mean(axis=0)
    track.velocity = before.velocity
    track.moving = before.moving or bool(np.hypot(*before.velocity) > 2 or np.hypot(*step) > track.height)
