"""Cutting a video where none of a query's candidates is on screen.

What lies on one side of such a gap has no bearing on the other, so each stretch has a bound of its
own, and a long video need not be answered whole for the sake of its one good hit.
"""

from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.index.candidates import Lines, union
from flow.index.moments import Moments, are_scrolling
from flow.index.pattern import Floats
from flow.numeric.ragged import Numbers, spans
from flow.search.match.appearances import TOUCHING
from flow.search.query import Query, Term
from flow.search.score import together
from flow.search.shortlist import SLACK, Shortlist

if TYPE_CHECKING:
    from flow.store.segment import Segment


class Stretches(NamedTuple):
    """Runs of a segment's lines that can be answered by themselves: sources, or parts of videos."""

    first: Lines
    stop: Lines
    bounds: Floats
    proven: NDArray[np.bool_]
    """Whether the index alone shows that it has exactly one hit."""

    def rows_in(self, rows: Numbers, lines: Lines) -> Numbers:
        """The indices of those `lines` that lie in the stretches `rows`. Both must be sorted."""
        first, stop = lines.searchsorted(self.first[rows]), lines.searchsorted(self.stop[rows])
        return spans(first, stop - first)


def cut(
    segment: "Segment", query: Query, listed: Shortlist, videos: Stretches, rows: Numbers
) -> Stretches:
    """The stretches of some of the shortlisted videos."""
    offers = [offer for each in (*listed.offers.values(), *listed.exclusions) for offer in each]
    lines = union([some[videos.rows_in(rows, some)] for offer in offers for some in offer[1:]])
    heads = segment.heads(lines)
    low, high = Moments.of(segment.owners[lines], heads).reaching(TOUCHING)
    opens = np.append(True, low[1:] > np.maximum.accumulate(high)[:-1])
    firsts = np.flatnonzero(opens)
    first, stop = lines[firsts], np.maximum.reduceat(lines, firsts) + np.int32(1)

    def of_term(term: Term) -> Floats:
        bounds, (theirs, scores) = np.zeros(len(first)), listed.timed[term]
        inside = videos.rows_in(rows, theirs)
        np.maximum.at(bounds, first.searchsorted(theirs[inside], "right") - 1, scores[inside])
        return bounds

    bounds = reduce(np.minimum, (reduce(np.maximum, map(of_term, each)) for each in query.wanted))
    bounds = together(bounds) if len(query.wanted) > 1 else bounds
    bounds = np.maximum(bounds, of_term(query.phrase)) if query.phrase else bounds

    # Readings of one text at one time are one hit, unless it scrolls.
    is_other = np.append(False, (heads["group"][1:] != heads["group"][:-1]) | (low[1:] != low[:-1]))
    proven = np.logical_or.reduceat(np.isin(lines, listed.proven_lines), firsts)
    proven &= ~np.logical_or.reduceat(is_other & ~opens | are_scrolling(heads), firsts)
    keep = bounds > 0
    return Stretches(first[keep], stop[keep], bounds[keep] + SLACK, proven[keep])
