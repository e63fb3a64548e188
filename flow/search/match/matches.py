"""Where one term may be: the rows that rankers make and the rest of a search works on."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.index.moments import Moments, are_scrolling
from flow.index.pattern import Floats
from flow.index.traits import EARLIER, PAGED, TIMED
from flow.numeric.ragged import Numbers, spans

if TYPE_CHECKING:
    from flow.store.segment import Segment

MOST_LINES = 8
"""Lines that one match may run over."""

_HEADS_AT_ONCE = 1 << 15
_FROM_HEAD = ("page", "start", "end", "at", "confidence", "kind")
MATCH = np.dtype(
    [
        ("score", "f8"),
        ("source", "i8"),
        ("page", "i8"),
        ("start", "f8"),  # NaN in a still, as are the next two
        ("end", "f8"),
        ("at", "f8"),
        ("group", "i8"),
        ("confidence", "f8"),  # only in video
        ("kind", "u1"),  # as in `HEAD`
        ("scrolls", "?"),
        ("lines", "i8", MOST_LINES),  # numbers in reading order, then -1
        ("ends", "f4", (2, 2)),  # the stretch of the first line, from 0 to 1, and of the last
        ("whole", "?"),  # not a part of a longer word
    ],
    align=True,
)
Matches = NDArray[np.void]


def new_matches(segment: "Segment", lines: Numbers, scores: Floats) -> Matches:
    """Matches that begin in these lines, with the lines' own times."""
    matches, flags = np.zeros(len(lines), MATCH), segment.traits_of(lines)["flags"]
    matches["score"], matches["source"] = scores, segment.owners[lines]
    matches["group"] = lines - (flags & EARLIER)
    matches["start"] = matches["end"] = matches["at"] = np.nan
    matches["lines"] = -1
    matches["lines"][:, 0] = lines
    if len(rows := np.flatnonzero(flags & (TIMED | PAGED))):  # most pictures need no more reading
        heads = segment.heads(lines[rows])
        for name in _FROM_HEAD:
            matches[name][rows] = heads[name]
        matches["scrolls"][rows] = are_scrolling(heads)
        timed = flags[rows] & TIMED > 0
        matches["group"][rows[timed]] = heads["group"][timed]
    return matches


def joined(parts: list[Matches]) -> Matches:
    """Some arrays of matches as one."""
    if len(parts := [part for part in parts if len(part)]) < 2:
        return parts[0] if parts else np.empty(0, MATCH)
    return np.concatenate(parts, dtype=MATCH)


def moments_of(matches: Matches) -> Moments:
    """When and where each match is visible."""
    return Moments.of(matches["source"], matches)


def line_moments(segment: "Segment", lines: Numbers) -> Moments:
    """When and where each line is visible."""
    return Moments.of(segment.source_of(lines), segment.heads(lines))


def visible_at(segment: "Segment", instants: Numbers) -> Numbers:
    """The sorted numbers of the lines that show at any of some `Moments` instants."""
    moments = Moments(instants, instants + 1)
    sources = np.unique(moments.sources)
    first, stop = segment.first_lines[sources], segment.first_lines[sources + 1]
    lines = spans(first, stop - first)
    batches = np.split(lines, range(_HEADS_AT_ONCE, len(lines), _HEADS_AT_ONCE))
    return np.concatenate([some[line_moments(segment, some).meets(moments)] for some in batches])


def best_first(matches: Matches) -> Matches:
    """By falling score, and among equals in the order of the store."""
    return matches[
        np.lexsort((matches["ends"][:, 0, 0], *matches["lines"].T[::-1], -matches["score"]))
    ]
