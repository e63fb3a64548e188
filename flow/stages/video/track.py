"""Read one unit of a video."""

from dataclasses import replace

from flow.config import Settings
from flow.lines import Line
from flow.media.video.file import Video
from flow.models.networks import Networks
from flow.stages.video.effort import EFFORTS
from flow.stages.video.kernels import count_ink, count_strokes
from flow.stages.video.read import Reader
from flow.stages.video.scan import Scanner
from flow.stages.video.shots import Blocks
from flow.stages.video.stitch import OVERHANG
from flow.stages.video.tracker import Tracker
from flow.timing import Timer


def warm_up(networks: Networks, settings: Settings) -> None:
    """Load now the networks and kernels that nearly every video will need."""
    count_strokes.load()
    count_ink.load()
    if settings.models.evidence == "ctc":
        networks.detector(EFFORTS[settings.profile].detector)
        networks.detector(EFFORTS[settings.profile].close_detector)
        networks.recogniser("tiny")


def read_slice(
    video: Video, start: float, end: float, networks: Networks, settings: Settings, timer: Timer
) -> list[Line]:
    """The lines of the blocks that begin from `start` up to `end` seconds, for `stitch` to join.

    Each block is read on its own, so how a video is sliced changes nothing in the result.
    """
    effort = EFFORTS[settings.profile]
    if settings.models.evidence == "windows":  # its readings must not be mixed with a network's
        effort = replace(effort, trust_tiny=0.0, close_scale=effort.scale, guesses=False)
    scanner, reader = Scanner(networks, settings, effort, timer), Reader(networks, effort, timer)
    blocks = Blocks(video, start, end, settings.video, timer)
    lines: list[Line] = []
    groups = 0
    for shots in blocks:
        tracker = Tracker(scanner, reader, effort, timer)
        for shot in shots:
            tracker.see(shot)
        with timer("track"):
            found = tracker.lines(blocks.end + OVERHANG * blocks.goes_on)
        lines += [replace(line, group=line.group + groups) for line in found]
        groups += max((line.group + 1 for line in found), default=0)
    return lines
