"""Units' borders leave no trace."""

import subprocess
import sys
from fractions import Fraction

import av
import pytest

from flow.config.video import VideoSettings
from flow.stages.video.stitch import stitch
from tests.stages.video.clips import SIZE, assert_shows, captioned, read_clip, write_clip

CAPTIONS = [
    ("Opening titles", 0.0, 3.2),
    ("Across two borders", 3.6, 11.3),
    ("Ends at a border", 12.1, 15.0),
    ("Starts at a border", 15.0, 16.4),
    ("To the last frame", 17.0, 20.6),
]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("clip") / "clip.mp4", captioned(CAPTIONS), 20.6)


def summary(lines):
    return [(x.text, x.start, x.end, x.group, x.evidence.costs.tobytes()) for x in lines]


@pytest.fixture(scope="module")
def whole(clip):
    return read_clip(clip)


def test_text_across_a_border_is_one_line(whole):
    assert_shows(whole, CAPTIONS)
    assert [line.group for line in whole] == list(range(len(CAPTIONS)))


@pytest.mark.parametrize("borders", [[5, 10, 15, 20], [15], [0.4, 7.3, 7.9, 19], [30]])
def test_any_units_give_the_very_same_lines(clip, whole, borders):
    assert summary(read_clip(clip, borders)) == summary(whole)


@pytest.mark.parametrize("seconds", [1, 3.3, 60])
def test_any_block_length_finds_the_same_appearances(clip, seconds):
    assert_shows(read_clip(clip, video=VideoSettings(block_seconds=seconds)), CAPTIONS)


def test_nothing_to_join():
    assert stitch([], 0.0) == []


def test_stitching_loads_no_network_or_compiler():
    code = "import sys, flow.stages.video.stitch; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"onnxruntime", "numba", "llvmlite", "av"} & set(loaded.stdout.split())


def test_an_ntsc_frame_that_falls_just_after_a_border(tmp_path):
    """Frame 49001 starts 0.03 ms after 1635 s."""
    draw, path = captioned([("Please stand by", 0, 9999)]), tmp_path / "ntsc.mp4"
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", Fraction(30000, 1001), {"preset": "ultrafast"})
        stream.width, stream.height = SIZE
        for number in [0, *range(48950, 49060)]:
            frame = av.VideoFrame.from_image(draw(0 if number else -1))
            frame.pts, frame.time_base = number, Fraction(1001, 30000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    lines = read_clip(path, [1635], video=VideoSettings(block_seconds=545))
    assert_shows(lines, [("Please stand by", 1633.3, 1637)])
