"""How far a run has come, and how fast it goes."""

import time
from collections.abc import Sequence

from flow.config.run import RunSettings
from flow.media.sources import Source
from flow.pipeline.events import Advanced
from flow.pipeline.units import Batch, ProbedVideo, Receipt, Slice, guessed_work

# Guesses for the first wave. They count for as much as this much measured work.
_WORK_A_THREAD_SECOND, _LINES_A_WORK, _GUESS_WORK = 4.0, 25.0, 100.0


class Progress:
    """Counts work in pictures and seconds of video, replacing guesses as files are opened."""

    def __init__(self, run: RunSettings) -> None:
        self._run, self._began = run, time.monotonic()
        self._left = self._seconds = 0.0
        self._files = self._files_left = self._pictures = self._lines = 0
        self._slices_left: dict[str, int] = {}

    def expect(self, sources: Sequence[Source], files: int = 0) -> None:
        """Add files that have to be opened, and so many to those of the run."""
        self._left += sum(map(guessed_work, sources))
        self._files += files
        self._files_left += len(sources)

    def expect_slices(self, video: ProbedVideo, slices: Sequence[Slice]) -> None:
        """Add the slices of a video that has been probed."""
        self._left += sum(unit.work for unit in slices)
        self._slices_left[video.source.url] = len(slices)

    def abandon(self, url: str, spared: Sequence[Slice]) -> None:
        """Note that no more of a source will be read."""
        self._left -= sum(unit.work for unit in spared)
        self._files_left -= self._slices_left.pop(url, None) is not None

    def count(self, unit: Batch | Slice, receipt: Receipt) -> None:
        """Note that a unit is over."""
        pieces = receipt.part.pieces if receipt.part else ()
        self._left -= unit.work
        self._lines += sum(piece.lines for piece in pieces)
        if isinstance(unit, Batch):
            self._pictures += sum(piece.record.pages for piece in pieces)
            self._files_left -= len(unit.sources) - len(receipt.videos)
        elif pieces:
            self._seconds += unit.work
            if (url := unit.video.source.url) in self._slices_left:
                self._slices_left[url] -= 1
                if not self._slices_left[url]:
                    self.abandon(url, ())

    def wave_work(self, threads: int) -> float:
        """The work that takes `run.publish_seconds` or gives `run.publish_lines`, at this pace."""
        done, guessed = self._pictures + self._seconds, _WORK_A_THREAD_SECOND * max(threads, 1)
        rate = (done + _GUESS_WORK) / (time.monotonic() - self._began + _GUESS_WORK / guessed)
        # A source without text takes room too.
        lines = (self._lines + done + _GUESS_WORK * _LINES_A_WORK) / (done + _GUESS_WORK)
        return min(rate * self._run.publish_seconds, self._run.publish_lines / lines)

    def event(self) -> Advanced:
        """The state of things."""
        done, files = self._pictures + self._seconds, self._files
        total = done + max(self._left, 0.0)
        return Advanced(done, total, files - self._files_left, files, self._pictures, self._seconds)
