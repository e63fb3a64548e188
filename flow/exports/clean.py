"""What is probably real text, each text once, in reading order."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from flow.exports.order import passages
from flow.lines import Line

REAL = 0.5
"""The probability of being real from which a text is kept."""


def clean(lines: list[Line]) -> list[Line]:
    """The best reading of each real text among a source's lines. A clock keeps all its readings."""
    if unjudged := [line for line in lines if line.real is None]:
        from flow.exports.judge import judged  # brings in OpenCV

        lines = [line for line in lines if line.real is not None] + judged(unjudged)
    real = (line for line in lines if (line.real or 0) >= REAL)
    return [line for line in real if not line.alternative and line.text.strip()]


def each_once(lines: Iterable[Line]) -> list[Line]:
    """One line for each text of a video. For a clock, its surest reading with the times of all."""
    once, clocks = list[Line](), defaultdict[int, list[Line]](list)
    for line in lines:
        (once if line.start is None else clocks[line.group]).append(line)
    for readings in clocks.values():
        start, end = min(r.start or 0 for r in readings), max(r.end or 0 for r in readings)
        once.append(replace(max(readings, key=lambda r: r.confidence), start=start, end=end))
    return once


def in_reading_order(lines: Iterable[Line]) -> list[Line]:
    """By page or by time, and then as a person would read them."""
    return [line for passage in passages(lines) for row in passage for line in row]
