"""What each profile does with a picture. docs/benchmarks.md has what each step is worth."""

from dataclasses import dataclass

from flow.config import Profile
from flow.stages.views import View


@dataclass(frozen=True)
class Plan:
    """The work spent on one picture."""

    views: tuple[View, ...]
    """Detector passes over the whole picture."""
    close_views: tuple[View, ...] = ()
    """Passes over the surroundings of lines that are still in doubt..."""
    close_looks: int = 0
    """...for at most this many of them."""
    trust_tiny: float = 0.0
    """The tiny recogniser's reading stands if its confidence is at least this."""
    hopeless: float = 0.0
    """A reading with less merit than this is not tried again."""
    sure: float = 0.95
    """Text read with this confidence is settled: no other outline of it is read."""
    guides: bool = True
    """Follow bent and tapering lines."""
    turns: bool = True
    """Also read doubtful lines upside down, and vertical ones as stacked letters."""
    fragments: bool = True
    """Join fragments into lines."""
    crops: tuple[tuple[float, float, float], ...] = ()
    """Other crops of a doubtful line: room along and across it, in heights, and a stretch."""
    most_readings: int = 8
    """Readings kept of one text."""


PLANS: dict[Profile, Plan] = {
    "fast": Plan(views=(View("tiny", 520, most=1),)),
    "balanced": Plan(
        views=(View("tiny", 800, least=0.3, most=1.5),), trust_tiny=0.97, hopeless=0.1
    ),
    "accurate": Plan(views=(View("small", 1100, least=1), View("tiny", 600)), trust_tiny=0.99),
}
