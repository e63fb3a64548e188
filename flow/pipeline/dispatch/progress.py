"""How far a run has come, and how fast it goes."""

import time
from collections import Counter
from collections.abc import Iterable

from flow.config.run import RunSettings
from flow.pipeline.events import Advanced
from flow.pipeline.planning.plan import Plan
from flow.pipeline.planning.units import Batch, Receipt, Slice
from flow.pipeline.planning.waves import Wave

# Guesses for the first wave. They count for as much as this much work of each thread.
_WORK_A_THREAD_SECOND, _LINES_A_WORK, _GUESS_WORK = 4.0, 25.0, 50.0


class Progress:
    """Counts work in pictures and seconds of video."""

    def __init__(self, run: RunSettings) -> None:
        self._run, self._began = run, time.monotonic()
        self._under_way = self._seconds = 0.0
        self._pictures = self._lines = 0
        self._slices_left = Counter[str]()
        self.files_done = self.probes = self.unread = 0
        """Files that need no more reading; and probes and units that the cluster has."""

    def expect(self, steps: Iterable[Wave]) -> None:
        """Note the slices among some steps that have been queued."""
        units = (read.unit for step in steps for read in step.reads)
        self._slices_left.update(u.video.source.url for u in units if isinstance(u, Slice))

    def begin(self, wave: Wave) -> None:
        """Note that a wave has been submitted."""
        self.unread += len(wave.reads)
        self._under_way += sum(read.unit.work for read in wave.reads if read.unit)

    def abandon(self, url: str) -> bool:
        """Note that no more of a source will be read. Returns whether it is a sliced video."""
        self.files_done += 1
        return self._slices_left.pop(url, None) is not None

    def count(self, unit: Batch | Slice, receipt: Receipt) -> None:
        """Note that a unit is over."""
        pieces = receipt.part.pieces if receipt.part else ()
        self.unread -= 1
        self._under_way = self._under_way - unit.work if self.unread else 0.0
        self._lines += sum(piece.lines for piece in pieces)
        if isinstance(unit, Batch):
            self._pictures += sum(piece.record.pages for piece in pieces)
            self.files_done += len(pieces)
        elif pieces:
            self._seconds += unit.work
            if (url := unit.video.source.url) in self._slices_left:
                self._slices_left[url] -= 1
                if not self._slices_left[url]:
                    self.abandon(url)

    def wave_work(self, threads: int) -> float:
        """The work that takes `run.publish_seconds` or gives `run.publish_lines`, at this pace."""
        done, guessed = self._pictures + self._seconds, _WORK_A_THREAD_SECOND * threads
        weight = _GUESS_WORK * threads
        rate = (done + weight) / (time.monotonic() - self._began + weight / guessed)
        # A source without text takes room too.
        lines = (self._lines + done + _GUESS_WORK * _LINES_A_WORK) / (done + _GUESS_WORK)
        return min(rate * self._run.publish_seconds, self._run.publish_lines / lines)

    def event(self, plan: Plan, left: float, workers: int) -> Advanced:
        """The progress to report, given that `left` work has yet to be submitted."""
        done = self._pictures + self._seconds
        files, total = (self.files_done, plan.files), done + max(self._under_way + left, 0.0)
        read = self._pictures, self._seconds
        return Advanced(done, total, *files, *read, workers, plan.is_listed, plan.listed)
