"""Matches that run over several lines: a phrase that wraps, stacked words, a word found in halves.

Lines that hold a piece of the term are chained in reading order. A chain's evidence is then
aligned as if it were one line, with a space at each break.
"""

from typing import TYPE_CHECKING

import numpy as np

from flow.lines import MAX_COST, TOP_K
from flow.ragged import Columns, offsets_of, spans
from flow.search.match.matches import (
    MATCH,
    MOST_LINES,
    Matches,
    line_moments,
    neighbours,
    new_matches,
)
from flow.search.match.moments import Moments, Numbers
from flow.search.rank.align import Alignment, align
from flow.search.rank.sharpen import sharpen
from flow.search.rank.spelling import FOUND, Spelling, allowance, score, spell

if TYPE_CHECKING:
    from flow.store.segment import Segment

_PIECE = 4.0  # most cost of a piece; less than that of beginning inside a word
_BREAK = 0.5  # so that the term in one line outranks it in two
_ANCHOR_SHARE = 8  # the neighbours of one candidate in this many are looked at
_WORD_CANDIDATES = 300  # further down the list, the pieces of a word are stray letters
_CHAINS_A_PIECE = 4  # a page that repeats one letter would have chains without number


def across_lines(
    segment: "Segment", term: str, lines: Numbers, columns: Columns, found: Alignment
) -> Matches:
    """The matches with a piece in one of these aligned candidates, which come best first."""
    spelling = spell(term)
    # Almost free to stop at a line's end: the longest piece still wins over a repeated word.
    loose = spelling._replace(cut=np.full(len(term), 0.5 / len(term)))
    is_phrase = " " in term or spelling.unspaced.any()
    first = len(lines) if is_phrase else _WORD_CANDIDATES
    columns = columns._replace(offsets=columns.offsets[: first + 1])
    pieces = lines[:first][_are_pieces(align(loose, columns), found)]
    if is_phrase and len(pieces):
        # The rest of a phrase may be one short word, which the index has no reason to offer.
        near = neighbours(segment, pieces[: max(len(lines) // _ANCHOR_SHARE, 32)])
        columns = sharpen(segment.evidence(near))
        near = near[_are_pieces(align(loose, columns), align(spelling, columns))]
        pieces = np.append(pieces, near)
    pieces = np.unique(pieces)
    sources = segment.source_of(pieces)
    pieces = pieces[np.isin(sources, sources[1:][np.diff(sources) == 0])]
    if len(pieces) < 2:
        return np.empty(0, MATCH)
    chains = _follow_chains(segment, term, spelling, loose, pieces)
    return chains[[not _is_interrupted(segment, lines[lines >= 0]) for lines in chains["lines"]]]


def _are_pieces(loose: Alignment, full: Alignment) -> np.ndarray:
    """Whether each line begins or ends with a piece of the term, or is one, but has not all."""
    return (loose.cost < _PIECE) & (loose.cost < full.cost[: len(loose.cost)])


def _follow_chains(
    segment: "Segment", term: str, spelling: Spelling, loose: Spelling, pieces: Numbers
) -> Matches:
    table = segment.read(pieces)
    columns = sharpen(table.columns)
    moments = Moments.of(segment.source_of(pieces), table.heads)
    first, second = moments.pairs(moments)
    linked = table.centrelines.follows(first, second) & (first != second)
    order = np.argsort(first[linked], kind="stable")
    first, second = first[linked][order], second[linked][order]

    found = [np.empty(0, MATCH)]
    chains = np.arange(len(pieces))[:, None]
    while len(chains) and chains.shape[1] < MOST_LINES:
        begin, stop = (np.searchsorted(first, chains[:, -1], side) for side in ("left", "right"))
        chains = np.c_[np.repeat(chains, stop - begin, axis=0), second[spans(begin, stop - begin)]]
        chains = chains[moments.low[chains].max(axis=1) < moments.high[chains].min(axis=1)]
        joined = _join(columns, chains)
        breaks = chains.shape[1] - 1

        full = align(spelling, joined)
        cost = full.cost + _BREAK * min(breaks, allowance(term) / 2)
        scores = score(term, cost, np.zeros(len(cost)))
        done = _spans_all(full, breaks) & (scores > FOUND / 4)
        matches = new_matches(
            segment,
            pieces[chains[done, 0]],
            score=scores[done],
            left=full.left[done],
            right=full.right[done] - 2 * breaks,
            whole=np.ones(done.sum()),
        )
        matches["lines"][:, : breaks + 1] = pieces[chains[done]]
        matches["start"] = table.heads["start"][chains[done]].max(axis=1)
        matches["end"] = table.heads["end"][chains[done]].min(axis=1)
        found.append(matches)

        part = align(loose, joined)
        cost = part.cost
        open_ = np.flatnonzero(_spans_all(part, breaks) & (cost < _PIECE + breaks * _BREAK))
        chains = chains[open_[np.argsort(cost[open_])[: _CHAINS_A_PIECE * len(pieces)]]]
    return np.concatenate(found, dtype=MATCH)


def _join(columns: Columns, chains: Numbers) -> Columns:
    """One line for each chain. The positions of its nth line are moved on by 2n."""
    space = len(columns.blank)
    starts = np.full((len(chains), 2 * chains.shape[1] - 1), space)
    lengths = np.ones_like(starts)
    starts[:, ::2], lengths[:, ::2] = columns.offsets[chains], np.diff(columns.offsets)[chains]
    rows = spans(starts.ravel(), lengths.ravel())
    shifts = np.repeat(np.tile(np.arange(starts.shape[1]), len(chains)), lengths.ravel())
    classes = np.array([[ord(" ")] + [0] * (TOP_K - 1)], np.uint32)
    costs = np.where(classes > 0, 0, MAX_COST).astype(np.uint8)
    return Columns(
        offsets_of(lengths.sum(axis=1)),
        np.concatenate([columns.classes, classes])[rows],
        np.concatenate([columns.costs, costs])[rows],
        np.append(columns.blank, np.uint8(MAX_COST))[rows],
        (np.append(columns.positions, 0.5)[rows] + shifts).astype(np.float32),
    )


def _spans_all(alignment: Alignment, breaks: int) -> np.ndarray:
    return (alignment.left < 1) & (alignment.right > 2 * breaks)


def _is_interrupted(segment: "Segment", chain: Numbers) -> bool:
    """Whether other clear text stands between two lines of a chain."""
    others = np.arange(chain.min() + 1, chain.max())
    heads, groups = segment.heads(others), segment.heads(chain)["group"]
    others = others[(heads["confidence"] > 0.8) & ~np.isin(heads["group"], groups)]
    if not len(others):
        return False
    others = others[line_moments(segment, others).meets(line_moments(segment, chain[:1]))]
    centrelines = segment.read(np.concatenate([chain, others])).centrelines
    rows = np.arange(len(others)) + len(chain)
    return any(centrelines.is_between(n, n + 1, rows).any() for n in range(len(chain) - 1))
