"""Readings and texts that are made up, for the steps that need no pixels."""

from dataclasses import replace

import numpy as np

from flow.lines import Line, quantise
from flow.stages.video.texts.text import Text
from tests.media_factory import evidence_for

PITCH = 12


def reading(text, start=0.0, end=1.0, left=100, top=300, doubt=None, confidence=0.99):
    """`doubt` is the place of a character, and its close rival."""
    evidence = evidence_for(text)
    if doubt:
        column = 2 * doubt[0] + 1
        evidence.classes[column, 1] = ord(doubt[1])
        evidence.costs[column, :2] = quantise(np.array([0.55, 0.4]))
    right, bottom = left + PITCH * (len(text) + 0.5), top + 24
    polygon = np.array([(left, top), (right, top), (right, bottom), (left, bottom)], np.float32)
    return Line(text, evidence, polygon, confidence, start=start, end=end, at=start)


def text(*arguments, **options):
    return Text.of([reading(*arguments, **options)])


def stored(*readings):
    """As version 0.2 stored them: each with a group of its own."""
    return [replace(line, group=number) for number, line in enumerate(readings)]
