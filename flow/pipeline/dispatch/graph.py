"""One wave of a run, as a Dask graph.

    read (pictures) ------------+
    read (slice) --+            +--> invert --+
    read (slice) --+--> stitch -+             +--> segment
    read (pictures) ---------------> invert --+
                                     copy ----+

A key starts with its stage, which is what Dask's dashboard shows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from dask.task_spec import Task

from flow.pipeline.dispatch import tasks
from flow.pipeline.job import Job
from flow.pipeline.planning.waves import Read, Wave, fresh_number
from flow.scheduling.calls import call

Key = tuple[str, int]
_Item = TypeVar("_Item")

_INVERTED_TOGETHER = 16  # units or videos: enough to hide a task's overhead
_COPIED_TOGETHER = 256
_URGENT = 1  # what finishes a wave goes before any read, for it frees memory and shows results


@dataclass
class TaskGraph:
    """Tasks, and the keys of those whose results the client wants."""

    job: Job
    tasks: dict[Key, Task] = field(default_factory=dict)
    priorities: dict[Key, float] = field(default_factory=dict)
    reads: dict[Key, Read] = field(default_factory=dict)
    segment: Key | None = None

    def key(self, stage: str, number: int) -> Key:
        """A key that no other run has, on a scheduler that several share."""
        return f"{stage}-{self.job.name}", number

    def add(
        self,
        stage: str | Key,
        function: Callable[..., Any],
        *arguments: object,
        needs: Sequence[Key] = (),
    ) -> Key:
        """Add the task `function(job, *arguments, *results that it needs)`."""
        key = self.key(stage, fresh_number()) if isinstance(stage, str) else stage
        self.tasks[key] = call(key, tasks.checked, function, self.job, *arguments, needs=needs)
        self.priorities[key] = _URGENT
        return key


def wave_graph(job: Job, wave: Wave) -> TaskGraph:
    """Read a wave's units, and make a segment of the sources that they finish."""
    graph, number = TaskGraph(job), fresh_number()
    for read in wave.reads:
        key = graph.add(graph.key("read", read.number), tasks.read, read.unit)
        graph.reads[key], graph.priorities[key] = read, -fresh_number()  # in the wave's order

    def gather(stage: str, task: Any, reads: Sequence[Read], others: Sequence[Key] = ()) -> Key:
        """Add a task that needs some reads. Receipts that the client has are passed directly."""
        known = [read.receipt for read in reads if read.receipt]
        needs = [graph.key("read", read.number) for read in reads if not read.receipt]
        key = f"{stage}-{job.name}-{number}", len(graph.tasks)
        return graph.add(key, task, known, needs=[*needs, *others])

    videos = [gather("stitch", tasks.stitch, reads) for reads in wave.videos]
    inverted = [gather("invert", tasks.invert, [], some) for some in grouped(videos)]
    inverted += [gather("invert", tasks.invert, some) for some in grouped(wave.stills)]
    originals = [(copy.source, copy.entry, copy.number) for copy in wave.copies]
    inverted += [graph.add("copy", tasks.copy, c) for c in grouped(originals, _COPIED_TOGETHER)]
    if inverted:
        graph.segment = graph.add("segment", tasks.segment, needs=inverted)
    for key in graph.tasks.keys() - graph.reads.keys():
        graph.priorities[key] += 1 / (1 + number)  # so that an earlier wave is published first
    return graph


def grouped(items: Sequence[_Item], size: int = _INVERTED_TOGETHER) -> list[Sequence[_Item]]:
    """Cut the items into groups of `size`."""
    return [items[first : first + size] for first in range(0, len(items), size)]
