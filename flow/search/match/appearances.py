"""From all the matches of a term to one for each page of a still and each appearance in video."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.numeric.ragged import Numbers
from flow.search.match.captions import go_on_as_one
from flow.search.match.matches import Matches, best_first, moments_of
from flow.search.match.tickers import are_same_words, with_own_times
from flow.search.score import FOUND
from flow.store.segments.table import KINDS

if TYPE_CHECKING:
    from flow.store.segment import Segment

TOUCHING = 0.3
"""Seconds. Matches that are further apart are never one appearance."""


def appearances(segment: "Segment", matches: Matches, every: bool = False) -> Matches:
    """The best match of each appearance, with the times of all its matches. In a still, that of
    each page; or that of `every` place.
    """
    matches = best_first(with_own_times(segment, matches))
    leader = np.arange(len(matches))
    in_video = ~np.isnan(matches["start"])
    stills = leader[~in_video]
    leader[stills] = stills[(_place_leaders if every else _page_leaders)(matches[stills])]
    if in_video.any():
        leader[in_video] = np.flatnonzero(in_video)[_video_leaders(segment, matches[in_video])]
        # A weak match may be some other word in the same place, so it lends no time to a good one.
        timed = in_video & (_is_found(matches) == _is_found(matches)[leader])
        for name, outermost in (("start", np.minimum), ("end", np.maximum)):
            times = matches[name].copy()
            outermost.at(times, leader[timed], matches[name][timed])
            matches[name] = times
    return matches[leader == np.arange(len(matches))]


def _firsts(values: Numbers) -> Numbers:
    """For each value, the row of the first that is equal to it."""
    _, firsts, inverse = np.unique(values, return_index=True, return_inverse=True)
    return firsts[inverse]


def _page_leaders(matches: Matches) -> Numbers:
    return _firsts(matches["source"] << 32 | matches["page"])


def _place_leaders(matches: Matches) -> Numbers:
    """Of the readings of one text, only the best counts; and in it, matches that do not overlap."""
    leader, lines = _firsts(matches["group"]), matches["lines"][:, 0]
    (left, right), shown = matches["ends"][:, 0].T, dict[int, list[int]]()
    for row in np.flatnonzero(
        (lines == lines[leader]) & (leader != np.arange(len(lines)))
    ).tolist():
        others = shown.setdefault(leader[row], [leader[row]])
        if not any(left[n] < (left[row] + right[row]) / 2 < right[n] for n in others):
            others.append(row)
            leader[row] = row
    return leader


def _is_found(matches: Matches) -> NDArray[np.bool_]:
    return matches["score"] >= FOUND


def _video_leaders(segment: "Segment", matches: Matches) -> Numbers:
    """For each match, which come best first, the first that is the same appearance."""
    moments = moments_of(matches).reaching(TOUCHING)
    better, worse = moments.pairs(moments)
    better, worse = better[better < worse], worse[better < worse]
    same = _are_one(segment, matches, better, worse)
    better, worse = better[same], worse[same]
    # Weak matches join the good one that they touch, but never bridge two.
    alike = _is_found(matches)[better] == _is_found(matches)[worse]
    leader = _components(len(matches), better[alike], worse[alike])
    np.minimum.at(leader, worse[~alike], leader[better[~alike]])
    return leader[leader]


def _are_one(segment: "Segment", matches: Matches, a: Numbers, b: Numbers) -> NDArray[np.bool_]:
    """Whether pairs of matches that touch in time are one appearance.

    The readings of one text are, but for two places in a ticker. So are words that two texts have
    in one place at once.
    """
    same = matches["group"][a] == matches["group"][b]
    scrolls = matches["scrolls"][a] | matches["scrolls"][b]
    if len(pairs := np.flatnonzero(same & scrolls)):
        same[pairs] = are_same_words(segment, matches[a[pairs]], matches[b[pairs]])
    if len(pairs := np.flatnonzero(~same & ~scrolls)):
        same[pairs] = _go_on(segment, matches, a[pairs], b[pairs])
    return same


def _go_on(segment: "Segment", matches: Matches, a: Numbers, b: Numbers) -> NDArray[np.bool_]:
    """Whether pairs of matches from different groups are in one place, and of one caption."""
    rows, inverse = np.unique([a, b], return_inverse=True)
    a, b = inverse.reshape(2, -1)
    matches = matches[rows]
    table = segment.read(matches["lines"][:, 0])
    centrelines = table.centrelines
    left, right = (centrelines.at(np.arange(len(rows)), end) for end in matches["ends"][:, 0].T)
    # A match takes in some of the gap beside it, which may be wide in one line and cut in the next.
    centres, reach = (left + right) / 2, np.abs(right - left) / 2
    reach = np.maximum(reach, 0.6 * centrelines.heights)
    same = np.abs(centres[a] - centres[b]) < np.minimum(reach[a], reach[b])
    starts, ends = matches["start"], matches["end"]
    at_once = np.minimum(ends[a], ends[b]) - np.maximum(starts[a], starts[b]) > 2 * TOUCHING
    # A scoreboard is cut into lines differently from time to time. Earlier stores have no kinds.
    goes_on = np.isin(matches["kind"], [KINDS.index(None), KINDS.index("clock")])
    same &= at_once | goes_on[a] | goes_on[b]
    if len(pairs := np.flatnonzero(same & ~at_once)):
        same[pairs] = go_on_as_one(table, matches, a[pairs], b[pairs])
    return same


def _components(count: int, a: Numbers, b: Numbers) -> Numbers:
    """The lowest node that each is connected with."""
    lowest = np.arange(count)
    while (lowest[a] != lowest[b]).any():
        roots = np.minimum(lowest[a], lowest[b]), np.maximum(lowest[a], lowest[b])
        np.minimum.at(lowest, roots[1], roots[0])
        while (lowest != lowest[lowest]).any():
            lowest = lowest[lowest]
    return lowest
