"""What each profile spends, on stills and on video. docs/benchmarks.md has what that is worth."""

from dataclasses import dataclass, replace

from flow.config import Profile, Settings
from flow.config.models import ModelSettings
from flow.models.weights import DetectorName
from flow.stages.detect.views import View


@dataclass(frozen=True)
class Rules:
    """How far reading goes with an outline."""

    strange: float = 0.2
    """The probability of another script or pose at which the general recogniser reads a crop too.
    It takes up to three times as much if the quick one has read the crop surely."""
    trust_quick: float = 0.6
    """The general recogniser also reads plain text if the quick one's confidence is lower."""
    plain: float = 0.8
    """The detector's score from which an outline is taken for plain text, however it reads."""
    trust_outline: float = 0.9
    """The confidence below which a line's second outline, bent or straight, is read too."""
    least_score: float = 0.0
    """An outline with no higher score is read from one crop only."""
    turns: bool = True
    """Lines are also read turned, mirrored and as stacked letters, where they may lie so."""
    upside_down: float = 0.0
    """Below this confidence a line is read upside down without the router's word for it."""
    trust_first: float = 0.0
    """The careful recogniser reads a line that has a letter with a lower probability than this."""
    trust_careful: float = 0.0
    """Prose or a code is read again, wider, if that one leaves a letter less likely than this."""
    rereads_all: bool = False
    """So is any other line."""
    letter_width: int = 0
    """Unless it is 0, the careful recogniser reads Latin from low crops, the first with at most so
    many pixels a letter."""
    hopeless: float = 0.0
    """A reading with less merit than this is not worth the careful recogniser's time."""
    evident: float = 1.0
    """A short outline with a higher score is worth that time, whatever its first reading. Unless it
    is 1, so is any in which the quick recogniser sees three letters."""
    script_crops: tuple[tuple[float, float, float], ...] = ((0, 1.35, 1), (-0.08, 1.15, 1))
    """More crops of a line in one of our own scripts: room above and below, in heights, a stretch,
    and the confidence above which the crop is not needed."""
    precise: bool = False
    """The careful recogniser runs in floating point."""


@dataclass(frozen=True)
class StillEffort:
    """The work spent on one picture."""

    views: tuple[View, ...]
    """Detector passes over the whole picture."""
    rules: Rules
    trust_page: float = 0.0
    """On a page of text, each line is read with care, and again, up to this probability."""
    sure: float = 0.95
    """Text read with this confidence is settled: no other outline of it is read."""
    is_thrifty: bool = True
    """The careful recogniser skips an outline that reads worse than another of the same text."""
    guides: bool = True
    """Follow bent and tapering lines."""
    fragments: bool = True
    """Join fragments into lines."""
    script_views: tuple[View, ...] = ()
    """Further passes over a picture that is not all Latin. The light detector is weaker there."""
    fine_print: bool = False
    """Look closer wherever there seems to be print that is too fine for the views."""
    crops: tuple[tuple[float, float, float], ...] = ()
    """Other crops of a doubtful line: room along and across it, in heights, and a stretch."""
    most_readings: int = 8
    """Readings kept of one text."""


@dataclass(frozen=True)
class VideoEffort:
    """The work spent on video. Scales are relative to the plane, the gate's reduced frame."""

    detector: DetectorName
    scale: float
    """The scale at which changed regions are searched for text."""
    close_detector: DetectorName
    close_scale: float
    """The scale at which small text, and unexplained steady strokes, are searched again."""
    close_share: float
    """How much of a frame without text may be searched again for the sake of such strokes."""
    sweep_seconds: float
    """The longest that moving edges wait to be searched, while no moving text is in sight."""
    full_pass_seconds: float
    """The whole frame is searched this often, whatever the gate says."""
    trust_letter: float
    """A text is read again, and with care, if one of its letters is less likely than this."""
    most_readings: int
    """The most frames in which a doubtful line is read."""
    rules: Rules = Rules(trust_outline=0.6, least_score=0.6, trust_careful=0.5)
    """The careful recogniser waits until tracking has told whether it has read the text before."""
    inherits: int = 4
    """An amended line keeps its outline this many times in a row before the detector is asked."""
    averages: bool = True
    """Whether the mean of every few samples is searched too."""
    false_alarms: int = 2
    """Frames between samples are examined until this many since a full pass showed no text."""


