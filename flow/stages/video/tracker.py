"""Keep account of the lines on screen through one block of video."""

from dataclasses import replace

import numpy as np

from flow.lines import Line, Polygon
from flow.stages.boxes import Box, box_around, meet, shared, sides_touched, uncovered
from flow.stages.outline import Outline
from flow.stages.profiles import VideoEffort
from flow.stages.read.rectify import extent
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.follow import Appearance, Track
from flow.stages.video.fuse import fuse
from flow.stages.video.gate import Gate
from flow.stages.video.history import History
from flow.stages.video.lasting import Exposure
from flow.stages.video.letters import Relation, is_text, is_worth_keeping
from flow.stages.video.link import hand_over, is_look_alike, predecessor
from flow.stages.video.reread import Rereader
from flow.stages.video.scan import Scanner, joined
from flow.timing import Timer

_TALLER = 1.7  # outlines whose heights differ by this much are not of one line
_PATIENCE = 1.6  # seconds for which moving or faint text may be lost and still be the same


class Tracker:
    """Takes a block's frames in order. Lines are read when they are new, changed or sharper."""

    def __init__(
        self, scanner: Scanner, rereader: Rereader, effort: VideoEffort, timer: Timer
    ) -> None:
        self._scanner, self._rereader, self._effort, self._timer = scanner, rereader, effort, timer
        self._gate: Gate | None = None
        self._history, self._exposure = History(), Exposure()
        self._false_alarms = 0
        self._live: list[Track] = []
        self._missed: list[Track] = []
        self._untimed: list[Track] = []
        """Those that this sample has put in doubt. Most go on, and never need an end."""
        self._put_off: list[Box] = []
        self._appearances: list[Appearance] = []

    def see(self, frame: BlockFrame) -> None:
        """Take the next decoded frame."""
        if self._history.frames and self._history.frames[-1].size != frame.size:
            self._start_afresh(frame.time)
            frame.sampled = True
        with self._timer("track"):
            if frame.sampled:
                self._catch_flash(frame)
            self._history.add(frame)
            if frame.sampled:
                self._exposure.add(frame)
                self._examine(frame)

    def lines(self, end: float) -> list[Line]:
        """The block's lines, each followed by its alternatives. Those on screen last to `end`."""
        self._start_afresh(end)
        return [
            replace(line, start=a.start, end=a.end, group=a.group)
            for a in self._appearances
            if a.end > a.start
            for line in fuse(a.readings + a.rivals)
        ]

    def _start_afresh(self, time: float) -> None:
        for track in self._live:
            track.appearance.end = time
        if self._effort.averages:
            known = self._appearances
            known += self._exposure.read(self._scanner, self._rereader, known, time)
        self._gate, self._history, self._live, self._missed = None, History(), [], []
        self._exposure = Exposure()

    def _catch_flash(self, sample: BlockFrame) -> None:
        """Examine a frame before this sample too, if a caption seems to have come and gone."""
        if self._gate is None or self._false_alarms >= self._effort.false_alarms:
            return
        with self._timer("gate"):
            alarm = self._gate.flash(self._history.since_sample(), sample)
        if alarm is None:
            return
        frame, windows = alarm
        moving = [track.polygon for track in self._live if track.moving]
        words = self._words()
        if boxes := self._scanner.confirmed(frame, windows, moving):
            self._put_off += boxes
            frame.sampled = True
            with self._history.back_at(frame):
                self._examine(frame)
        self._false_alarms += self._words() == words

    def _words(self) -> set[str]:
        """The block's texts so far, less their digits: a fast counter is no caption."""
        lines = (appearance.readings[0] for appearance in self._appearances)
        return {"".join(filter(str.isalpha, line.text)) for line in lines if is_text(line)}

    def _examine(self, frame: BlockFrame) -> None:
        held, doubted = self._follow(self._history.last_step())
        for track in list(doubted):
            if new := self._rereader.renumbered(frame, track, len(self._appearances)):
                doubted.remove(track)
                self._begin(new, frame)
        known = [track.polygon for track in self._live if is_text(track.line)]
        wanted = self._put_off + [track.surroundings for track in doubted if is_text(track.line)]
        has_motion = any(t.moving and is_text(t.line) for t in held + self._missed)
        with self._timer("gate"):
            self._gate = gate = self._gate or Gate(frame, self._effort)
            windows = gate.windows(frame, known, wanted, has_motion)
        self._put_off = []
        if windows:
            for outline in self._scanner.find(frame, windows, known, gate.unexplained):
                self._consider(outline, frame)
            if self._effort.guesses:
                for polygon in gate.guesses([t.polygon for t in self._live if is_text(t.line)]):
                    self._consider(Outline(polygon), frame)
        self._keep_unchallenged(doubted, frame)
        for track in self._missed:
            self._time_end(track)
        whole = [t for t in held if t in self._live and t.change.visible == 1 and is_text(t.line)]
        self._rereader.add_votes(frame, whole)

    def _follow(self, step: list[BlockFrame]) -> tuple[list[Track], list[Track]]:
        """The tracks whose ink is unchanged, and those that have to be found and read again."""
        previous, frame = step[0], step[-1]
        held, doubted = [], []
        for track in self._live:
            is_same = track.follow(previous, frame)
            if is_same and not self._rereader.wants_afresh(frame, track):
                track.confirm(frame)
                held.append(track)
            else:
                doubted.append(track)
                if is_same and not is_text(track.line):  # it may be text now
                    self._put_off.append(track.surroundings)
        self._live, self._untimed = list(held), list(doubted)
        self._missed = [t for t in self._missed if frame.time - t.seen <= _PATIENCE] + doubted
        for track in self._missed:
            track.drift(previous, frame)
        return held, doubted

    def _time_end(self, track: Track) -> None:
        if track in self._untimed:
            self._untimed.remove(track)
            track.end(self._history.last_step())

    def _consider(self, outline: Outline, frame: BlockFrame) -> None:
        """Read an outline and start a track, unless it is a line that is being followed."""
        outline = self._made_whole(outline, frame)
        under = self._under(outline.polygon)
        if under and not self._adds_to(outline.polygon, under, frame):
            return
        for track in under:
            if not track.moving and outline.line is None:
                outline = joined(outline, Outline(track.polygon, outline.score)) or outline
        still = (track for track in self._missed + under if not track.moving)
        lost = [track for track in still if min(shared(outline.polygon, track.polygon)) > 0.5]
        brief = self._rereader.read_briefly(frame, outline, lost)
        line, *rivals = [brief] if brief else self._rereader.read(frame, outline)
        if not is_worth_keeping(line, outline.score):
            return
        track = Track(frame, line, len(self._appearances))
        if brief:
            track.appearance.thorough_height = max(t.appearance.thorough_height for t in lost)
        elif outline.line is None and (longer := self._rereader.completed(frame, line, track.ink)):
            line, *rivals = longer
            track = Track(frame, line, len(self._appearances))
        track.appearance.rivals += rivals
        self._begin(track, frame)

    def _made_whole(self, outline: Outline, frame: BlockFrame) -> Outline:
        """On a busy background, the detector may find only a part of a line that is still there."""
        for track in self._missed:
            is_there = track.sought == frame.time and track.is_mostly_there and not track.moving
            if is_there and is_text(track.line) and outline.line is None:
                inside, covering = shared(outline.polygon, track.polygon)
                is_shorter = (
                    extent(outline.polygon)[0] < extent(track.polygon)[0] - track.height / 2
                )
                if inside > 0.7 and covering > 0.15 and is_shorter:
                    return Outline(track.polygon, outline.score)
        return outline

    def _under(self, polygon: Polygon) -> list[Track]:
        """The live tracks that may be the same line, or parts of it."""
        box, height, under = box_around(polygon), extent(polygon)[1], []
        for track in (t for t in self._live if meet(box, box_around(t.polygon))):
            shares = shared(polygon, track.polygon)
            # A large shape that passes for a letter or two must not hide a caption in front of it.
            is_fitting = len(track.line.text) > 3 or track.height * track.zoom < _TALLER * height
            if (max(shares) if is_text(track.line) and is_fitting else min(shares)) > 0.5:
                under.append(track)
        return under

    def _begin(self, track: Track, frame: BlockFrame) -> None:
        """Make a new track part of the appearance that it carries on, or start one."""
        under, previous = self._under(track.polygon), self._history.last_step()[0]
        before, relation = predecessor(track, previous, frame, self._missed, under)
        if before is not None and relation != Relation.SAME and is_look_alike(track, before):
            # Flicker, or a changed word? The better recogniser is asked about each side in turn.
            for side, shown_in in ((track, frame), (before, previous)):
                if before is not None and relation != Relation.SAME:
                    self._rereader.check(shown_in, side)
                    before, relation = predecessor(track, previous, frame, self._missed, under)
        if before is not None and relation:
            track.inherit(before)
            track.appearance.group = before.appearance.group
        if before is not None and relation == Relation.SAME:
            before.appearance.readings += track.appearance.readings
            before.appearance.rivals += track.appearance.rivals
            track.appearance = before.appearance
            track.prune(self._history)
            self._missed = [other for other in self._missed if other is not before]
        else:
            self._appearances.append(track.appearance)
            completes = before and relation and len(track.line.text) >= len(before.line.text)
            replaces = before is not None and is_text(before.line) and not completes
            part = before if relation == Relation.PART else None
            others = [t for t in self._missed if is_text(t.line) and t is not part]
            track.appearance.start = track.start(self._history, replaces, others)
            earliest = self._history.frames[0].time
            track.appearance.was_seen_to_come = track.appearance.start > earliest
            if before is not None:
                self._time_end(before)
                hand_over(before, track, relation)
        self._rereader.escalate(frame, track)
        self._retire(under, track, frame)
        self._live.append(track)

    def _retire(self, under: list[Track], new: Track, frame: BlockFrame) -> None:
        """End the tracks that a longer line has swallowed. It may have been there all along."""
        for old in under:
            if old.appearance is new.appearance or shared(old.polygon, new.polygon)[0] > 0.5:
                self._live.remove(old)
                old.appearance.end = frame.time if old.moving else new.appearance.start

    def _adds_to(self, polygon: Polygon, under: list[Track], frame: BlockFrame) -> bool:
        """Whether an outline reaches far enough beyond the tracks under it to be read."""
        length, height = extent(polygon)
        if height > _TALLER * max(track.height * track.zoom for track in under):
            return False
        touched = sides_touched(polygon, frame.size, height / 4)
        if any(track.moving and track.cut_sides - touched for track in under):
            return True
        extra = length * uncovered(polygon, [track.polygon for track in under])
        if extra < 0.8 * height:
            return False
        # A ticker gains a little all the time: wait until there is enough to be worth reading.
        if extra < 0.2 * length and any(np.hypot(*t.velocity) > height / 2 for t in under):
            self._put_off.append(box_around(polygon, height, height / 2))
            return False
        return True

    def _keep_unchallenged(self, doubted: list[Track], frame: BlockFrame) -> None:
        """Text that the detector misses for once goes on, if its ink is there."""
        for track in doubted:
            is_there = track in self._missed and track.is_mostly_there and is_text(track.line)
            if is_there and all(max(shared(track.polygon, t.polygon)) < 0.3 for t in self._live):
                track.confirm(frame)
                self._missed.remove(track)
                self._live.append(track)
