"""Which other poses of a line are tried."""

from types import SimpleNamespace

import numpy as np
import pytest

from flow.models.scripts.router import Route
from flow.stages.profiles import Rules
from flow.stages.read.poses import other_poses
from flow.stages.read.reading import Crop, Reading


@pytest.mark.parametrize(("text", "tried"), [("ROOM 908", 1), ("ROOM 457", 0)])
def test_less_doubt_turns_a_number_that_reads_both_ways(text, tried):
    polygon = np.array([[0, 0], [200, 0], [200, 48], [0, 48]], np.float32)
    crop = Crop(np.zeros((48, 200, 3), np.uint8), polygon)
    found = SimpleNamespace(text=text, confidence=0.95)
    first = Reading(crop, "general", found, Route(upright=0.9, turned=0.1))
    assert len(list(other_poses(first, Rules()))) == tried
