"""When and where a stretch of a line shows, also if the line scrolls, as a ticker does."""

from typing import NamedTuple

import numpy as np

from flow.lines import Line, Polygon, Scroll, outline

_GLIMPSE = 0.1  # seconds; given to words that a video's beginning or end cuts off


class Showing(NamedTuple):
    """The seconds for which some words show, and one at which they show well."""

    start: float
    end: float
    at: float


def moment_within(start: float, end: float, at: float | None) -> float:
    """`at` if the text shows then, and else the middle of the time for which it does."""
    return at if at is not None and start <= at < end else (start + end) / 2


def shift_at(scroll: Scroll | None, time: float | None) -> float:
    """Pixels by which a line has moved along x at a time."""
    if scroll is None or time is None:
        return 0.0
    return scroll.speed * (max(min(time, scroll.until), scroll.since) - scroll.since)


def outline_at(line: Line, time: float | None, left: float = 0.0, right: float = 1.0) -> Polygon:
    """What shows at a time of the part of a line between two positions, each from 0 to 1."""
    polygon = outline(line.polygon, left, right)
    if line.scroll:
        moved = polygon[:, 0] + shift_at(line.scroll, time)
        polygon[:, 0] = moved.clip(line.scroll.left, line.scroll.right)
    return polygon


def showing(scroll: Scroll, start: float, end: float, low: float, high: float) -> Showing:
    """When the words between two x of a line's polygon show, given the line's own times.

    That is while they are whole in the window or, if they are long, while they fill half of it.
    """
    left, right, speed, since, until = scroll
    if not speed or until <= since:
        return Showing(start, end, moment_within(start, end, since))
    enough = min(high - low, (right - left) / 2)
    shifts = right - low - enough, left - high + enough, (left + right - low - high) / 2
    *limits, centred = (since + shift / speed for shift in shifts)
    first, last = min(limits), max(limits)
    first = min(start if first <= since else max(min(first, until), start), end - _GLIMPSE)
    last = max(end if last >= until else min(max(last, since), end), start + _GLIMPSE)
    first, last = max(first, start), min(last, end)
    at = min(max(centred, since, first), until, last - _GLIMPSE / 2)
    return Showing(first, last, moment_within(first, last, at))


def span_of(polygon: Polygon, left: float = 0.0, right: float = 1.0) -> tuple[float, float]:
    """The least and the greatest x of the part of a line between two positions along it."""
    xs = outline(polygon, left, right)[:, 0]
    return float(np.min(xs)), float(np.max(xs))
