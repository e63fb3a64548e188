"""Grow the task graph as results come in: probe, read, build, merge.

Only a few tasks for each worker thread are submitted at a time, so neither the scheduler's memory
nor the loss from a failure grows with the archive.
"""

import queue
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

from flow.errors import StoreError
from flow.pipeline import tasks
from flow.pipeline.cluster import Cluster, ClusterError
from flow.pipeline.events import Failed, OnEvent, Warned
from flow.pipeline.job import Job
from flow.pipeline.ledger import Account, Ledger
from flow.pipeline.meter import Meter
from flow.pipeline.publisher import Publisher
from flow.pipeline.units import Batch, Receipt, Slice, batches, slices
from flow.pipeline.workers.building import Built
from flow.pipeline.workers.processes import Crashed
from flow.store.parts import Part
from flow.store.reports import RunReport

_TASKS_A_THREAD = 3
_POLL_SECONDS = 1.0


@dataclass
class _Call:
    """A task, and what to do with its result."""

    task: Callable[..., Any]
    argument: Any
    then: Callable[[Any], None]
    tries: int = 0


class Driver:
    """Takes a run's sources through a cluster and into the store."""

    def __init__(
        self,
        job: Job,
        cluster: Cluster,
        ledger: Ledger,
        publisher: Publisher,
        report: RunReport,
        emit: OnEvent,
    ) -> None:
        self._job, self._run, self._cluster = job, job.settings.run, cluster
        self._ledger, self._publisher, self._report, self._emit = ledger, publisher, report, emit
        self._done: queue.SimpleQueue[tuple[_Call, Future[Any]]] = queue.SimpleQueue()
        self._slices: deque[Slice] = deque()
        self._running = self._reading = self._threads = 0
        self._polled = self._staffed = time.monotonic()
        self._meter = Meter(len(ledger.open))

    def run(self, parts: Iterable[Part]) -> None:
        """Go on from the parts that earlier runs left, until everything is published."""
        for part in sorted(parts, key=lambda part: -len(part.pieces)):
            if any(map(self._ledger.wants, part.pieces)):
                self._report.resumed += 1
                self._enter(part)
        sources = [account.source for account in self._ledger.open.values()]
        self._batches = batches(sources, self._run.unit_images)
        self._meter.expect(sources)
        self._count_workers()
        while self._fill():
            self._emit(self._meter.event(len(self._ledger.open)))
            with suppress(queue.Empty):
                self._settle(*self._done.get(timeout=_POLL_SECONDS))
            if time.monotonic() - self._polled >= _POLL_SECONDS:
                self._count_workers()
        self._publisher.finish()

    def _fill(self) -> bool:
        """Submit what there is room for. False if there is nothing left to wait for."""
        while self._reading < _TASKS_A_THREAD * max(self._threads, 1):
            unit = self._slices.popleft() if self._slices else next(self._batches, None)
            if unit is None:
                break
            if isinstance(unit, Batch) or unit.footage.source.url in self._ledger.open:
                self._reading += 1
                self._submit(_Call(tasks.read, unit, partial(self._on_read, unit)))
            else:  # another slice of the video has failed
                self._meter.count(unit, Receipt())
        self._build(self._publisher.due(at_end=not self._reading))
        if inputs := self._publisher.due_merge():
            self._submit(_Call(tasks.merge, inputs, partial(self._publisher.merged, inputs)))
        return self._running > 0

    def _submit(self, call: _Call) -> None:
        call.tries += 1
        self._running += 1
        future = self._cluster.submit(call.task, call.argument, urgent=call.task is not tasks.read)
        future.add_done_callback(lambda done: self._done.put((call, done)))

    def _settle(self, call: _Call, future: Future[Any]) -> None:
        self._running -= 1
        try:
            result = future.result()
        except (StoreError, Crashed) as error:
            if call.tries < self._run.tries:
                self._submit(call)
            elif call.task is tasks.merge:
                call.then(error)
            else:
                raise
            return
        for stage, seconds in result.stages.items():
            self._report.stages[stage] = self._report.stages.get(stage, 0.0) + seconds
        call.then(result)

    def _on_read(self, unit: Batch | Slice, receipt: Receipt) -> None:
        self._reading -= 1
        self._meter.count(unit, receipt)
        if receipt.part:
            self._report.units += 1
            self._enter(receipt.part)
        self._set_aside(receipt)
        if isinstance(unit, Batch):
            behind = unit.behind + sum(video.record.duration or 0 for video in receipt.videos)
            for video in receipt.videos:
                behind -= video.record.duration or 0
                done = self._ledger.open[video.source.url].pieces
                cuts = list(slices(video, done, behind, self._job.settings))
                self._slices += cuts
                self._meter.expect_slices(cuts)

    def _enter(self, part: Part) -> None:
        self._publisher.add(self._ledger.enter(part))
        self._build(self._publisher.due())

    def _set_aside(self, receipt: Receipt) -> None:
        for url in receipt.waiting:
            if account := self._ledger.open.pop(url, None):
                self._report.waiting += 1
                self._publisher.discard([account])
        for url, reject in receipt.rejects.items():
            if self._ledger.open.pop(url, None):
                self._publisher.reject(url, reject)
                if reject.failed:
                    self._emit(Failed(url, reject.error))
                else:
                    self._report.skipped += 1

    def _build(self, accounts: Sequence[Account]) -> None:
        if accounts:
            sources = {account.source.url: account.parts for account in accounts}
            self._submit(_Call(tasks.build, sources, partial(self._on_built, accounts)))

    def _on_built(self, accounts: Sequence[Account], built: Built) -> None:
        lost = self._publisher.publish(accounts, built)
        for account in lost:
            if account.losses >= self._run.tries:
                raise StoreError(f"{self._job.store}: parts keep vanishing, or are damaged")
            self._ledger.open[account.source.url] = Account(account.source, [], account.losses + 1)
        if sources := [account.source for account in lost]:
            self._batches = chain(self._batches, batches(sources, self._run.unit_images))
            self._meter.expect(sources)

    def _count_workers(self) -> None:
        """Workers come and go, and the window of tasks follows them."""
        had_workers = self._threads > 0 or self._staffed == self._polled
        self._threads = sum(self._cluster.workers().values())
        self._report.workers = max(self._report.workers, self._threads)
        self._polled = time.monotonic()
        if self._threads:
            self._staffed = self._polled
        elif self._polled - self._staffed > self._run.wait_seconds:
            raise ClusterError(
                f"{self._cluster.name}: no worker for {self._run.wait_seconds:g} s "
                "(run.wait_seconds)"
            )
        elif had_workers:
            self._emit(Warned(f"{self._cluster.name} has no workers; waiting for one"))
