"""How far a run has come."""

from collections.abc import Iterable

from flow.media.sources import Source
from flow.pipeline.events import Advanced
from flow.pipeline.units import Batch, Receipt, Slice, guessed_work


class Meter:
    """Counts work in pictures and seconds of video, replacing guesses as files are opened."""

    def __init__(self, files: int) -> None:
        self._files = files
        self._left = self._seconds = 0.0
        self._pictures = 0

    def expect(self, sources: Iterable[Source]) -> None:
        """Add files that have not been opened."""
        self._left += sum(map(guessed_work, sources))

    def expect_slices(self, slices: Iterable[Slice]) -> None:
        """Add the slices of a video that has been probed."""
        self._left += sum(unit.seconds for unit in slices)

    def count(self, unit: Batch | Slice, receipt: Receipt) -> None:
        """Note that a unit is over."""
        if isinstance(unit, Slice):
            self._left -= unit.seconds
            self._seconds += unit.seconds if receipt.part else 0.0
        else:
            self._left -= sum(map(guessed_work, unit.sources))
            self._pictures += (
                sum(p.record.pages for p in receipt.part.pieces) if receipt.part else 0
            )

    def event(self, files_left: int) -> Advanced:
        """The state of things."""
        done, files = self._pictures + self._seconds, self._files
        total = done + max(self._left, 0.0)
        return Advanced(done, total, files - files_left, files, self._pictures, self._seconds)
