"""From all the matches of a term to one for each page of a still and each appearance in video."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.alphabet import fold
from flow.search.match.matches import Matches, best_first, moments_of
from flow.search.match.moments import Numbers
from flow.search.rank.spelling import FOUND

if TYPE_CHECKING:
    from flow.store.segment import Segment

_TOUCHING = 0.3  # seconds
_UNSURE = 0.9  # a reading with less confidence may differ from the next by flicker alone
_ALONE, _DOUBT, _SMALL = 0.15, 0.1, 0.08  # the most of a score that each can take
_READABLE = 30  # pixels


def appearances(segment: "Segment", matches: Matches) -> tuple[Matches, NDArray[np.float64]]:
    """The best match of each appearance, with the times of all its matches; and how many times
    other text there matches about as well.
    """
    matches = best_first(matches)
    leader = np.arange(len(matches))
    in_video = ~np.isnan(matches["start"])
    stills = leader[~in_video]
    _, firsts, pages = np.unique(moments_of(matches[stills]).low, True, True)
    leader[stills] = stills[firsts][pages]
    if in_video.any():
        leader[in_video] = np.flatnonzero(in_video)[_video_leaders(segment, matches[in_video])]
        # A weak match may be some other word in the same place, so it lends no time to a good one.
        timed = in_video & (_is_found(matches) == _is_found(matches)[leader])
        for name, outermost in (("start", np.minimum), ("end", np.maximum)):
            times = matches[name].copy()
            outermost.at(times, leader[timed], matches[name][timed])
            matches[name] = times
    scores, groups = matches["score"], matches["group"]
    echoes = np.maximum(2 * scores / scores[leader] - 1, 0) * (groups != groups[leader])
    leads = leader == np.arange(len(matches))
    return matches[leads], np.bincount(leader, echoes, len(leader))[leads]


def weigh(segment: "Segment", matches: Matches, echoes: NDArray[np.float64]) -> Matches:
    """Among matches that are spelled as well, prefer repeated, confident and large text.

    The nearer a score is to FOUND, the less it is moved: this orders matches, and loses none.
    """
    heights = segment.read(matches["lines"][:, 0]).centrelines.heights
    loss = _ALONE / (1 + echoes) + _DOUBT * (1 - np.clip(matches["confidence"], 0, 1))
    loss += _SMALL / (1 + heights / _READABLE)
    scores = matches["score"] * (1 - loss * np.abs(matches["score"] / FOUND - 1))
    # Bend the upper half back up, in the same order, so that one clear reading scores about 0.9.
    matches["score"] = np.where(scores > FOUND, 1 - (1 - scores) ** 2 / (1 - FOUND), scores)
    return matches


def _is_found(matches: Matches) -> NDArray[np.bool_]:
    return matches["score"] >= FOUND


def _video_leaders(segment: "Segment", matches: Matches) -> Numbers:
    """For each match, which come best first, the first that is the same appearance."""
    moments = moments_of(matches).reaching(_TOUCHING)
    better, worse = moments.pairs(moments)
    better, worse = better[better < worse], worse[better < worse]
    same = matches["group"][better] == matches["group"][worse]
    if not same.all():
        same[~same] = _go_on(segment, matches, better[~same], worse[~same])
    better, worse = better[same], worse[same]
    # Weak matches join the good one that they touch, but never bridge two.
    alike = _is_found(matches)[better] == _is_found(matches)[worse]
    leader = _components(len(matches), better[alike], worse[alike])
    np.minimum.at(leader, worse[~alike], leader[better[~alike]])
    return leader[leader]


def _go_on(segment: "Segment", matches: Matches, a: Numbers, b: Numbers) -> NDArray[np.bool_]:
    """Whether pairs of matches from different groups are in one place, and of one caption."""
    rows, inverse = np.unique([a, b], return_inverse=True)
    a, b = inverse.reshape(2, -1)
    matches = matches[rows]
    table = segment.read(matches["lines"][:, 0])
    centrelines = table.centrelines
    right = np.where(matches["lines"][:, 1] < 0, matches["right"], 1)
    centres = centrelines.at(np.arange(len(rows)), (matches["left"] + right) / 2)
    same = np.abs(centres[a] - centres[b]) < 0.6 * np.minimum(
        centrelines.heights[a], centrelines.heights[b]
    )
    starts, ends = matches["start"], matches["end"]
    at_once = np.minimum(ends[a], ends[b]) - np.maximum(starts[a], starts[b]) > 2 * _TOUCHING
    unsure = np.minimum(matches["confidence"][a], matches["confidence"][b]) < _UNSURE
    for pair in np.flatnonzero(same & ~at_once & ~unsure):
        lines = table.take(np.array([a[pair], b[pair]])).lines()
        same[pair] = len({"".join(filter(str.isalnum, fold(line.text))) for line in lines}) == 1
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
