"""What each profile does with a picture. docs/benchmarks.md has what each step is worth."""

from dataclasses import dataclass, replace

from flow.config import Profile, Settings
from flow.stages.detect.views import View


@dataclass(frozen=True)
class Plan:
    """The work spent on one picture."""

    views: tuple[View, ...]
    """Detector passes over the whole picture."""
    trust_tiny: float = 0.0
    """The tiny recogniser's reading stands if its confidence is at least this."""
    hopeless: float = 0.0
    """A reading with less merit than this is not tried again."""
    sure: float = 0.95
    """Text read with this confidence is settled: no other outline of it is read."""
    guides: bool = True
    """Follow bent and tapering lines."""
    turns: bool = True
    """Also read vertical lines upwards, and as stacked letters."""
    upside_down: float = 0.9
    """Also read any other line upside down if its confidence is below this."""
    stretch: float = 1.0
    """Lines are read at this times their own width."""
    fragments: bool = True
    """Join fragments into lines."""
    crops: tuple[tuple[float, float, float], ...] = ()
    """Other crops of a doubtful line: room along and across it, in heights, and a stretch."""
    most_readings: int = 8
    """Readings kept of one text."""


PLANS: dict[Profile, Plan] = {
    "fast": Plan(
        views=(View("tiny", 540, most=1, squeeze=0.75),),
        upside_down=0,
        fragments=False,
        stretch=0.7,
    ),
    "balanced": Plan(
        views=(View("small", 580, least=0.3, most=1.2, squeeze=0.75), View("tiny", 380, most=1)),
        trust_tiny=0.92,
        hopeless=0.3,
        sure=0.85,
        upside_down=0.7,
    ),
    # Different scales and angles miss different text, so many views beat one large one.
    "accurate": Plan(
        views=(
            View("small", 960, squeeze=0.75),
            View("tiny", 800, most=1.6),
            View("small", 520, most=1.2),
            View("tiny", 520, degrees=35),
            View("tiny", 520, degrees=-35),
            View("small", 260, most=0.6),
            View("tiny", 1200, least=1, most=2.5, squeeze=0.75),
        ),
        trust_tiny=0.995,
        hopeless=0.05,
        crops=((0.25, 0.12, 1), (0, -0.08, 1.4)),
    ),
}


def plan_for(settings: Settings) -> Plan:
    """The profile's plan, with its finest view no coarser than `stills.min_scale`."""
    plan = PLANS[settings.profile]
    finest = max(plan.views, key=lambda view: view.side)
    least = max(finest.least, settings.stills.min_scale)
    finer = replace(finest, least=least, most=max(least, finest.most))
    return replace(plan, views=tuple(finer if view is finest else view for view in plan.views))
