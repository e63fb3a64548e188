"""Count the workers that die under a piece of work, to tell its fault from a machine's going.

Dask's own count cannot: it includes tasks that were only waiting on the worker, and knows nothing
of the files in a batch. So work is marked on the scheduler as it begins, and unmarked as it ends.
A mark that is left over is a lost worker. The scheduler forgets the marks with the task.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import lru_cache
from typing import Any

from distributed import Lock, Worker, get_worker
from distributed.utils import sync

from flow.pipeline.job import Job
from flow.scheduling.cluster import ClusterError

_UNIT = "unit"
_SUSPECT = 2  # losses, after which work must not run beside other work that has as many


class KillsWorkers(ClusterError):
    """As many workers as `run.worker_losses` allows have died under one piece of work."""


class Losses:
    """Counts the workers that died under this thread's task. A local cluster has no such deaths."""

    def __init__(self, job: Job) -> None:
        self._most = job.settings.run.worker_losses
        self._worker = get_worker() if job.settings.run.scheduler else None
        self._marks: dict[str, int] = self._ask("get_metadata", default={}) or {}
        self._has_lost_unit = _UNIT in self._marks

    def attempt(self, stage: str) -> AbstractContextManager[None]:
        """Watch a whole task. Raises KillsWorkers if too many workers have died under it."""
        return self._watching(stage, self._marks.get(stage, 0), "ran it")

    def begin_unit(self) -> None:
        """Note that a unit has begun. Its files are watched singly only if it begins again."""
        self._marks |= {_UNIT: 1}
        self._ask("set_metadata", value=self._marks)

    def reading(self, url: str) -> AbstractContextManager[None]:
        """Watch one file of a unit, as `attempt` does. The unit's first loss counts for each."""
        if not self._has_lost_unit:
            return nullcontext()
        marked = self._marks.get(_mark(url), 0)
        return self._watching(url, marked and marked + 1, "read it")

    @contextmanager
    def _watching(self, subject: str, losses: int, doing: str) -> Iterator[None]:
        if losses >= self._most:
            raise KillsWorkers(
                f"{subject}: {losses} workers died while they {doing} (run.worker_losses); "
                "it may need more memory or time than they have"
            )
        turn = _suspects_turn(self._worker) if losses >= _SUSPECT else nullcontext()
        with turn, self._marked(_mark(subject)):
            yield

    @contextmanager
    def _marked(self, mark: str) -> Iterator[None]:
        before = self._marks
        self._marks = before | {mark: before.get(mark, 0) + 1}
        self._ask("set_metadata", value=self._marks)
        try:
            yield
        finally:
            self._marks = before
            self._ask("set_metadata", value=before)

    def _ask(self, request: str, **arguments: Any) -> Any:
        if not (worker := self._worker):
            return None
        keys = [worker.get_current_task()]
        return sync(worker.loop, getattr(worker.scheduler, request), keys=keys, **arguments)


def _mark(subject: str) -> str:
    """Escape a subject's name, since Dask sends only valid UTF-8."""
    return subject.encode(errors="backslashreplace").decode()


@lru_cache(maxsize=1)
def _suspects_turn(worker: Worker) -> Lock:
    """The lock that lets only one suspect task run at a time in the whole cluster.

    A container or a job takes all its workers down at once, so one for each worker would not do.
    """
    return Lock("glyphflow-suspects", worker.scheduler, worker.loop)
