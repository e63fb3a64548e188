"""Keep a line up to date with the clock or the score in it, without reading its words again."""

import re
from dataclasses import replace

import numpy as np

from flow.lines import Evidence, Line
from flow.stages.read.rectify import extent
from flow.stages.video.fuse import run_of
from flow.stages.video.letters import letters_of

_SURE = 0.9
_DIGITS = re.compile("[0-9]+")


def number_at(line: Line, changed: tuple[float, float]) -> tuple[range, float, float] | None:
    """The run of digits that holds a changed stretch: its letters, and its stretch of the line.

    The whole run counts, as a faint change in one digit may hide beside a plain one in another.
    """
    letters = letters_of(line.evidence)
    places = line.evidence.positions[letters.columns]
    if len(line.polygon) != 4 or letters.weakest < _SURE or (np.diff(places) < 0).any():
        return None
    length, height = extent(line.polygon)
    borders = np.r_[0, (places[1:] + places[:-1]) / 2, 1]
    slack = height / length / 4  # a change is measured over half a height
    for number in _DIGITS.finditer(letters.text):
        left, right = borders[number.start()], borders[number.end()]
        if left - slack <= changed[0] and changed[1] <= right + slack:
            return range(*number.span()), float(left), float(right)
    return None


def with_number(line: Line, places: range, reading: Line) -> Line | None:
    """The line with a reading's digits in the places of some of its own, if they surely fit."""
    old, new = letters_of(line.evidence), letters_of(reading.evidence)
    if len(new.text) != len(places) or not _DIGITS.fullmatch(new.text) or new.weakest < _SURE:
        return None
    own, other = line.evidence, reading.evidence
    classes, costs, blank = own.classes.copy(), own.costs.copy(), own.blank.copy()
    for place, column in zip(places, new.columns, strict=True):
        run = list(run_of(own, int(old.columns[place])))
        classes[run], costs[run] = other.classes[column], other.costs[column]
        blank[run] = other.blank[column]
    evidence = Evidence(classes, costs, blank, own.positions)
    spelling = old.text[: places.start] + new.text + old.text[places.stop :]
    digits = re.findall("[0-9]", spelling)
    # Two equal digits with no blank between them would have become one.
    if letters_of(evidence).text != spelling or len(re.findall("[0-9]", line.text)) != len(digits):
        return None
    text = re.sub("[0-9]", lambda _: digits.pop(0), line.text)
    return replace(line, text=text, evidence=evidence, at=reading.at)
