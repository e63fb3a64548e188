"""The compiled kernels, their cache, and the frames that are held."""

import os
import resource
import subprocess
import sys

import numpy as np
from PIL import Image

from flow.media.video.frame import Frame
from flow.stages.video import native
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.history import History
from flow.stages.video.kernels import ALL, STEADY, count_strokes
from tests.stages.video.clips import lettered, scenery

BLANK = np.zeros((40, 100), np.uint8)
WORD = np.array(lettered(Image.fromarray(BLANK), "minimum", (50, 20), height=20))


def strokes(plane, seen=BLANK, neighbour=BLANK, kernel=count_strokes):
    counts, marks = np.zeros(2 * 5 * 13, np.uint8), np.zeros(4000, np.uint8)
    kernel(plane.ravel(), seen.ravel(), seen.ravel(), neighbour.ravel(), 40, 100, counts, marks)
    return counts.reshape(2, 5, 13)


def test_machine_code_agrees_with_the_python_it_came_from():
    arguments = WORD, np.roll(WORD, 5), WORD
    assert (strokes(*arguments) == strokes(*arguments, kernel=count_strokes.function)).all()


def test_only_new_strokes_count():
    assert strokes(WORD)[ALL].sum() > 200
    assert not strokes(WORD, seen=np.roll(WORD, 1)).any()
    assert not strokes(np.array(scenery((100, 40), grain=30).convert("L"))).any()


def test_strokes_are_steady_only_in_the_same_place():
    counts = strokes(WORD, neighbour=WORD)
    assert (counts[STEADY] == counts[ALL]).all()
    assert strokes(WORD, neighbour=np.roll(WORD, 2))[STEADY].sum() < counts.sum() / 10


def test_a_cached_kernel_runs_without_numba():
    count_strokes.load()
    code = (
        "import sys; from tests.stages.video.test_kernels import *;"
        "print(strokes(WORD).sum(), 'numba' in sys.modules)"
    )
    root = {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, env=os.environ | root)
    assert done.stdout.split() == [b"%d" % strokes(WORD).sum(), b"False"], done.stderr


def test_a_folder_that_cannot_be_written_and_a_damaged_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(native, "_folders", lambda: [tmp_path / "file" / "in", tmp_path / "cache"])
    expected = strokes(WORD, kernel=count_strokes.function)
    assert (strokes(WORD, kernel=native.Kernel(count_strokes.function)) == expected).all()
    (stored,) = (tmp_path / "cache").iterdir()
    stored.write_bytes(stored.read_bytes()[:200])
    assert (strokes(WORD, kernel=native.Kernel(count_strokes.function)) == expected).all()
    assert stored.stat().st_size > 200


def test_a_full_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(native, "_folders", lambda: [tmp_path])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        counts = strokes(WORD, kernel=native.Kernel(count_strokes.function))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (counts == strokes(WORD)).all()
    assert not [*tmp_path.iterdir()]


def test_history_is_bounded_and_keeps_the_last_two_samples():
    picture = np.broadcast_to(np.uint8(0), (2160, 3840, 3))
    history = History()
    for number in range(1000):
        history.add(BlockFrame(Frame(number / 10, picture), number / 10, sampled=number % 200 == 0))
        assert len(history.frames) <= 6
    assert [frame.time for frame in history.frames if frame.sampled] == [60, 80]
