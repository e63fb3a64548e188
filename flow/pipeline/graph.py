"""One wave of a run, as a Dask graph.

    read (pictures) ------------+
    read (slice) --+            +--> invert --+
    read (slice) --+--> stitch -+             +--> segment --> merge
    read (pictures) ---------------> invert --+

A key starts with its stage, which is what Dask's dashboard shows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dask.task_spec import Task

from flow.calls import call
from flow.media.sources import Source
from flow.pipeline import tasks
from flow.pipeline.job import Job
from flow.pipeline.waves import Read, Wave
from flow.store.manifest import Manifest, SegmentEntry

Key = tuple[str, int]

_INVERTED_TOGETHER = 16  # units or videos: enough to hide a task's overhead
_DATED_TOGETHER = 256
_URGENT = 1  # what finishes a wave goes before any read, for it frees memory and shows results


@dataclass
class TaskGraph:
    """Tasks, and the keys of those whose results the client wants."""

    job: Job
    tasks: dict[Key, Task] = field(default_factory=dict)
    priorities: dict[Key, int] = field(default_factory=dict)
    reads: dict[Key, Read] = field(default_factory=dict)
    segment: Key | None = None
    merge: Key | None = None

    def key(self, stage: str, number: int) -> Key:
        """A key that no other run has, on a scheduler that several share."""
        return f"{stage}-{self.job.name}", number

    def add(
        self, key: Key, function: Callable[..., Any], *arguments: object, needs: Sequence[Key] = ()
    ) -> Key:
        """Add the task `function(job, *arguments, *results that it needs)`."""
        self.tasks[key] = call(key, tasks.checked, function, self.job, *arguments, needs=needs)
        self.priorities[key] = _URGENT
        return key


def wave_graph(job: Job, wave: Wave, mergeable: Manifest | None) -> TaskGraph:
    """Read a wave's units, and make a segment of the sources that they finish.

    Given a manifest, the new segment is also merged with those of its segments that are due.
    """
    graph = TaskGraph(job)
    for read in wave.reads:
        key = graph.add(graph.key("read", read.number), tasks.read, read.unit)
        graph.reads[key], graph.priorities[key] = read, -read.number  # the small units come last

    def gather(stage: str, task: Any, reads: Sequence[Read], others: Sequence[Key] = ()) -> Key:
        """A receipt that the client has is passed as it is; Dask delivers the rest."""
        known = [read.receipt for read in reads if read.receipt]
        needs = [graph.key("read", read.number) for read in reads if not read.receipt]
        key = f"{stage}-{job.name}-{wave.number}", len(graph.tasks)
        return graph.add(key, task, known, needs=[*needs, *others])

    videos = [gather("stitch", tasks.stitch, reads) for reads in wave.videos]
    inverted = [gather("invert", tasks.invert, [], some) for some in _grouped(videos)]
    inverted += [gather("invert", tasks.invert, some) for some in _grouped(wave.stills)]
    if inverted:
        graph.segment = graph.add(graph.key("segment", wave.number), tasks.segment, needs=inverted)
        if mergeable:
            key = graph.key("merge", wave.number)
            graph.merge = graph.add(key, tasks.merge, mergeable, needs=[graph.segment])
    return graph


def probe_graph(job: Job, read: Read) -> TaskGraph:
    """Open some likely videos. The length of each decides the graph that reads it."""
    graph = TaskGraph(job)
    graph.reads[graph.add(graph.key("probe", read.number), tasks.read, read.unit)] = read
    return graph


def merge_graph(job: Job, number: int, manifest: Manifest) -> TaskGraph:
    """Merge the published segments that are due."""
    graph = TaskGraph(job)
    graph.merge = graph.add(graph.key("merge", number), tasks.merge, manifest)
    return graph


def dating_graph(
    job: Job, number: int, entry: SegmentEntry, sources: Sequence[Source]
) -> TaskGraph:
    """Give their dates to sources of a segment that were stored without. No text is read."""
    graph = TaskGraph(job)
    dates = [
        graph.add((f"date-{job.name}-{number}", place), tasks.date, some)
        for place, some in enumerate(_grouped(sources, _DATED_TOGETHER))
    ]
    graph.merge = graph.add(graph.key("rewrite", number), tasks.rewrite, entry, needs=dates)
    return graph


def _grouped(items: Sequence[Any], size: int = _INVERTED_TOGETHER) -> list[Sequence[Any]]:
    return [items[first : first + size] for first in range(0, len(items), size)]
