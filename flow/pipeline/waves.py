"""Cut what a run has left to do into waves, each of which becomes one graph and one segment."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from flow.config import Settings
from flow.media.sources import Source
from flow.pipeline.resume import Stored
from flow.pipeline.units import (
    Batch,
    ProbedVideo,
    Receipt,
    Slice,
    batches,
    gaps,
    looks_still,
    slices,
)
from flow.store.parts import Part

_MOST_UNITS = 512


@dataclass(eq=False)
class Read:
    """A unit, and what came of it once that is known. One that was read earlier has no unit."""

    number: int
    unit: Batch | Slice | None
    receipt: Receipt | None = None

    @property
    def work(self) -> float:
        """Pictures, or seconds of video."""
        if self.unit:
            return self.unit.work
        return len(self.receipt.part.pieces) if self.receipt and self.receipt.part else 0


@dataclass
class Wave:
    """Units to read, and the sources that are whole once they have been."""

    number: int
    reads: list[Read] = field(default_factory=list)
    stills: list[Read] = field(default_factory=list)
    videos: list[list[Read]] = field(default_factory=list)
    """Every slice of each, some of which may belong to earlier waves or runs."""


@dataclass
class _Sliced:
    """A video that no wave has finished."""

    url: str
    reads: list[Read]
    left: deque[Slice]


class Backlog:
    """The sources that no wave has taken yet: videos first, for they are the largest."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self.numbers = settings, itertools.count()
        self._unprobed, self._batches = deque[Batch](), deque[Batch]()
        self._videos, self._read_stills = deque[_Sliced](), deque[Read]()
        self._stored: dict[str, Stored] = {}

    def add(self, sources: Iterable[Source], stored: dict[str, Stored]) -> list[Source]:
        """Take some sources, with what earlier runs stored of them. Returns those to be opened."""
        unread, stills = [], defaultdict(list)
        for source in sources:
            pieces = stored.get(source.url, [])
            if any(gaps([piece for piece, _ in pieces])):
                unread.append(source)
            elif pieces[0][0].record.kind == "video":
                self._videos.append(_Sliced(source.url, self._earlier(pieces), deque()))
            else:
                stills[pieces[0][1]].append(pieces[0][0])
        self._stored |= {s.url: stored[s.url] for s in unread if s.url in stored}
        for name, some in stills.items():
            self.add_read(Part(name, tuple(some)))
        for batch in batches(unread, self._settings.run.unit_images):
            (self._batches if looks_still(batch.sources[0]) else self._unprobed).append(batch)
        return unread

    def add_read(self, part: Part) -> None:
        """Take stills that were read outside any wave."""
        self._read_stills.append(Read(next(self.numbers), None, Receipt(part)))

    def add_video(self, video: ProbedVideo, behind: float) -> list[Slice]:
        """Take a probed video, which has so much work after it. Returns its unread slices."""
        stored = self._stored.pop(video.source.url, [])
        left = list(slices(video, [piece for piece, _ in stored], behind, self._settings))
        self._videos.append(_Sliced(video.source.url, self._earlier(stored), deque(left)))
        return left

    def abandon(self, url: str) -> Sequence[Slice]:
        """Read no more of a video. Returns the slices that are spared."""
        video = next((video for video in self._videos if video.url == url), None)
        if video:
            self._videos.remove(video)
        return video.left if video else ()

    @property
    def opened_work(self) -> float:
        """What probes have turned up, and no wave has taken yet."""
        seconds = sum(unit.work for video in self._videos for unit in video.left)
        return seconds + sum(read.work for read in self._read_stills)

    def next_probe(self) -> Read | None:
        """Some likely videos to open."""
        return Read(next(self.numbers), self._unprobed.popleft()) if self._unprobed else None

    def next_wave(self, work: float) -> Wave | None:
        """A wave of about so much work, and one unit at the least."""
        wave, taken = Wave(next(self.numbers)), 0
        while taken < _MOST_UNITS and (work > 0 or not taken):
            if (spent := self._take(wave)) is None:
                break
            work, taken = work - spent, taken + 1
        return wave if taken else None

    def _take(self, wave: Wave) -> float | None:
        """Move one more thing into a wave, and return its work."""
        if self._read_stills:
            wave.stills.append(self._read_stills.popleft())
            return wave.stills[-1].work
        if self._videos:
            video, work = self._videos[0], 1.0
            if video.left:
                video.reads.append(read := Read(next(self.numbers), video.left.popleft()))
                wave.reads.append(read)
                work = read.work
            if not video.left:
                wave.videos.append(self._videos.popleft().reads)
            return work
        if self._batches:
            wave.stills.append(read := Read(next(self.numbers), self._batches.popleft()))
            wave.reads.append(read)
            return read.work
        return None

    def _earlier(self, stored: Stored) -> list[Read]:
        parts = (Part(name, (piece,)) for piece, name in stored)
        return [Read(next(self.numbers), None, Receipt(part)) for part in parts]
