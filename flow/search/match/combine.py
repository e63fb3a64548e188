"""Answering a whole query in one segment: terms that are visible together, and those that are not.

An answer is a row of matches, one for each wanted term. The first carries the score and the times
of the whole.
"""

from dataclasses import replace

import numpy as np

from flow.search.match.matches import MATCH, Matches, moments_of
from flow.search.match.terms import Finder, Findings
from flow.search.query import Query
from flow.search.rank.spelling import FOUND

_SCATTERED = 0.4  # of what a score has over FOUND: the words as a phrase outrank them apart
_RESPACED = 0.8  # of the threshold: a word that is typed with a space in the wrong place
_BRIEFEST = 0.6  # seconds; less than this is the doubt about when two texts changed places


def answer(finder: Finder, query: Query) -> Findings:
    """The answers, in no order, as a 2-D array of matches."""
    if len(query.wanted) > 1:
        answers, more = _together(finder, query)
    else:
        matches, more = finder.find(query.wanted[0])
        answers = matches[:, None]
    # What is excluded does not hang on the threshold or the ranker that the hits are chosen by.
    judge = replace(finder, rank="align", least=FOUND)
    for term in query.unwanted:
        seen = judge.find_with(term, answers[:, 0])
        answers = _without(answers, seen[seen["whole"]])
    return Findings(answers, more)


def _together(finder: Finder, query: Query) -> Findings:
    # The longest term is likely the rarest. It leads, and the others are sought only beside it.
    first, *rest = sorted(query.wanted, key=len, reverse=True)
    lenient = replace(finder, least=finder.least * _RESPACED)
    leads, more = lenient.find(first)
    if more:
        lenient = lenient.narrowed(query)
        finder = replace(lenient, least=finder.least)
        leads, more = lenient.find(first)
    answers = leads[leads["score"] >= finder.least, None]
    for term in rest:
        answers = _intersect(answers, finder.find_with(term, answers[:, 0]))
    scores = answers["score"][:, 0]
    scores -= _SCATTERED * np.maximum(scores - FOUND, 0)
    # Read in a row, the words may have lost or gained spaces, and no one of them be whole.
    phrase = finder.find(query.phrase).matches if more else finder.find_with(query.phrase, leads)
    in_a_row = np.repeat(phrase[:, None], len(query.wanted), axis=1)
    return Findings(_distinct(np.concatenate([answers, in_a_row], dtype=MATCH)), more)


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
    answers = answers[np.argsort(-answers["score"][:, 0], kind="stable")]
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
    order = np.lexsort((seen["start"][hiding], rows))
    touched, firsts = np.unique(rows[order], return_index=True)
    rest = [np.delete(answers, touched, axis=0)]
    for row, times in zip(touched, np.split(seen[hiding[order]], firsts[1:]), strict=False):
        starts = np.maximum.accumulate(np.append(answers[row, 0]["start"], times["end"]))
        ends = np.append(times["start"], answers[row, 0]["end"])
        clear = ends - starts > _BRIEFEST  # never in a still, whose times are NaN
        stretches = np.repeat(answers[row, None], clear.sum(), axis=0)
        stretches["start"][:, 0], stretches["end"][:, 0] = starts[clear], ends[clear]
        rest.append(stretches)
    return np.concatenate(rest, dtype=MATCH)
