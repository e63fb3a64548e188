"""How alerts take part in a run, which itself knows nothing of searching."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from flow.store.manifest import Manifest, SegmentEntry


@dataclass
class Delivery:
    """How a run's alerts stand."""

    sent: int = 0
    waiting: int = 0
    trouble: str = ""
    """Why they wait."""


class AlertHooks(Protocol):
    """What a run calls to raise and deliver alerts, always on its own thread."""

    def begin(self, warn: Callable[[str], None]) -> None:
        """Prepare, once the store exists and before anything is read."""

    def examine(
        self, entry: SegmentEntry, replaced: Callable[[Manifest], list[SegmentEntry]]
    ) -> None:
        """Look at a segment before it is published. Sources only read again are marked deleted.

        `replaced` gives a manifest's segments with only the earlier versions of the others.
        """

    def deliver(self, is_last: bool) -> Delivery:
        """Send what waits. It is called after each segment, and at the end of the run."""
