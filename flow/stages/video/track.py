"""Read one unit of a video."""

import ctypes
from dataclasses import replace

from flow.config import Settings
from flow.lines import Line
from flow.media.video.file import Video
from flow.models.networks import Networks
from flow.stages.outline import Spotter
from flow.stages.profiles import EFFORTS
from flow.stages.read.cascade import Cascade
from flow.stages.video.blocks import Blocks
from flow.stages.video.kernels import count_ink, count_strokes
from flow.stages.video.reader import FrameReader
from flow.stages.video.reread import Rereader
from flow.stages.video.scan import Scanner
from flow.stages.video.stitch import OVERHANG
from flow.stages.video.tracker import Tracker
from flow.timing import Timer


def warm_up(networks: Networks, settings: Settings, spotter: Spotter | None = None) -> None:
    """Load now the networks and kernels that nearly every video will need."""
    count_strokes.load()
    count_ink.load()
    if spotter is None:
        effort = EFFORTS[settings.profile].video
        networks.detector(effort.detector)
        networks.detector(effort.close_detector)
        Cascade(networks, effort.rules, Timer()).warm_up()


def read_slice(
    video: Video,
    start: float,
    end: float,
    networks: Networks,
    settings: Settings,
    timer: Timer,
    spotter: Spotter | None = None,
) -> list[Line]:
    """The lines of the blocks that begin from `start` up to `end` seconds, for `stitch` to join.

    Each block is read on its own, so how a video is sliced changes nothing in the result.
    """
    effort = EFFORTS[settings.profile].video
    if spotter is not None:  # its readings must not be mixed with a network's
        effort = replace(
            effort,
            trust_letter=0.0,
            close_scale=effort.scale,
            guesses=False,
            averages=False,
            renumbers=False,
        )
    scanner = Scanner(networks, effort, timer, spotter)
    rereader = Rereader(FrameReader(Cascade(networks, effort.rules, timer)), effort)
    blocks = Blocks(video, start, end, settings.video, timer)
    lines: list[Line] = []
    groups = 0
    for frames in blocks:
        tracker = Tracker(scanner, rereader, effort, timer)
        for frame in frames:
            tracker.see(frame)
        with timer("track"):
            found = tracker.lines(blocks.end + OVERHANG * blocks.goes_on)
        lines += [replace(line, group=line.group + groups) for line in found]
        groups += max((line.group + 1 for line in found), default=0)
        _release_heap()
    return lines


def _release_heap() -> None:
    """glibc keeps the holes that freed frames leave, and the process would grow block by block."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
