"""Whose readings are kept when our reader is sure of another script."""

import numpy as np
import pytest

from flow.stages.read.reading import Crop, Reading
from flow.stages.read.scripts import Foreign, weighed
from tests.models.test_script_rules import reading

CROP = Crop(np.zeros((48, 96, 3), np.uint8), np.float32([[0, 0], [96, 0], [96, 48], [0, 48]]))


@pytest.mark.parametrize(
    ("latin", "chance", "script", "other", "stays"),
    [
        ("HOTEL", 0.99, "cyrillic", "НОТЕЦ", True),
        ("TAXI", 0.99, "greek", "ΤΑΧΙ", True),
        ("HOTEL", 0.7, "cyrillic", "НОТЕЦ", False),
        ("HOBbIN", 0.99, "cyrillic", "НОВЫЙ", False),
        ("OTOT", 0.99, "korean", "아아", False),
    ],
)
def test_a_sure_latin_reading_outlives_only_its_lookalikes(latin, chance, script, other, stays):
    foreign = Foreign([Reading(CROP, script, reading(other), belief=0.99)], [])
    assert foreign.is_sure
    kept = weighed(foreign, [Reading(CROP, "general", reading(latin, chance))], [])
    likely = {each.line.text for each in kept if each.line.confidence > 0.4}
    assert likely == ({latin, other} if stays else {other})


@pytest.mark.parametrize(("chance", "stays"), [(0.3, True), (0.8, False)])
def test_fair_latin_is_doubted_only_if_another_script_reads_well(chance, stays):
    foreign = Foreign([Reading(CROP, "hebrew", reading("שלום", chance), belief=0.9)], [])
    latin, _ = weighed(foreign, [Reading(CROP, "general", reading("forum", 0.86))], [])
    assert (latin.line.confidence > 0.8) == stays
