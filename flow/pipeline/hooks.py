"""How alerts take part in a run, which itself knows nothing of searching."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from flow.store.manifest import SegmentEntry


@dataclass
class Delivery:
    """How a run's alerts stand."""

    sent: int = 0
    waiting: int = 0
    trouble: str = ""
    """Why they wait."""


class AlertHooks(Protocol):
    """Called on the run's own thread."""

    def examine(self, entry: SegmentEntry, warn: Callable[[str], None]) -> None:
        """Before a segment is published. Sources that were only read again are marked deleted."""

    def deliver(self, is_last: bool) -> Delivery:
        """After that, and once more at the end of the run."""
