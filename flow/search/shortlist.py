"""The first stage of a search: from a segment's index, the sources that may hold a hit.

Each comes with a score that none of its hits can beat, and with the lines to look at.
"""

from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.index.candidates import (
    AT_ONCE,
    Candidates,
    Lines,
    bounded,
    listed,
    proven,
    shared_grams,
    union,
)
from flow.index.grams import LIMIT
from flow.index.pattern import Floats, Pattern
from flow.index.pieces import pieces, sources_with_grams
from flow.index.traits import PAGED, TIMED
from flow.lines import COST_STEPS
from flow.numeric.ragged import Numbers
from flow.search.inquiry import Inquiry
from flow.search.match.breaks import least_cost, may_break
from flow.search.match.terms import Offer
from flow.search.query import Term
from flow.search.rank.spelling import NEVER, Spelling
from flow.search.score import FOUND, together, weighed

if TYPE_CHECKING:
    from flow.store.segment import Segment
    from flow.store.snapshot import LiveSegment

Flags = NDArray[np.bool_]

SLACK = 1e-7
"""Added to a bound, which is summed in another order than its score."""
_NONE = np.empty(0, np.int32)


@dataclass
class Shortlist:
    """Sources in rising order."""

    sources: Numbers
    bounds: Floats
    proven: Flags
    """Whether the index alone shows that a source has exactly one hit. Only for counting."""
    offers: dict[Term, list[Offer]] = field(default_factory=dict)
    """For the terms that are wanted."""
    exclusions: list[list[Offer]] = field(default_factory=list)
    timed: dict[Term, Candidates] = field(default_factory=dict)
    """The bound of each line of a video that is on offer, if there are bounds."""
    proven_lines: Lines = field(default_factory=_NONE.copy)
    """Lines of videos that surely show a query of one term. Only for counting."""


def shortlist(live: "LiveSegment", inquiry: Inquiry) -> Shortlist:
    """Look a query up in one segment."""
    query, scope, segment = inquiry.query, inquiry.scope, live.segment
    allowed = scope.filters.sources(live)
    if not segment.info.lines or (allowed is not None and not allowed.any()):
        return Shortlist(np.empty(0, np.int64), np.empty(0), np.empty(0, bool))
    lookup, offers = _Lookup(live, inquiry), dict[Term, list[Offer]]()

    def bounds_of(terms: tuple[Term, ...], within: Flags | None) -> Floats:
        found = [lookup.offers(term, within, inquiry.floor, scope.settings.rank) for term in terms]
        offers.update((term, each[0]) for term, each in zip(terms, found, strict=True))
        return reduce(np.maximum, (each[1] for each in found))

    # The rarest choice leads, and the others are sought only in its sources.
    first, *rest = sorted(query.wanted, key=lookup.rarity) if query.wanted[1:] else query.wanted
    bounds = bounds_of(first, allowed)
    for choice in rest:
        bounds = np.minimum(bounds, bounds_of(choice, bounds > 0))
    bounds = together(bounds) if rest else bounds
    if query.phrase:
        bounds = np.maximum(bounds, bounds_of((query.phrase,), allowed))
    passing = (bounds > 0) & (bounds + SLACK >= scope.settings.min_score)
    sources = np.flatnonzero(passing)

    is_simple = scope.settings.rank == "align" and scope.settings.min_score <= FOUND
    is_simple &= not (query.unwanted or scope.every or scope.exhaustive or scope.filters.only)
    sure = np.full(len(passing), scope.counted and is_simple and not scope.filters.is_timed)
    in_video = _NONE
    for choice in query.wanted if sure.any() else ():
        lines = lookup.proof([offer for term in choice for offer in offers[term]], sure & passing)
        flags = segment.traits_of(lines)["flags"]
        in_video = _NONE if rest else lines[flags & TIMED > 0]
        # Several terms must be on one page.
        sure &= _sources_of(segment, lines[flags & (TIMED | PAGED * bool(rest)) == 0])
    timed = dict(lookup.timed)
    # What is excluded does not hang on the threshold or the ranker that the hits are chosen by.
    exclusions = [lookup.offers(term, passing, FOUND, "align")[0] for term in query.unwanted]
    bounds = bounds[sources] + SLACK
    return Shortlist(sources, bounds, sure[sources], offers, exclusions, timed, in_video)


def _sources_of(segment: "Segment", lines: Lines) -> Flags:
    return np.bincount(segment.owners[lines], minlength=segment.info.sources) > 0


