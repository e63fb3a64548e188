"""Matches in lines that scroll. Each shows for only a part of its line's time."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.lines import Line
from flow.search.match.matches import Matches
from flow.search.moving import shift_at, showing, span_of

if TYPE_CHECKING:
    from flow.store.segment import Segment

_Span = tuple[Line, float, float]


def with_own_times(segment: "Segment", matches: Matches) -> Matches:
    """The matches, with the times at which their own words show in the place of their lines'."""
    if not len(rows := np.flatnonzero(matches["scrolls"])):
        return matches
    matches = matches.copy()
    spans = zip(_spans(segment, matches[rows]), matches[rows], strict=True)
    matches["start"][rows], matches["end"][rows], matches["at"][rows] = np.transpose(
        [
            showing(line.scroll, match["start"], match["end"], low, high)
            for (line, low, high), match in spans
            if line.scroll
        ]
    )
    return matches


def are_same_words(segment: "Segment", some: Matches, others: Matches) -> NDArray[np.bool_]:
    """Whether pairs of matches, in readings of one ticker, lie on the same words."""
    times = np.where(some["scrolls"], others["at"], some["at"]).tolist()  # both places are known
    (low, high), (other_low, other_high) = (
        np.transpose(
            [
                np.add(xs, shift_at(line.scroll, time))
                for (line, *xs), time in zip(_spans(segment, matches), times, strict=True)
            ]
        )
        for matches in (some, others)
    )
    shared = np.minimum(high, other_high) - np.maximum(low, other_low)
    return np.asarray(shared > np.minimum(high - low, other_high - other_low) / 3)


def _spans(segment: "Segment", matches: Matches) -> list[_Span]:
    """Each match's first line, and the x between which the match lies in that line's polygon."""
    numbers, rows = np.unique_inverse(matches["lines"][:, 0])
    lines = segment.read(numbers).lines()
    pairs = zip(rows.tolist(), matches["ends"][:, 0].tolist(), strict=True)
    return [(lines[row], *span_of(lines[row].polygon, *ends)) for row, ends in pairs]
