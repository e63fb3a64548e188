"""Find large, faint words under glare, of which neither the gate nor a track sees the ink."""

from collections.abc import Container

import numpy as np

from flow.progress.timing import Timer
from flow.stages.engine import Engine
from flow.stages.letters import spelling
from flow.stages.outline import Outline
from flow.stages.polygons import bounds
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.follow.track import Track


class Glare:
    """Looks at samples without plain text as at such a still, and follows words by their letters.

    It looks once a sweep, and at every sample while it sees a word.
    """

    def __init__(self, engine: Engine, timer: Timer) -> None:
        self._engine, self._timer = engine, timer
        self._looked: BlockFrame | None = None
        self._words: dict[str, Track] = {}

    def add(self, frame: BlockFrame, live: list[Track]) -> list[Track]:
        """Take the next sample, with its tracks. Returns those of the words that have gone."""
        last, sweep = self._looked, self._engine.effort.sweep_seconds
        if not (last is None or self._words or frame.is_due(last, sweep)):
            return []
        self._looked, change = frame, ((last or frame).time + frame.time) / 2
        is_idle = last and not self._words and np.array_equal(frame.plane, last.plane)
        if is_idle or any(track.is_plain for track in live):
            return self.close(change)
        lines = self._engine.read_through_glare(frame.plane, self._timer)
        seen = {spelling(line): line for line in lines}
        gone = self.close(change, seen)
        for word, line in seen.items():
            polygon = line.polygon / frame.scale
            if (track := self._words.get(word)) is None:
                track = Track(frame, Outline(polygon, 1.0, line=line))
                self._words[word], track.trace.start = track, change
            else:
                track.trace.samples += 1
                track.trace.last = track.trace.next = bounds(polygon)
            track.trace.stir += frame.stir
        return gone

    def close(self, end: float, staying: Container[str] = ()) -> list[Track]:
        """The tracks of the words in sight, which last until `end`; but not of those `staying`."""
        gone = [self._words.pop(word) for word in list(self._words) if word not in staying]
        for track in gone:
            track.trace.end = end
        return gone
