"""Units' borders leave no trace."""

import subprocess
import sys

import pytest

from flow.config.video import VideoSettings
from flow.stages.video.stitch import stitch
from tests.stages.video.clips import assert_shows, captioned, read_clip, write_clip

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
    assert stitch([]) == stitch([[], []]) == []


def test_stitching_loads_no_network_or_compiler():
    code = "import sys, flow.stages.video.stitch; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"onnxruntime", "numba", "llvmlite", "av"} & set(loaded.stdout.split())
