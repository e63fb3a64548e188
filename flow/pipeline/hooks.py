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
    """Called on the run's own thread."""

    def begin(self, warn: Callable[[str], None]) -> None:
        """Once the store exists, and before anything is read."""

    def examine(
        self, entry: SegmentEntry, replaced: Callable[[Manifest], list[SegmentEntry]]
    ) -> None:
        """Before a segment is published. Sources that were only read again are marked deleted.

        `replaced` gives a manifest's segments with only the earlier versions of the others.
        """

    def deliver(self, is_last: bool) -> Delivery:
        """After that, and once more at the end of the run."""
