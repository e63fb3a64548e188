"""Matches over several lines that are no phrase, because other words stand between the lines."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.index.links import links
from flow.index.moments import Moments
from flow.numeric.ragged import spans
from flow.search.match.matches import Matches, moments_of, visible_at

if TYPE_CHECKING:
    from flow.store.segment import Segment

_CLEAR = 0.8  # the confidence of text that can come between two lines
_MARGIN = 300  # milliseconds; the doubt about when a line appears or goes


def are_interrupted(segment: "Segment", matches: Matches) -> NDArray[np.bool_]:
    """Whether other clear words stand between two lines of each match.

    In a video, they must do so at the match's beginning, in its middle and at its end.
    """
    if not len(matches):
        return np.zeros(0, bool)
    low, high = moments_of(matches)
    half = (high - 1 - low) // 2
    margin = np.minimum(half, _MARGIN)
    instants = np.array([low + margin, low + half, high - 1 - margin])
    members = matches["lines"]
    numbers = np.union1d(visible_at(segment, instants.ravel()), members[members >= 0])
    table, sources = segment.read(numbers), segment.owners[numbers]

    match, place = np.nonzero(members[:, 1:] >= 0)
    a, b = (numbers.searchsorted(members[match, place + step]) for step in (0, 1))
    places = table.centrelines
    first, second = links(sources, table.heads, places, np.unique(a))
    begin, stop = first.searchsorted(a), first.searchsorted(a, "right")
    match, a, b = (np.repeat(each, stop - begin) for each in (match, a, b))
    other = second[spans(begin, stop - begin)]

    groups, moments = table.heads["group"], Moments.of(sources, table.heads)
    words = np.array([any(map(str.isalnum, text)) for text in table.texts()])
    between = (words & (table.heads["confidence"] > _CLEAR))[other]
    between &= (groups[other] != groups[a]) & (groups[other] != groups[b])
    between &= places.is_between(a, b, other)
    match, (shown, gone) = match[between], moments.take(other[between])
    then = (shown <= instants[:, match]) & (instants[:, match] < gone)
    return np.all([np.bincount(match[rows], minlength=len(matches)) for rows in then], axis=0)
