"""Cut what a run has left to do into waves, each of which becomes one graph and one segment."""

import itertools
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from flow.config import Settings
from flow.media.sources import Source
from flow.pipeline.planning.copies import Copy
from flow.pipeline.planning.resume import Stored
from flow.pipeline.planning.units import (
    Batch,
    Opened,
    Probe,
    ProbedVideo,
    Receipt,
    Slice,
    batches,
    slices,
    work_of,
)
from flow.store.runs.parts import Part, Piece

_MOST_UNITS = 512
_PROBE_SECONDS = 10.0  # how long a wave waits for a probe, which may hang

fresh_number = itertools.count().__next__


@dataclass(eq=False, slots=True)
class Read:
    """A unit, and what came of it once that is known. One that was read earlier has no unit."""

    unit: Batch | Slice | None
    receipt: Receipt | None = None
    number: int = field(default_factory=fresh_number)


class Wave(NamedTuple):
    """Units to read, and the sources that are whole once they have been.

    The least of waves is a step, which has one unit at most. Any other is the sum of some steps.
    """

    work: float
    sources: tuple[Source, ...]
    reads: tuple[Read, ...] = ()
    stills: tuple[Read, ...] = ()
    videos: tuple[tuple[Read, ...], ...] = ()
    """The reads of all slices of each video. Some may belong to earlier waves or runs."""
    copies: tuple[Copy, ...] = ()


@dataclass(eq=False)
class Place:
    """A place in the queue. It is kept while its files are probed, so that they keep their turn."""

    work: float = 0.0
    units: int = 0
    steps: deque[Wave] = field(default_factory=deque)
    probed_at: float | None = None


class Backlog:
    """The sources that have left the plan, and that no wave has taken yet."""

    def __init__(self) -> None:
        self._places = deque[Place]()

    @property
    def work(self) -> float:
        """Pictures, or seconds of video."""
        return sum(place.work for place in self._places)

    @property
    def units(self) -> int:
        """How many units that will be, at the least."""
        return sum(place.units for place in self._places)

    def reserve(self, probe: Probe) -> Place:
        """Keep a place for what a probe will find."""
        self._places.append(place := Place(probe.work, probe.units, probed_at=time.monotonic()))
        return place

    def fill(self, steps: Iterable[Wave], place: Place | None = None) -> None:
        """Put steps in the place that was kept for them, or else at the front."""
        if place is None:
            self._places.appendleft(place := Place())
        place.steps, place.probed_at = deque(steps), None
        place.work, place.units = sum(step.work for step in place.steps), len(place.steps)
        if not place.steps:
            self._places.remove(place)

    def abandon(self, url: str) -> None:
        """Read no more of a video."""
        for place in [place for place in self._places if place.steps]:
            self.fill([step for step in place.steps if step.sources[0].url != url], place)

    def next_wave(self, work: float, may_be_short: bool = False) -> Wave | None:
        """A wave of about so much work, and one step at the least.

        There is none while it would lack what a probe is about to find, unless it `may_be_short`.
        """
        taken = list[tuple[Place, Wave]]()
        for place, step in self._steps():
            if taken and (work <= 0 or len(taken) >= _MOST_UNITS):
                break
            if step is None:
                if may_be_short:
                    break
                return None
            taken.append((place, step))
            work -= step.work
        for place, step in taken:
            place.steps.popleft()
            place.work, place.units = place.work - step.work, place.units - 1
            if not place.steps:
                self._places.remove(place)
        works, *fields = zip(*(step for _, step in taken), strict=True) if taken else [()]
        return Wave(sum(works), *(tuple(itertools.chain(*f)) for f in fields)) if taken else None

    def _steps(self) -> Iterator[tuple[Place, Wave | None]]:
        """Yield the queued steps in order, with None in place of a probe worth waiting for."""
        for place in self._places:
            if place.probed_at is None:
                yield from ((place, step) for step in place.steps)
            elif time.monotonic() - place.probed_at < _PROBE_SECONDS:
                yield place, None


def steps_to_read(
    opened: Sequence[Opened], stored: Mapping[str, Stored], behind: float, settings: Settings
) -> Iterator[Wave]:
    """The steps that read some files, leaving out the pieces that are already stored."""
    behind += sum(map(work_of, opened))
    for _, alike in itertools.groupby(opened, type):
        behind -= sum(map(work_of, some := list(alike)))
        stills = [each for each in some if isinstance(each, Source)]
        for batch in batches(stills, settings.run.unit_images, behind):
            yield Wave(batch.work, batch.sources, reads := (Read(batch),), stills=reads)
        after = behind + sum(map(work_of, some))
        for video in (each for each in some if isinstance(each, ProbedVideo)):
            after, pieces = after - work_of(video), stored.get(video.source.url, [])
            left = slices(video, [piece for piece, _ in pieces], after, settings)
            yield from _video_steps(video.source, pieces, list(left))


def steps_to_publish(stored: Iterable[tuple[Source, Stored]]) -> Iterator[Wave]:
    """The steps for sources that earlier runs have read whole."""
    stills = defaultdict[str, list[tuple[Source, Piece]]](list)
    for source, pieces in stored:
        if pieces[0][0].record.kind == "video":
            yield from _video_steps(source, pieces, [])
        else:
            stills[pieces[0][1]].append((source, pieces[0][0]))
    for name, some in stills.items():
        sources, in_part = zip(*some, strict=True)
        yield Wave(len(some), sources, stills=(Read(None, Receipt(Part(name, in_part))),))


def steps_to_copy(copies: Sequence[Copy], most: int) -> Iterator[Wave]:
    """The steps for files whose lines the store has already."""
    for some in (tuple(copies[first : first + most]) for first in range(0, len(copies), most)):
        yield Wave(sum(copy.work for copy in some), tuple(c.source for c in some), copies=some)


def _video_steps(source: Source, stored: Stored, left: list[Slice]) -> Iterator[Wave]:
    earlier = [Read(None, Receipt(Part(name, (piece,)))) for piece, name in stored]
    reads = [Read(unit) for unit in left]
    steps = [Wave(unit.work, (source,), (read,)) for unit, read in zip(left, reads, strict=True)]
    *others, last = steps or [Wave(1.0, (source,))]
    yield from others
    yield last._replace(videos=((*earlier, *reads),))