@dataclass(frozen=True)
class Effort:
    """One profile."""

    stills: StillEffort
    video: VideoEffort


GLANCE = View(150, most=0.5)
"""The view for letters that fill the picture."""

_LIGHT_VIEWS = View(720, least=0.3, most=1.5, squeeze=0.75), View(330, most=1)

EFFORTS: dict[Profile, Effort] = {
    "fast": Effort(
        StillEffort(
            views=(View(540, most=1.2, squeeze=0.75), GLANCE),
            rules=Rules(
                trust_quick=0.75, plain=0.75, least_score=0.55, script_crops=((0, 1.3, 1),)
            ),
            fragments=False,
        ),
        VideoEffort(
            detector="light",
            scale=0.8,
            close_detector="light",
            close_scale=1.3,
            close_share=0.0,
            sweep_seconds=2.0,
            full_pass_seconds=10.0,
            trust_letter=0.0,
            most_readings=2,
            averages=False,
            false_alarms=0,
        ),
    ),
    "balanced": Effort(
        StillEffort(
            views=(*_LIGHT_VIEWS, GLANCE),
            rules=Rules(
                least_score=0.55,
                trust_first=0.8,
                trust_careful=0.5,
                hopeless=0.6,
                evident=0.8,
                letter_width=20,
            ),
            trust_page=0.95,
            sure=0.85,
            script_views=(View(720, least=0.3, most=1.5, squeeze=0.75, detector="ours"),),
            fine_print=True,
        ),
        VideoEffort(
            detector="light",
            scale=1.0,
            close_detector="light",
            close_scale=1.4,
            close_share=0.02,
            sweep_seconds=1.0,
            full_pass_seconds=5.0,
            trust_letter=0.85,
            most_readings=3,
        ),
    ),
    "accurate": Effort(
        StillEffort(
            # Different scales and detectors miss different text, so many views beat one large one.
            views=(
                View(720, most=1.5, squeeze=0.75, detector="ours"),
                View(360, most=1, detector="ours"),
                View(1150, least=1, most=2.5, squeeze=0.75, detector="ours"),
                View(520, most=1.2, detector="ours"),
                GLANCE,
                View(560, most=1.2, squeeze=0.75, detector="small"),
                *_LIGHT_VIEWS,
            ),
            rules=Rules(
                strange=0.1,
                trust_quick=0.8,
                plain=0.5,
                least_score=0.45,
                upside_down=0.7,
                trust_first=0.99,
                hopeless=0.1,
                script_crops=((0, 1.35, 1), (-0.08, 1.15, 1), (0.13, 1.15, 0.98), (0, 0.8, 0.95)),
                precise=True,
            ),
            is_thrifty=False,
            crops=((0.25, 0.12, 1), (0, -0.08, 1.4)),
        ),
        VideoEffort(
            detector="ours",
            scale=1.5,
            close_detector="small",
            close_scale=2.0,
            close_share=0.5,
            sweep_seconds=0.0,
            full_pass_seconds=1.0,
            trust_letter=0.97,
            most_readings=5,
        ),
    ),
}


def still_effort(settings: Settings) -> StillEffort:
    """The profile's, with its finest view no coarser than `stills.min_scale`."""
    effort = EFFORTS[settings.profile].stills
    if settings.models.detector:  # it stands in for both of ours
        effort = replace(effort, script_views=())
    if settings.models.recogniser or settings.models.provider != ModelSettings().provider:
        effort = replace(effort, rules=replace(effort.rules, letter_width=0))  # it can't read low
    finest = max(effort.views, key=lambda view: view.side)
    least = max(finest.least, settings.stills.min_scale)
    finer = replace(finest, least=least, most=max(least, finest.most))
    return replace(effort, views=tuple(finer if view is finest else view for view in effort.views))
