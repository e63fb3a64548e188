"""Timecode, against OpenTimelineIO's."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from opentimelineio.opentime import RationalTime

from flow.times.timecodes import Timecode, timecode_of

NTSC = Fraction(30000, 1001)
COUNTS = [(25, False), (24, False), (NTSC, False), (NTSC, True), (2 * NTSC, True), (50, False)]


@pytest.mark.parametrize(("rate", "drops"), COUNTS)
@given(minute=st.integers(0, 1430), step=st.integers(-45, 45))
def test_labels_around_the_minutes_are_those_of_an_editor(rate, drops, minute, step):
    frame, clock = max(round(minute * 60 * rate) + step, 0), Timecode(Fraction(rate), drops)
    label = clock.label(frame)
    assert label == RationalTime(frame, float(rate)).to_timecode(float(rate), drops)
    assert timecode_of(rate, label) == clock._replace(first=frame)


def test_midnight_and_nonsense():
    clock = timecode_of("25", "23:59:59:24")
    assert [clock.label(frame) for frame in clock.frames(0, 0.08)] == ["23:59:59:24", "00:00:00:00"]
    assert timecode_of("25", "soon") == timecode_of("25", None) == Timecode(Fraction(25))
    assert not timecode_of("25", "10:00:00;00").drops


@pytest.mark.parametrize("rate", ["1/30", "25/2", "89/3", "2997/100", "1000", "10"])
def test_an_odd_rate_keeps_up_with_the_clock(rate):
    clock = timecode_of(rate, None)
    assert clock.label(clock.frames(90.5, 91).start).startswith("00:01:30:")
