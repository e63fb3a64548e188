"""Following without a recogniser, and reading without a video."""

import math

import numpy as np
import pytest

from flow.config import Settings
from flow.media.video.file import Video
from flow.media.video.frame import Frame
from flow.models.networks import load_networks
from flow.progress.timing import Timer
from flow.stages.engine import NetworkEngine
from flow.stages.outline import Outline
from flow.stages.read.reader import Reader
from flow.stages.video.blocks import BlockFrame, Blocks
from flow.stages.video.follow.track import Track
from flow.stages.video.follow.tracker import follow
from flow.stages.video.read import read_tracks
from flow.stages.video.texts.same import same_text
from tests.stages.video.clips import captioned, panning, scenery, write_clip
from tests.stages.video.test_motion import CountingNetworks

SETTINGS = Settings()


def test_following_observes_times_and_ink_without_reading(tmp_path):
    captions = [("Platform 3", 0.3, 1.7), ("Platform 8", 1.7, 3.2)]
    draw = captioned(captions, panning(scenery((900, 200), high=120), 60), outline=2)
    networks = CountingNetworks()
    with Video(write_clip(tmp_path / "clip.mp4", draw, 4), SETTINGS.limits) as video:
        block = next(iter(Blocks(video, 0, math.inf, SETTINGS.video, Timer())))
        tracks = list(follow(block, NetworkEngine(networks, SETTINGS), Timer()))
    times = [(t.trace.start, t.trace.end) for t in tracks if t.is_likely]
    assert np.abs(np.subtract(times, [(0.3, 1.7), (1.7, 3.2)])).max() < 0.1
    assert all(t.trace.stir > 0 and not t.trace.moved and t.views for t in tracks if t.is_likely)
    assert set(networks.calls) == {"detector"}


def track_of(text, time):
    frame = BlockFrame(Frame(time, np.asarray(captioned([(text, 0, 9)])(0))), time, True)
    polygon = np.array([(150, 130), (330, 130), (330, 170), (150, 170)], np.float32)
    track = Track(frame, Outline(polygon, 0.9))
    track.trace.end = time + 1
    return track


@pytest.fixture
def read():
    def texts_of(tracks, judge=same_text):
        networks = CountingNetworks()
        effort = NetworkEngine(load_networks(SETTINGS.models), SETTINGS).effort
        reader = Reader(networks, Timer(), effort.rules)
        return read_tracks(tracks, reader, effort, Timer(), judge), +networks.calls

    return texts_of


def test_a_clear_track_takes_one_quick_reading_and_the_same_pixels_none(read):
    texts, calls = read([track_of(f"Platform {n}", time) for time, n in enumerate("338")])
    assert [(t.best.text, t.trace.start, t.trace.end) for t in texts] == [
        ("Platform 3", 0, 2),
        ("Platform 8", 2, 3),
    ]
    assert calls == {"quick": 2}


def test_a_track_without_text_gives_nothing(read):
    track = track_of("", 0)
    track.outline = Outline(track.polygon, 0.5)
    assert read([track])[0] == []
