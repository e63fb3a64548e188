"""The tasks that a client has under way. Dask orders, places and retries them."""

import queue
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import dask
from distributed import Client, Future

from flow.config.run import RunSettings
from flow.errors import GlyphflowError
from flow.pipeline.dispatch.graph import Key, TaskGraph
from flow.pipeline.events import OnEvent, Warned
from flow.scheduling.cluster import ClusterError, cluster_name, outlasting_result, worker_threads

Handler = Callable[[Any], None]

_POLL_SECONDS = 1.0


class Flight:
    """Hands each task's result to its handler, on the caller's thread, and counts the workers."""

    def __init__(self, client: Client, run: RunSettings, emit: OnEvent) -> None:
        self._client, self._run, self._emit = client, run, emit
        self._handlers: dict[Future, tuple[Handler, Handler | None]] = {}
        self._done = queue.SimpleQueue[Future]()
        self._polled = self._staffed = time.monotonic()
        self.threads = 0
        """The number of threads that all the workers had at the last count."""
        self._count_workers()

    def __len__(self) -> int:
        return len(self._handlers)

    def submit(
        self, graph: TaskGraph, handlers: Mapping[Key, Handler], on_error: Handler | None = None
    ) -> None:
        """Begin a graph. Without `on_error`, a task that fails for good ends the run."""
        with dask.annotate(priority=graph.priorities.get, retries=self._run.tries - 1):
            futures = self._client.get(graph.tasks, list(handlers), sync=False)
        for future, handler in zip(futures, handlers.values(), strict=True):
            self._handlers[future] = handler, on_error
            future.add_done_callback(self._done.put)

    def handle(self, may_wait: bool = True) -> None:
        """Handle the tasks that have ended."""
        done = []
        with suppress(queue.Empty):
            done.append(self._done.get(may_wait, _POLL_SECONDS))
            while True:
                done.append(self._done.get_nowait())
        for future, result in zip(done, self._gathered(done), strict=True):
            handler, on_error = self._handlers[future]
            try:
                if result is None:
                    result = outlasting_result(future, self._run, self._patience(future))
            except TimeoutError:  # its worker has died since, and Dask is making it again
                future.add_done_callback(self._done.put)
                continue
            except GlyphflowError as error:
                if not on_error or future.status != "error":
                    raise
                handler, result = on_error, error
            del self._handlers[future]
            handler(result)
            future.release()
        if time.monotonic() - self._polled >= _POLL_SECONDS:
            self._count_workers()

    def finish(self) -> None:
        """Handle tasks until there are none."""
        while self:
            self.handle()

    def _patience(self, future: Future) -> float:
        return _POLL_SECONDS * (10 if future.status == "finished" else 0.01)

    def _gathered(self, futures: list[Future]) -> list[Any]:
        """Fetch the results of finished futures in one request. None means: ask that one alone."""
        client, ready = (
            self._client,
            {n: f for n, f in enumerate(futures) if f.status == "finished"},
        )
        results = {}
        if len(ready) > 1:
            with suppress(Exception):  # asking one of them tells what is wrong
                results = client.sync(
                    lambda: client.gather(ready, errors="skip", asynchronous=True),
                    callback_timeout=10 * _POLL_SECONDS,
                )
        return [results.get(n) for n in range(len(futures))]

    def _count_workers(self) -> None:
        had_workers = self.threads > 0 or self._staffed == self._polled
        self.threads = sum(worker_threads(self._client, self._run).values())
        self._polled, name = time.monotonic(), cluster_name(self._run)
        if self.threads:
            self._staffed = self._polled
        elif self._polled - self._staffed > self._run.wait_seconds:
            waited = f"{self._run.wait_seconds:g} s (run.wait_seconds)"
            raise ClusterError(f"{name}: no worker for {waited}")
        elif had_workers:
            self._emit(Warned(f"{name} has no workers; waiting for one"))
