"""The worker processes of a local run."""

from contextlib import suppress
from typing import Self

from flow.config import Settings
from flow.pipeline.forks import Template, can_fork
from flow.pipeline.workers.processes import Child, Pool
from flow.pipeline.workers.resources import default_workers

_READING = "flow.pipeline.workers.reading"


class Crew:
    """None of them loads anything until a run turns out to have work for them."""

    def __init__(self, settings: Settings, *, fork: bool = False) -> None:
        """With `fork`, they start from a copy of this process as it is now, if that is safe."""
        run = settings.run
        self.size = 0 if run.scheduler else run.workers or default_workers(run.threads)
        self.pool = Pool()
        self._settings = settings
        self._template: Template | None = None
        if fork and self.size and can_fork():
            with suppress(OSError):  # too many open files, or too many processes
                self._template = Template(self.size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.pool.close()
        if self._template:
            self._template.close()

    def start(self, kinds: set[str], sources: int) -> None:
        """Begin to load what reading so many sources of these kinds takes."""
        count = min(self.size, sources)
        if self._template:
            count = self.size if "video" in kinds else count  # an idle fork costs next to nothing
            self._template.start(self.pool, count, f"{_READING}:preload", self._settings, kinds)
        else:
            for _ in range(count):
                self.pool.add(Child.spawn(_READING))
