"""Answering a whole query in one segment: terms that are visible together, and those that are not.

An answer is a row of matches, one for each wanted term. The first carries the score and the times
of the whole.
"""

from typing import TYPE_CHECKING

import numpy as np

from flow.search.inquiry import Inquiry
from flow.search.match.appearances import appearances
from flow.search.match.matches import MATCH, Matches, joined, moments_of
from flow.search.match.terms import Offer, find
from flow.search.query import Term
from flow.search.score import FOUND, together

if TYPE_CHECKING:
    from flow.store.segment import Segment

_BRIEFEST = 0.6  # seconds; less than this is the doubt about when two texts changed places


def answer(
    segment: "Segment",
    inquiry: Inquiry,
    offers: dict[Term, list[Offer]],
    exclusions: list[list[Offer]],
) -> Matches:
    """The hits among the lines on offer, as a 2-D array of matches."""
    query, scope = inquiry.query, inquiry.scope
    every = scope.every and len(query.wanted) == 1

    def seen(choice: tuple[Term, ...]) -> Matches:
        matches = joined([_matches(segment, inquiry, offers[term], every) for term in choice])
        return appearances(segment, matches, every) if len(matches) else matches

    # The longest term gives a hit its line and its frame.
    first, *rest = sorted(query.wanted, key=lambda choice: -len(choice[0].text))
    answers = seen(first)[:, None]
    for choice in rest:
        answers = _intersect(answers, seen(choice))
    if rest:
        answers["score"][:, 0] = together(answers["score"][:, 0])
    # Read in a row, the words may have lost or gained spaces, and no one of them be whole.
    if query.phrase and len(phrase := seen((query.phrase,))):
        in_a_row = np.repeat(phrase[:, None], len(query.wanted), axis=1)
        answers = _distinct(np.concatenate([answers, in_a_row], dtype=MATCH))
    for unwanted in exclusions if len(answers) else ():
        matches = find(segment, unwanted, FOUND)
        answers = _without(answers, appearances(segment, matches[matches["whole"]]))

    wholes = answers[:, 0]
    answers = answers[scope.filters.in_time(wholes) & (wholes["score"] >= scope.settings.min_score)]
    if scope.every or scope.filters.only or not answers["page"].any():
        return answers
    # A still has one hit, on its best page.
    answers = answers[np.lexsort((answers["page"][:, 0], -answers["score"][:, 0]))]
    keep = ~np.isnan(answers["start"][:, 0])
    keep[np.unique(answers["source"][:, 0], return_index=True)[1]] = True
    return answers[keep]


def _matches(segment: "Segment", inquiry: Inquiry, offers: list[Offer], every: bool) -> Matches:
    if (rank := inquiry.scope.settings.rank) == "align":
        return find(segment, offers, inquiry.floor, every)
    from flow.search.rank.thesis import spot  # its kernels are loaded only if they are asked for

    return joined([spot(segment, way.text, lines, rank) for way, lines, _ in offers if len(lines)])


def _intersect(answers: Matches, matches: Matches) -> Matches:
    a, b = moments_of(answers[:, 0]).pairs(moments_of(matches))
    both = np.concatenate([answers[a], matches[b, None]], axis=1, dtype=MATCH)
    whole, last = both[:, 0], both[:, -1]
    shortest = np.minimum(whole["end"] - whole["start"], last["end"] - last["start"])
    whole["score"] = np.minimum(whole["score"], last["score"])
    whole["start"] = np.maximum(whole["start"], last["start"])
    whole["end"] = np.minimum(whole["end"], last["end"])
    fleeting = whole["end"] - whole["start"] < np.minimum(_BRIEFEST, shortest) / 2
    return _distinct(both[~fleeting])


def _distinct(answers: Matches) -> Matches:
    """Of the answers that show at one moment, the best."""
    answers = answers[np.lexsort((*answers["lines"][:, ::-1, 0].T, -answers["score"][:, 0]))]
    moments = moments_of(answers[:, 0])
    a, b = moments.pairs(moments)
    shared = np.minimum(moments.high[a], moments.high[b]) - np.maximum(
        moments.low[a], moments.low[b]
    )
    repeats = (a < b) & (2 * shared > moments.high[b] - moments.low[b])
    return np.delete(answers, b[repeats], axis=0)


def _without(answers: Matches, seen: Matches) -> Matches:
    """What is left of the answers when the pages and times that show `seen` are taken out."""
    rows, hiding = moments_of(answers[:, 0]).pairs(moments_of(seen))
    rest, timed = [np.delete(answers, rows, axis=0)], ~np.isnan(seen["start"][hiding])
    rows, hiding = rows[timed], hiding[timed]
    order = np.lexsort((seen["start"][hiding], rows))
    touched, firsts = np.unique(rows[order], return_index=True)
    for row, times in zip(touched, np.split(seen[hiding[order]], firsts[1:]), strict=False):
        starts = np.maximum.accumulate(np.append(answers[row, 0]["start"], times["end"]))
        ends = np.append(times["start"], answers[row, 0]["end"])
        clear = ends - starts > _BRIEFEST
        stretches = np.repeat(answers[row, None], clear.sum(), axis=0)
        stretches["start"][:, 0], stretches["end"][:, 0] = starts[clear], ends[clear]
        rest.append(stretches)
    return np.concatenate(rest, dtype=MATCH)
