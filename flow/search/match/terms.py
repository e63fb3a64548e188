"""Finding one term in one segment: candidates from the index, then a ranker."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from flow.config.search import Ranker
from flow.index.candidates import candidates, sources_with_all
from flow.ragged import spans
from flow.search.match.appearances import appearances, weigh
from flow.search.match.breaks import across_lines
from flow.search.match.matches import MATCH, Matches, line_moments, moments_of, new_matches
from flow.search.match.moments import Numbers
from flow.search.query import Query
from flow.search.rank.align import align
from flow.search.rank.sharpen import sharpen
from flow.search.rank.spelling import FOUND, INSIDE, score, spell

if TYPE_CHECKING:
    from flow.store.segment import Segment

WIDENING = 4
"""How many times more candidates are taken when the last ones still match."""

_FEW = 8  # lines in a row that cost as much to read as one candidate
# On the train sets, every source that had this score had a line of more than this weight.
_SURE_SCORE, _SURE_WEIGHT = 0.35, 0.35
_IN_A_ROW = 0.7  # more weight than one word of a phrase has alone


class Findings(NamedTuple):
    """What a search of a segment has found so far."""

    matches: Matches
    more: bool
    """Whether taking more candidates is likely to find more."""


@dataclass(frozen=True)
class Finder:
    """Finds terms in a segment."""

    segment: "Segment"
    rank: Ranker
    least: float
    """The lowest score that is of use."""
    budget: int
    """Candidates for a term; 0 aligns every line, without the index."""
    sources: NDArray[np.bool_] | None = None
    """Which sources to look in, if not all."""
    in_time: Callable[[Numbers], NDArray[np.bool_]] | None = None
    """Says which lines are visible when that is asked for, if it is not always."""
    least_weight: float = 0.0
    """The index offers only lines that weigh more."""

    def find(self, term: str) -> Findings:
        """The term's appearances among the candidates."""
        lines = self._candidates(term)
        if not len(lines):
            return Findings(np.empty(0, MATCH), False)
        if self.rank == "align":
            matches = self._aligned(term, lines)
        else:
            from flow.search.rank.thesis import spot  # its kernel is loaded only if it is asked for

            matches = spot(self.segment, term, lines, self.rank)
        last = lines[-len(lines) // WIDENING :]
        good = matches["lines"][matches["score"] >= max(self.least, FOUND / 2)]
        more = len(lines) == self.budget and bool(np.isin(good, last).any())
        matches, echoes = appearances(self.segment, matches)
        if self.rank == "align":
            hopeful = matches["score"] >= min(self.least, FOUND)
            matches = weigh(self.segment, matches[hopeful], echoes[hopeful])
        return Findings(matches[matches["score"] >= self.least], more)

    def find_with(self, term: str, others: Matches) -> Matches:
        """All the term's appearances that are visible together with one of `others`."""
        sources = np.zeros(self.segment.info.sources, bool)
        sources[others["source"]] = True
        during = moments_of(others)
        finder = replace(
            self._within(sources),
            in_time=lambda lines: line_moments(self.segment, lines).meets(during),
        )
        while (found := finder.find(term)).more:
            finder = replace(finder, budget=finder.budget * WIDENING)
        return found.matches

    def narrowed(self, query: Query) -> Self:
        """A finder for the sources that the index says have all the terms, apart or in a row."""
        if self.least < _SURE_SCORE:
            return self
        apart = sources_with_all(self.segment, query.wanted, _SURE_WEIGHT)
        return self._within(apart | sources_with_all(self.segment, [query.phrase], _IN_A_ROW))

    def _within(self, sources: NDArray[np.bool_]) -> Self:
        if self.sources is not None:
            sources = sources & self.sources
        # A few pictures' lines are stored together, and cost less to read than a term's postings.
        are_few = np.diff(self.segment.first_lines)[sources].sum() <= _FEW * self.budget
        return replace(
            self,
            budget=0 if are_few else self.budget,
            sources=sources,
            least_weight=_SURE_WEIGHT if self.least >= _SURE_SCORE else 0,
        )

    def _candidates(self, term: str) -> Numbers:
        if not self.budget:
            firsts, counts = self.segment.first_lines[:-1], np.diff(self.segment.first_lines)
            lines = spans(firsts, counts if self.sources is None else counts * self.sources)
            return lines[self._keep(lines)]
        return candidates(self.segment, term, self.budget, self._keep, self.least_weight).lines

    def _keep(self, lines: Numbers) -> NDArray[np.bool_]:
        if self.sources is None:
            keep = np.ones(len(lines), bool)
        else:
            keep = self.sources[self.segment.source_of(lines)]
        if self.in_time:
            keep[keep] = self.in_time(lines[keep])
        return keep

    def _aligned(self, term: str, lines: Numbers) -> Matches:
        columns = sharpen(self.segment.evidence(lines))
        found = align(spell(term), columns)
        scores = score(term, found.spelling, found.ends)
        # Matches a little under the threshold still bear out better ones.
        rows = np.flatnonzero((scores >= min(self.least, FOUND) / 2) & (scores > 0))
        within = new_matches(
            self.segment,
            lines[rows],
            score=scores[rows],
            left=found.left[rows],
            right=found.right[rows],
            whole=found.ends[rows] < INSIDE / 2,
        )
        across = across_lines(self.segment, term, lines, columns, found)
        return np.concatenate([within, across], dtype=MATCH)
