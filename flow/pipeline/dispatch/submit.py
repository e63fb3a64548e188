"""Keep a cluster supplied with probes and waves, and act on their results.

A wave is submitted only when the workers are about to run out, so neither the scheduler's memory
nor the loss from a failure grows with the archive.
"""

import time
from collections.abc import Sequence
from functools import partial

from flow.errors import StoreError
from flow.pipeline.dispatch import tasks
from flow.pipeline.dispatch.flight import Flight, Handler
from flow.pipeline.dispatch.graph import Key, TaskGraph, wave_graph
from flow.pipeline.dispatch.merges import Merges
from flow.pipeline.dispatch.progress import Progress
from flow.pipeline.dispatch.publish import Publisher
from flow.pipeline.dispatch.results import Built
from flow.pipeline.job import Job
from flow.pipeline.planning.copies import Originals
from flow.pipeline.planning.plan import Plan
from flow.pipeline.planning.units import Opened, Probe, Receipt, probe_limit
from flow.pipeline.planning.waves import (
    Backlog,
    Place,
    Read,
    Wave,
    steps_to_copy,
    steps_to_publish,
    steps_to_read,
)
from flow.pipeline.workers import supervise

_UNITS_A_THREAD = 3
_MOST_WAITING_COPIES = 100_000


class Submitter:
    """Takes a plan's sources through a cluster and into the store, while it lists the rest."""

    def __init__(self, job: Job, flight: Flight, plan: Plan, publisher: Publisher) -> None:
        self._job, self._flight, self._plan, self._publisher = job, flight, plan, publisher
        self._backlog, self._progress = Backlog(), Progress(job.settings.run)
        self._originals = Originals(job, publisher.writer)
        self._lost: set[str] = set()

    def run(self) -> None:
        """Go on until all is read, published and merged."""
        plan, publisher = self._plan, self._publisher
        merges, is_settled = Merges(self._job, self._flight, publisher), False
        while True:
            if plan.is_listed and not is_settled:
                publisher.settle(plan)
                self._resume()
                is_settled = True
            self._supply()
            merges.begin_due()
            left = plan.to_read.work + self._backlog.work
            publisher.emit(self._progress.event(plan, left, self._flight.threads))
            if is_settled and not self._flight:
                return
            if is_settled and not left and self._progress.unread < self._flight.threads:
                supervise.prepare_segment(self._job)
            self._flight.handle(may_wait=plan.is_listed)
            self._list()

    def _list(self) -> None:
        """List one more step, or for up to a second while the workers may run out of work."""
        plan, deadline = self._plan, time.monotonic() + 1
        wanted = 2 * _UNITS_A_THREAD * self._flight.threads * self._job.settings.run.unit_images
        while not plan.is_listed:
            plan.advance()
            if plan.to_read.work >= wanted or time.monotonic() > deadline:
                break

    def _resume(self) -> None:
        """Take the sources that earlier runs have read whole."""
        whole = self._plan.leftovers.whole
        for source, pieces in whole:
            self._originals.expect(source.url, pieces[0][0].record.content)
        self._progress.files_done += len(whole)
        self._backlog.fill(steps_to_publish(whole))

    def _supply(self) -> None:
        """Submit the probes and the waves that there is room for."""
        threads, progress = max(self._flight.threads, 1), self._progress
        room, work = _UNITS_A_THREAD * threads, progress.wave_work(threads)
        self._probe(threads, room, work)
        while progress.unread < room:
            is_starved = progress.unread < threads and self._plan.to_read.work > work
            if not (wave := self._backlog.next_wave(work, may_be_short=is_starved)):
                break
            progress.begin(wave)
            graph = wave_graph(self._job, wave)
            handlers: dict[Key, Handler] = {
                key: partial(self._on_read, read) for key, read in graph.reads.items()
            }
            if graph.segment:
                handlers[graph.segment] = partial(self._on_segment, wave)
            self._flight.submit(graph, handlers)
            self._probe(threads, room, work)

    def _probe(self, threads: int, room: int, wave_work: float) -> None:
        """Have enough files opened to fill the next waves."""
        plan, most = self._plan, self._job.settings.run.unit_images
        graph, handlers = TaskGraph(self._job), dict[Key, Handler]()
        work, units = self._backlog.work, self._backlog.units
        while plan.to_read and (work < 2 * wave_work or units < room):
            if self._progress.probes > threads or self._originals.waiting > _MOST_WAITING_COPIES:
                break
            sources = map(plan.leftovers.identified, plan.to_read.take(*probe_limit(most)))
            probe = Probe(tuple(sources), most)
            place = self._backlog.reserve(probe)
            handlers[graph.add("probe", tasks.read, probe)] = partial(
                self._on_probe, place, plan.to_read.work
            )
            self._progress.probes += 1
            work, units = work + probe.work, units + probe.units
        if handlers:
            self._flight.submit(graph, handlers)

    def _on_probe(self, place: Place, behind: float, receipt: Receipt) -> None:
        self._progress.probes -= 1
        self._admit(receipt.opened, behind, place)
        self._note(receipt)

    def _admit(self, opened: Sequence[Opened], behind: float, place: Place | None = None) -> None:
        """Queue files to be read, or to be copied if the store has the same bytes."""
        to_read, copies = self._originals.sort(opened)
        self._queue(to_read, behind, place)
        self._progress.files_done += len(copies)
        self._backlog.fill(steps_to_copy(copies, self._job.settings.run.unit_images))

    def _queue(self, opened: Sequence[Opened], behind: float, place: Place | None = None) -> None:
        stored = self._plan.leftovers.partial
        steps = list(steps_to_read(opened, stored, behind, self._job.settings))
        self._progress.expect(steps)
        self._backlog.fill(steps, place)

    def _on_read(self, read: Read, receipt: Receipt) -> None:
        assert read.unit
        read.receipt, report = receipt, self._publisher.report
        self._progress.count(read.unit, receipt)
        report.resumed += receipt.was_stored
        report.units += bool(receipt.part) and not receipt.was_stored
        self._queue(receipt.opened, 0)  # what was named like a picture was a video, or was lost
        self._note(receipt)

    def _note(self, receipt: Receipt) -> None:
        """Pass on what a task says, and give up the files that it could not read."""
        self._publisher.note(receipt.stages, receipt.warnings)
        for url in (*receipt.waiting, *receipt.rejects):
            if self._publisher.set_aside(url, receipt.rejects.get(url)):
                if self._progress.abandon(url):
                    self._backlog.abandon(url)
                self._queue(self._originals.release([url]), 0)  # each will answer for itself

    def _on_segment(self, wave: Wave, built: Built) -> None:
        if lost := self._publisher.publish(built):
            if lost & self._lost:
                raise StoreError(f"{self._job.store}: parts keep vanishing, or are damaged")
            self._lost |= lost
            again = {source.url: source for source in wave.sources if source.url in lost}
            for url in again:
                self._plan.leftovers.partial.pop(url, None)
            self._progress.files_done -= len(again)
            self._queue(list(again.values()), 0)
        urls = {record.url for record in built.tally.records} | built.tally.lost.keys()
        self._admit(self._originals.release(urls - lost), self._plan.to_read.work)
