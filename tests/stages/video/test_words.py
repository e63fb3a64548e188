"""Only the doubtful words of a long line are read again."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from flow.config import Settings
from flow.lines import quantise
from flow.media.video.frame import Frame
from flow.models.networks import load_networks
from flow.stages.profiles import Rules
from flow.stages.read.cascade import Cascade
from flow.stages.read.rectify import extent
from flow.stages.video.blocks import BlockFrame
from flow.stages.video.letters import letters_of
from flow.stages.video.reader import FrameReader
from flow.stages.video.words import reworded
from flow.timing import Timer
from tests.stages.video.clips import lettered

TEXT = "The night ferry sails from the northern harbour at eleven"
POLYGON = np.array([(60, 32), (840, 32), (840, 70), (60, 70)], np.float32)


@pytest.fixture(scope="module")
def read():
    picture = lettered(Image.new("RGB", (900, 100), "navy"), TEXT, (450, 50))
    frame = BlockFrame(Frame(0, np.asarray(picture)), 0, True)
    reader = FrameReader(Cascade(load_networks(Settings().models), Rules(), Timer()))
    return lambda polygon: reader.read_closely(frame, polygon)


def misread(line, words):
    """With a doubtful x for the second letter of each of some words."""
    letters, evidence, text = letters_of(line.evidence), line.evidence, line.text
    classes, costs = evidence.classes.copy(), evidence.costs.copy()
    for word in words:
        column = letters.columns[letters.text.index(word.lower()) + 1]
        classes[column, 0], costs[column, 0] = ord("x"), quantise(np.array(0.5))
        text = text.replace(word, f"{word[0]}x{word[2:]}")
    return replace(line, text=text, evidence=replace(evidence, classes=classes, costs=costs))


@pytest.mark.parametrize("words", [["The"], ["eleven"], ["night", "ferry"], ["sails", "harbour"]])
def test_doubtful_words_are_mended_in_their_places(read, words):
    right, asked = read(POLYGON), []
    mended = reworded(misread(right, words), 0.75, lambda p: asked.append(p) or read(p))
    assert mended.text == TEXT and mended.confidence > 0.95
    assert sum(extent(polygon)[0] for polygon in asked) < 0.3 * extent(POLYGON)[0]
    old, new = (x.evidence.positions[letters_of(x.evidence).columns] for x in (right, mended))
    assert new == pytest.approx(old, abs=0.02)
    assert (mended.evidence.classes[:, 0] == ord(" ")).sum() >= TEXT.count(" ")


def test_a_line_that_is_mostly_in_doubt_is_read_whole(read):
    words, asked = ["night", "ferry", "sails", "northern", "harbour", "eleven"], []
    reworded(misread(read(POLYGON), words), 0.75, lambda p: asked.append(p) or read(p))
    assert len(asked) == 1 and np.array_equal(asked[0], POLYGON)