class _Lookup:
    """One query's lists in one segment."""

    def __init__(self, live: "LiveSegment", inquiry: Inquiry) -> None:
        self._segment, self._inquiry = live.segment, inquiry
        patterns = [each.pattern for ways in inquiry.spellings.values() for each in ways]
        self._lists = live.segment.postings.lists([key for each in patterns for key in each.keys])
        self.timed: dict[Term, Candidates] = {}

    def rarity(self, choice: tuple[Term, ...]) -> int:
        """About how many lines the index has for a choice of terms."""
        patterns = [each.pattern for term in choice for each in self._inquiry.spellings[term]]
        sizes = ([self._lists.size(w.grams[0][0]) for w in each.windows] for each in patterns)
        return sum(min(each, default=self._segment.info.lines) for each in sizes)

    def offers(
        self, term: Term, within: Flags | None, floor: float, rank: str
    ) -> tuple[list[Offer], Floats]:
        """The lines in which a term may score `floor`, and the most that each source can score.

        Only the sources `within` are considered. The bound of one that has no such line is 0.
        """
        segment, spellings = self._segment, self._inquiry.spellings[term]
        bounds, offers, found = np.zeros(segment.info.sources), [], []
        if self._inquiry.scope.exhaustive or rank != "align":
            for spelling in spellings if rank == "align" else spellings[:1]:
                is_all = self._inquiry.scope.exhaustive or self._inquiry.is_small
                lines = self._kept(None if is_all else self._resembling(spelling.pattern), within)
                offers.append(Offer(spelling, lines, lines if may_break(spelling) else _NONE))
                bounds[segment.owners[lines]] = 1
            return offers, bounds
        for spelling in spellings if within is None or within.any() else ():
            whole = self._whole(spelling, within, floor)
            broken = self._broken(spelling, within, floor)
            offers.append(Offer(spelling, whole.lines, broken.lines))
            found += [each for each in (whole, broken) if len(each.lines)]
        timed = [Candidates(_NONE, np.empty(0))]
        if found:
            lines, scores = (np.concatenate(column) for column in zip(*found, strict=True))
            order = np.argsort(lines, kind="stable") if found[1:] else slice(None)
            lines, scores = lines[order], scores[order]
            firsts = segment.first_lines[segment.owners[lines[::AT_ONCE]]].astype(np.int32)
            for start, stop in pairwise([*lines.searchsorted(firsts).tolist(), len(lines)]):
                some = lines[start:stop].astype(np.int64)
                owners, traits = segment.owners.take(some), segment.traits_of(some)
                weights = weighed(scores[start:stop], some, owners, traits)
                np.maximum.at(bounds, owners, weights)
                rows = np.flatnonzero(traits["flags"] & TIMED)
                timed.append(Candidates(lines[start:stop][rows], weights[rows]))
        self.timed[term] = Candidates(*map(np.concatenate, zip(*timed, strict=True)))
        return offers, bounds

    def proof(self, offers: list[Offer], within: Flags) -> Lines:
        """The lines of some sources that surely show one of these spellings."""
        sure = []
        for spelling, lines, _ in offers:
            if spelling.is_plain:
                lines = self._kept(lines, within)
                scores = proven(self._lists, spelling.pattern, spelling.scale.spelled, lines)
                sure.append(lines[scores > FOUND + SLACK])
        return union(sure)

    def _whole(self, spelling: Spelling, within: Flags | None, floor: float) -> Candidates:
        pattern, score = spelling.pattern, spelling.scale.spelled
        is_exact = floor >= FOUND or self._inquiry.is_small
        lines = listed(self._lists, pattern, score, (floor if is_exact else FOUND) - SLACK)
        alike = _NONE if is_exact else self._resembling(pattern)
        lines = self._kept(lines if lines is None else union([lines, alike]), within)
        bounds = bounded(self._lists, pattern, score, lines).bounds
        keep = bounds + SLACK >= floor
        if not is_exact:
            keep &= (bounds + SLACK >= FOUND) | np.isin(lines, alike)
        rows = np.flatnonzero(keep)
        return Candidates(lines.take(rows), bounds.take(rows))

    def _broken(self, spelling: Spelling, within: Flags | None, floor: float) -> Candidates:
        costs = least_cost(spelling) + np.arange(LIMIT) / COST_STEPS
        scores = spelling.scale.spelled(np.full(LIMIT, NEVER), costs)
        most = int(np.count_nonzero(scores + SLACK >= floor)) - 1
        if most < 0 or not may_break(spelling):
            return Candidates(_NONE, np.empty(0))
        lookup = self._lists, spelling.pattern, self._segment.owners
        if spelling.wild:
            lines = self._kept(self._kept(None, sources_with_grams(*lookup)), within)
        else:
            lines = self._kept(pieces(*lookup, most), within)
        return Candidates(lines, np.full(len(lines), scores[0]))

    def _resembling(self, pattern: Pattern) -> Lines:
        """The lines with half of a term's grams, or with all that one wrong letter would leave."""
        count = len(pattern.windows)
        shared = shared_grams(self._lists, pattern, self._segment.info.lines)
        return np.flatnonzero(shared >= max(min(count - 3, (count + 1) // 2), 1)).astype(np.int32)

    def _kept(self, lines: Lines | None, within: Flags | None) -> Lines:
        """The `lines` that pass the filters and whose source is `within`. None means all."""
        lines = np.arange(self._segment.info.lines, dtype=np.int32) if lines is None else lines
        lines = lines if within is None else lines[within.take(self._segment.owners.take(lines))]
        if (wanted := self._inquiry.scope.filters.within).is_set and len(lines):
            return lines[wanted.passes(self._segment.places_of(lines))]
        return lines
