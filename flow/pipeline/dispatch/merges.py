"""Merge segments beside the waves, as many at a time as are due."""

import time
from contextlib import suppress
from functools import partial

from flow.errors import StoreError
from flow.pipeline.dispatch import tasks
from flow.pipeline.dispatch.flight import Flight
from flow.pipeline.dispatch.graph import TaskGraph
from flow.pipeline.dispatch.publish import Publisher
from flow.pipeline.dispatch.results import Built
from flow.pipeline.job import Job
from flow.store.leases import Lease, lease_latest
from flow.store.manifest import Manifest, SegmentEntry
from flow.store.upkeep.compaction import due_merges
from flow.store.upkeep.garbage import collect_garbage

_COLLECTING_SHARE = 0.05  # of the client's time


class Merges:
    """The merges under way. No segment is in two of them.

    A merge that fails has lost nothing, but the run begins no more.
    """

    def __init__(self, job: Job, flight: Flight, publisher: Publisher) -> None:
        self._job, self._run = job, job.settings.run
        self._flight, self._publisher, self._writer = flight, publisher, publisher.writer
        self._busy: dict[str, Lease] = {}
        """The segments that are being merged, each with what keeps it from the collector."""
        self._considered: Manifest | None = None
        self._has_failed, self._next_collection = False, 0.0

    def begin_due(self) -> None:
        """Submit the merges that the last commit has made due."""
        if self._has_failed or self._considered is self._writer.manifest:
            return
        if self._due():
            self._writer.manifest, lease = lease_latest(self._writer.files)
            for inputs in self._due():
                self._busy |= dict.fromkeys((entry.name for entry in inputs), lease)
                graph = TaskGraph(self._job)
                handlers = {graph.add("merge", tasks.merge, inputs): self._commit}
                self._flight.submit(graph, handlers, partial(self._fail, inputs))
        self._considered = self._writer.manifest

    def _due(self) -> list[list[SegmentEntry]]:
        run = self._run
        return due_merges(self._writer.manifest, run.merge_factor, run.segment_lines, self._busy)

    def _commit(self, built: Built) -> None:
        assert built.entry
        self._publisher.note(built.tally.stages)
        self._writer.catalog.remember_merge(built.inputs, built.entry)
        self._writer.swap(built.inputs, built.entry)
        self._publisher.report.merges += 1
        for entry in built.inputs:
            del self._busy[entry.name]
        if (began := time.monotonic()) >= self._next_collection:
            with suppress(StoreError):
                collect_garbage(self._writer.files, self._run.keep_seconds, self._run.leases)
            self._next_collection = began + (time.monotonic() - began) / _COLLECTING_SHARE

    def _fail(self, inputs: list[SegmentEntry], error: Exception) -> None:
        self._has_failed = True
        self._publisher.note({}, [f"segments were not merged: {error}"])
        for entry in inputs:
            del self._busy[entry.name]
