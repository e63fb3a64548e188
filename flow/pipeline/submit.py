"""Keep a cluster supplied with waves, and act on their results.

Dask orders, places and retries the tasks. A wave is submitted only when the workers are about to
run out, so neither the scheduler's memory nor the loss from a failure grows with the archive.
"""

import queue
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import dask
from distributed import Client, Future

from flow.cluster import ClusterError, cluster_name, outlasting_result, worker_threads
from flow.errors import GlyphflowError, StoreError
from flow.media.names import kind_of
from flow.media.sources import Source
from flow.pipeline.events import Failed, OnEvent, Warned
from flow.pipeline.graph import TaskGraph, dating_graph, merge_graph, probe_graph, wave_graph
from flow.pipeline.job import Job
from flow.pipeline.plan import Plan
from flow.pipeline.progress import Progress
from flow.pipeline.publish import Publisher
from flow.pipeline.results import Built
from flow.pipeline.resume import Stored
from flow.pipeline.units import Batch, Receipt
from flow.pipeline.waves import Backlog, Read
from flow.store.reports import RunReport

_UNITS_A_THREAD = 3
_POLL_SECONDS = 1.0
_PROBE_SECONDS = 10.0  # how long a wave waits for probes, one of which may hang


class Submitter:
    """Takes a run's sources through a cluster and into the store."""

    def __init__(
        self, job: Job, client: Client, publisher: Publisher, report: RunReport, emit: OnEvent
    ) -> None:
        self._job, self._run, self._client = job, job.settings.run, client
        self._publisher, self._report, self._emit = publisher, report, emit
        self._backlog, self._progress = Backlog(job.settings), Progress(self._run)
        self._sources: dict[str, Source] = {}
        self._undated: dict[str, Source] = {}
        self._losses = Counter[str]()
        self._handlers: dict[Future, Callable[[Any], None]] = {}
        self._done = queue.SimpleQueue[Future]()
        self._merge: Future | None = None
        self._probes: dict[Read, float] = {}
        """Those under way, and when each was submitted."""
        self._unread = self._threads = 0
        self._polled = self._staffed = time.monotonic()

    def run(self, plan: Plan, stored: dict[str, Stored]) -> None:
        """Read and publish the sources, going on from the pieces that earlier runs stored."""
        sources, self._undated = plan.to_read, dict(plan.undated)
        self._sources = {source.url: source for source in sources}
        self._progress.expect(self._backlog.add(sources, stored), files=len(sources))
        self._count_workers()
        while self._supply():
            self._emit(self._progress.event())
            self._handle_one()
            if time.monotonic() - self._polled >= _POLL_SECONDS:
                self._count_workers()
        self._publisher.finish()

    def _supply(self) -> bool:
        """Submit what there is room for. False if there is nothing left to wait for."""
        room, work = (
            _UNITS_A_THREAD * max(self._threads, 1),
            self._progress.wave_work(self._threads),
        )
        while self._unread < room:
            is_short = self._backlog.opened_work <= work
            while is_short and len(self._probes) < room and (probe := self._backlog.next_probe()):
                self._probes[probe] = time.monotonic()
                self._submit(probe_graph(self._job, probe))
            since = min(self._probes.values(), default=None)
            if is_short and since is not None and time.monotonic() - since < _PROBE_SECONDS:
                break
            if not (wave := self._backlog.next_wave(work)):
                break
            self._unread += len(wave.reads)
            is_whole = bool(wave.stills or wave.videos)
            manifest = self._publisher.begin_merge(one_more=True) if is_whole else None
            self._submit(wave_graph(self._job, wave, manifest))
        if manifest := self._publisher.begin_merge():
            self._submit(merge_graph(self._job, next(self._backlog.numbers), manifest))
        elif self._undated and self._publisher.may_merge:
            self._date_a_segment()
        return bool(self._handlers)

    def _date_a_segment(self) -> None:
        if due := self._publisher.begin_dating(self._undated.keys()):
            sources = [self._undated.pop(url) for url in due[1]]
            self._submit(dating_graph(self._job, next(self._backlog.numbers), due[0], sources))
        else:  # another writer has dropped them
            self._undated = {}

    def _submit(self, graph: TaskGraph) -> None:
        keys = [key for key in (*graph.reads, graph.segment, graph.merge) if key]
        with dask.annotate(priority=graph.priorities.get, retries=self._run.tries - 1):
            futures = dict(zip(keys, self._client.get(graph.tasks, keys, sync=False), strict=True))
        for key, read in graph.reads.items():
            self._expect(futures[key], partial(self._on_read, read))
        merge = futures.get(graph.merge)  # type: ignore[arg-type]
        if graph.segment:
            self._expect(futures[graph.segment], partial(self._on_segment, merge))
        else:
            self._expect_merge(merge)

    def _expect(self, future: Future, handler: Callable[[Any], None]) -> None:
        self._handlers[future] = handler
        future.add_done_callback(self._done.put)

    def _expect_merge(self, future: Future | None) -> None:
        if future:
            self._merge = future
            self._expect(future, self._publisher.end_merge)

    def _handle_one(self) -> None:
        try:
            future = self._done.get(timeout=_POLL_SECONDS)
            result = outlasting_result(future, self._run, _POLL_SECONDS)
        except queue.Empty:
            return
        except TimeoutError:  # its worker has died since, and Dask is making it again
            future.add_done_callback(self._done.put)
            return
        except GlyphflowError as error:
            if future is not self._merge or future.status != "error":
                raise
            result = error  # a merge that fails has lost nothing
        self._handlers.pop(future)(result)
        future.release()

    def _on_read(self, read: Read, receipt: Receipt) -> None:
        assert read.unit
        read.receipt = receipt
        if self._probes.pop(read, None) is None:
            self._unread -= 1
        elif receipt.part:  # what was named like a video was a picture
            self._backlog.add_read(receipt.part)
        self._progress.count(read.unit, receipt)
        self._report.resumed += receipt.was_stored
        self._report.units += bool(receipt.part) and not receipt.was_stored
        self._publisher.note(receipt.stages, receipt.warnings)
        self._set_aside(receipt)
        if isinstance(read.unit, Batch):
            behind = read.unit.behind + sum(video.record.duration or 0 for video in receipt.videos)
            for video in receipt.videos:
                behind -= video.record.duration or 0
                self._progress.expect_slices(video, self._backlog.add_video(video, behind))

    def _set_aside(self, receipt: Receipt) -> None:
        for url in (*receipt.waiting, *receipt.rejects):
            if self._sources.pop(url, None) is None:  # another slice of it has said so
                continue
            self._progress.abandon(url, self._backlog.abandon(url))
            if not (reject := receipt.rejects.get(url)):
                self._report.waiting += 1
                continue
            self._publisher.reject(url, reject)
            if reject.failed:
                self._emit(Failed(url, reject.error))
            else:
                self._report.skip(kind_of(url))

    def _on_segment(self, merge: Future | None, built: Built) -> None:
        lost = [url for url in self._publisher.publish(built) if url in self._sources]
        self._losses.update(lost)
        if any(self._losses[url] > self._run.tries for url in lost):
            raise StoreError(f"{self._job.store}: parts keep vanishing, or are damaged")
        self._progress.expect(self._backlog.add([self._sources[url] for url in lost], {}))
        self._expect_merge(merge)  # only now, for it cannot be committed before its input

    def _count_workers(self) -> None:
        """Workers come and go, and the supply follows them."""
        had_workers = self._threads > 0 or self._staffed == self._polled
        self._threads = sum(worker_threads(self._client, self._run).values())
        self._report.workers = max(self._report.workers, self._threads)
        self._polled, name = time.monotonic(), cluster_name(self._run)
        if self._threads:
            self._staffed = self._polled
        elif self._polled - self._staffed > self._run.wait_seconds:
            waited = f"{self._run.wait_seconds:g} s (run.wait_seconds)"
            raise ClusterError(f"{name}: no worker for {waited}")
        elif had_workers:
            self._emit(Warned(f"{name} has no workers; waiting for one"))
