"""The loop that counts strokes, and the frames that are held."""

import numpy as np
from PIL import Image

from flow.media.video.frame import Frame
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.find.strokes import ALL, STEADY, _count_strokes
from flow.stages.video.follow.history import History
from tests.stages.video.clips import lettered, scenery

BLANK = np.zeros((40, 100), np.uint8)
WORD = np.array(lettered(Image.fromarray(BLANK), "minimum", (50, 20), height=20))


def strokes(plane, seen=BLANK, neighbour=BLANK, kernel=_count_strokes):
    counts = np.zeros(2 * 5 * 13, np.uint8)
    kernel(plane.ravel(), seen.ravel(), seen.ravel(), neighbour.ravel(), 40, 100, counts)
    return counts.reshape(2, 5, 13)


def test_machine_code_agrees_with_the_python_it_came_from():
    arguments = WORD, np.roll(WORD, 5), WORD
    assert (strokes(*arguments) == strokes(*arguments, kernel=_count_strokes.py_func)).all()


def test_only_new_strokes_count():
    assert strokes(WORD)[ALL].sum() > 200
    assert not strokes(WORD, seen=np.roll(WORD, 1)).any()
    assert not strokes(np.array(scenery((100, 40), grain=30).convert("L"))).any()


def test_strokes_are_steady_only_in_the_same_place():
    counts = strokes(WORD, neighbour=WORD)
    assert (counts[STEADY] == counts[ALL]).all()
    assert strokes(WORD, neighbour=np.roll(WORD, 2))[STEADY].sum() < counts.sum() / 10


def test_history_is_bounded_and_keeps_the_last_two_samples():
    picture = np.broadcast_to(np.uint8(0), (2160, 3840, 3))
    history = History()
    for number in range(1000):
        history.add(BlockFrame(Frame(number / 10, picture), number / 10, sampled=number % 200 == 0))
        assert len(history.frames) <= 6
    assert [frame.time for frame in history.frames if frame.sampled] == [60, 80]
