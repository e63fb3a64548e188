"""Read one unit of a video: follow its lines, and read them, block by block."""

import ctypes

import numpy as np

from flow.config.video import VideoSettings
from flow.media.video.file import Video
from flow.media.video.frame import Frame
from flow.progress.timing import Timer
from flow.stages.engine import Engine
from flow.stages.read.reader import Reader
from flow.stages.video.blocks import BlockFrame, Blocks
from flow.stages.video.find.strokes import Level
from flow.stages.video.follow.ink import Ink
from flow.stages.video.follow.tracker import follow
from flow.stages.video.read import read_tracks
from flow.stages.video.texts.join import Judge
from flow.stages.video.texts.same import same_text
from flow.stages.video.texts.text import Text


def warm_up() -> None:
    """Compile or load the kernels now, which must not be mistaken for a hang."""
    noise = np.random.default_rng(0).integers(256, size=(2, 32, 32, 3), dtype=np.uint8)
    one, other = (BlockFrame(Frame(0, pixels), 0, True) for pixels in noise)
    level = Level(one, 1)
    level.new_strokes(one, one, [], level.cells_of([]))
    Ink(one, np.array([[0, 0], [32, 0], [32, 32], [0, 32]], np.float32)).change(other, np.eye(3))


def read_slice(
    video: Video,
    start: float,
    end: float,
    engine: Engine,
    settings: VideoSettings,
    timer: Timer,
    judge: Judge = same_text,
) -> list[Text]:
    """The texts of the blocks that begin from `start` up to `end` seconds, for `stitch` to join.

    Each block is read on its own, so how a video is sliced changes nothing in the result.
    """
    reader, texts = Reader(engine.networks, timer, engine.effort.rules), []
    for block in Blocks(video, start, end, settings, timer):
        with timer("track"):
            texts += read_tracks(follow(block, engine, timer), reader, engine.effort, timer, judge)
        _release_heap()
    return texts


def _release_heap() -> None:
    """glibc keeps the holes that freed frames leave, and the process would grow block by block."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
