"""Where one term may be: the rows that rankers make and the rest of a search works on."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.ragged import spans
from flow.search.match.moments import Moments, Numbers

if TYPE_CHECKING:
    from flow.store.segment import Segment

MOST_LINES = 8
"""Lines that one match may run over."""

_FROM_HEAD = ("page", "start", "end", "at", "group", "confidence")
MATCH = np.dtype(
    [
        ("score", "f8"),
        ("source", "i8"),
        ("page", "i8"),
        ("start", "f8"),  # NaN in a still, as are the next two
        ("end", "f8"),
        ("at", "f8"),
        ("group", "i8"),
        ("confidence", "f8"),
        ("lines", "i8", MOST_LINES),  # numbers in reading order, then -1
        ("left", "f4"),  # where it begins along the first line, from 0 to 1
        ("right", "f4"),  # where it ends along the last
        ("whole", "?"),  # not a part of a longer word
    ],
    align=True,
)
Matches = NDArray[np.void]

_NEAR = 96  # line numbers; lines are stored from the top of a page down, and in order of time


def new_matches(segment: "Segment", lines: Numbers, **fields: np.ndarray) -> Matches:
    """Matches that begin in these lines, with the given fields and the lines' own times."""
    matches = np.zeros(len(lines), MATCH)
    heads = segment.heads(lines)
    for name in _FROM_HEAD:
        matches[name] = heads[name]
    matches["source"] = segment.source_of(lines)
    matches["lines"] = -1
    matches["lines"][:, 0] = lines
    for name, values in fields.items():
        matches[name] = np.clip(values, 0, 1)
    return matches


def moments_of(matches: Matches) -> Moments:
    """When and where each match is visible."""
    return Moments.of(matches["source"], matches)


def line_moments(segment: "Segment", lines: Numbers) -> Moments:
    """When and where each line is visible."""
    return Moments.of(segment.source_of(lines), segment.heads(lines))


def neighbours(segment: "Segment", lines: Numbers) -> Numbers:
    """These lines and those stored near them that are visible with one, in rising order."""
    sources = segment.source_of(lines)
    first = np.maximum(segment.first_lines[sources], lines - _NEAR)
    stop = np.minimum(segment.first_lines[sources + 1], lines + _NEAR + 1)
    near = np.unique(spans(first, stop - first))
    return near[line_moments(segment, near).meets(line_moments(segment, lines))]


def best_first(matches: Matches) -> Matches:
    """By falling score, and among equals in the order of the store."""
    return matches[np.lexsort((matches["lines"][:, 0], -matches["score"]))]
