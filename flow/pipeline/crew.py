"""The worker processes of a local run."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from flow.config import Settings
from flow.pipeline.forks import Template, can_fork
from flow.pipeline.processes import Pool
from flow.pipeline.resources import default_workers


class Crew:
    """Readers and a builder. Nothing is loaded until a run turns out to have work for them."""

    def __init__(self, settings: Settings, *, fork: bool = False) -> None:
        """With `fork`, they start from copies of this process as it is now, if that is safe."""
        run = settings.run
        self.size = 0 if run.scheduler else run.workers or default_workers(run.threads)
        self.pool = Pool()
        self._settings = settings
        self._templates: Sequence[Template] = ()
        if fork and self.size and can_fork():
            with suppress(OSError):  # too many open files, or too many processes
                self._templates = Template("reader", self.size), Template("builder", 1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.pool.close()
        for template in self._templates:
            template.close()

    def call_readers(self, kinds: set[str], most: int) -> None:
        """Begin to load what reading these kinds of source takes."""
        if self._templates:
            preload = "flow.pipeline.reading:preload"
            self._templates[0].start(
                self.pool, min(self.size, most), preload, self._settings, kinds
            )

    def call_builder(self, kinds: set[str]) -> None:
        """Begin to load what building takes, so that the end of the run does not wait for it."""
        if self._templates:
            self._templates[1].start(self.pool, 1, "flow.pipeline.building:prepare", kinds)
