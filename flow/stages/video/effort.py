"""What each profile spends on video."""

from dataclasses import dataclass

from flow.config import Profile
from flow.models.weights import Size


@dataclass(frozen=True)
class Effort:
    """Scales are relative to the plane, the reduced frame that the gate works on."""

    detector: Size
    scale: float
    """At which changed regions are searched for text."""
    close_detector: Size
    close_scale: float
    """At which small text, and steady strokes that no line explains, are searched again."""
    close_share: float
    """How much of a frame without text may be searched again for the sake of such strokes."""
    sweep_seconds: float
    """The longest that moving edges wait to be searched, while no moving text is in sight."""
    full_pass_seconds: float
    """The whole frame is searched this often, whatever the gate says."""
    trust_tiny: float
    """The tiny recogniser's reading stands if no character of it is less likely than this."""
    most_readings: int
    """Frames in which a doubtful line is read."""
    guesses: bool = True
    """Whether steady strokes are read even where no detector finds a line."""


EFFORTS: dict[Profile, Effort] = {
    "fast": Effort("tiny", 0.8, "tiny", 1.3, 0.0, 2.0, 10.0, 0.0, 2),
    "balanced": Effort("tiny", 1.0, "small", 1.4, 0.02, 1.0, 5.0, 0.75, 3),
    "accurate": Effort("small", 1.5, "small", 2.0, 0.5, 0.0, 1.0, 0.95, 5),
}
