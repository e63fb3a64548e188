"""Matches that run over several lines: a phrase that wraps, stacked words, a word found in halves.

Lines that hold a piece of the term are chained in reading order. A chain's evidence is then
aligned as if it were one line, with a space at each break.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from flow.index.grams import LIMIT
from flow.index.links import links
from flow.index.moments import Moments
from flow.index.sharpen import sharpen
from flow.lines import COST_STEPS, MAX_COST, TOP_K
from flow.numeric.ragged import Columns, Numbers, offsets_of, spans
from flow.search.match.interruptions import are_interrupted
from flow.search.match.matches import MOST_LINES, Matches, joined, new_matches
from flow.search.rank.align import Alignment, align
from flow.search.rank.extent import TO_THE_END, extents
from flow.search.rank.spelling import INSIDE, INSIDE_UNSPACED, NEVER, Spelling

if TYPE_CHECKING:
    from flow.store.segment import Segment

_MOST = LIMIT / COST_STEPS  # of a chain: so the index has all its grams
_BREAK = 0.5  # so that the term in one line outranks it in two
_LINES_AT_ONCE = 8192
_CHAINS_A_LINE = 4  # a page that repeats one letter would have chains without number


def may_break(spelling: Spelling) -> bool:
    """Whether a spelling is looked for across lines."""
    if spelling.wild:
        return " " in spelling.text and not spelling.only_in
    return spelling.scale.parts and not spelling.only_in and bool(spelling.pattern.centred)


def least_cost(spelling: Spelling) -> float:
    """What the breaks alone add to the cost of any match across lines."""
    return _break_cost(spelling, 1) + spelling.mark * bool(spelling.letters.all())


def across_lines(segment: "Segment", spelling: Spelling, lines: Numbers) -> Matches:
    """The matches that are made of some of these lines, which are in rising order."""
    opening, closing = (INSIDE_UNSPACED if end else INSIDE for end in spelling.unspaced)
    starred = spelling.inside[0] == 0, spelling.inside[1] == 0
    spelling = replace(
        spelling, inside=(0 if starred[0] else opening, 0 if starred[1] else closing)
    )
    # Almost free to stop at a line's end: the longest piece still wins over a repeated word.
    loose = replace(spelling, cut=np.full(len(spelling.text), 0.5 / len(spelling.text)))
    batches = np.split(lines, range(_LINES_AT_ONCE, len(lines), _LINES_AT_ONCE))
    lines = np.concatenate([_with_a_piece(segment, spelling, loose, some) for some in batches])
    sources = segment.owners[lines]
    if not (sources[1:] == sources[:-1]).any():
        return joined([])
    table = segment.read(lines)
    columns = sharpen(table.columns)
    first, second = links(sources, table.heads, table.centrelines)
    moments = Moments.of(sources, table.heads)

    found, chains = [], np.arange(len(lines))[:, None]
    while chains.shape[1] < MOST_LINES:
        begin, stop = (np.searchsorted(first, chains[:, -1], side) for side in ("left", "right"))
        chains = np.c_[np.repeat(chains, stop - begin, axis=0), second[spans(begin, stop - begin)]]
        chains = chains[moments.low[chains].max(axis=1) < moments.high[chains].min(axis=1)]
        if not len(chains):
            break
        row = _join(columns, chains)
        full, tails = _over_all(align(spelling, row), columns, row, chains)
        done = np.flatnonzero(full.cost < _MOST)
        done = done[_need_all(spelling, columns, chains[done])]
        if len(done):
            members, ends = chains[done], np.full(len(done), TO_THE_END)
            cost = full.cost[done] + _break_cost(spelling, chains.shape[1] - 1)
            scores = spelling.scale.spelled(np.full(len(done), NEVER), cost)
            matches = new_matches(segment, lines[members[:, 0]], scores)
            matches["lines"][:, : chains.shape[1]] = lines[members]
            matches["ends"][:, 0] = extents(columns, members[:, 0], full.first[done], ends, starred)
            matches["ends"][:, 1] = extents(columns, members[:, -1], ends, tails[done], starred)
            matches["start"] = table.heads["start"][members].max(axis=1)
            matches["end"] = table.heads["end"][members].min(axis=1)
            matches["whole"] = True
            found.append(matches)

        cost = _over_all(_loosely(loose, row), columns, row, chains)[0].cost
        # Chains are rivals if they end in one line, and appear at one time.
        ends = np.c_[chains[:, -1], moments.low[chains].max(axis=1)]
        rivals = np.unique(ends, axis=0, return_inverse=True)[1].ravel()
        order = np.lexsort((cost, rivals))
        rank = np.arange(len(order)) - np.searchsorted(rivals[order], rivals[order])
        chains = chains[np.sort(order[(rank < _CHAINS_A_LINE) & (cost[order] < _MOST + 1)])]
    matches = joined(found)
    return matches[~are_interrupted(segment, matches)]


def _with_a_piece(
    segment: "Segment", spelling: Spelling, loose: Spelling, lines: Numbers
) -> Numbers:
    """Those of the lines that match a piece of the term better than the whole of it."""
    columns = sharpen(segment.evidence(lines))
    cost = _loosely(loose, columns).cost
    return lines[(cost < _MOST) & (cost < align(spelling, columns).cost)]


def _loosely(loose: Spelling, columns: Columns) -> Alignment:
    """Align a piece of a term. A `*` ends at a space, so it needs one at each end of a line."""
    if not loose.wild:
        return align(loose, columns)
    count = len(columns.offsets) - 1
    with_empty = columns._replace(offsets=np.append(columns.offsets, columns.offsets[-1]))
    empty = np.full(count, count)
    found = align(loose, _join(with_empty, np.c_[empty, np.arange(count), empty]))
    return found._replace(first=found.first - 1, last=found.last - 1)


def _break_cost(spelling: Spelling, breaks: int) -> float:
    return _BREAK * min(breaks, spelling.scale.allowance / 2)


def _join(columns: Columns, chains: Numbers) -> Columns:
    """Join the lines of each chain into one line, with spaces between them."""
    starts = np.full((len(chains), 2 * chains.shape[1] - 1), len(columns.blank))
    lengths = np.ones_like(starts)
    starts[:, ::2], lengths[:, ::2] = columns.offsets[chains], np.diff(columns.offsets)[chains]
    rows = spans(starts.ravel(), lengths.ravel())
    space = np.array([[ord(" ")] + [0] * (TOP_K - 1)], np.uint32)
    costs = np.where(space > 0, 0, MAX_COST).astype(np.uint8)
    return Columns(
        offsets_of(lengths.sum(axis=1)),
        np.concatenate([columns.classes, space]).take(rows, axis=0),
        np.concatenate([columns.costs, costs]).take(rows, axis=0),
        np.append(columns.blank, np.uint8(MAX_COST))[rows],
        np.append(columns.positions, np.float32(0))[rows],
    )


def _over_all(
    found: Alignment, columns: Columns, row: Columns, chains: Numbers
) -> tuple[Alignment, Numbers]:
    """Rule out the matches that do not reach from a chain's first line to its last.

    Also returns the column of the last line in which each match ends.
    """
    widths = np.diff(columns.offsets)
    tails = found.last - np.diff(row.offsets) + widths[chains[:, -1]]
    reaches = (found.first < widths[chains[:, 0]]) & (tails >= 0)
    return found._replace(cost=np.where(reaches, found.cost, NEVER)), tails


def _need_all(spelling: Spelling, columns: Columns, chains: Numbers) -> NDArray[np.bool_]:
    """Whether every line of each chain gives the match a letter."""
    needed = np.ones(len(chains), bool)
    if len(chains):
        missing = spelling.missing * spelling.letters
        bare = replace(spelling, missing=missing, cut=missing, mark=0.0)
        cost = align(bare, _join(columns, chains)).cost
        for n in range(chains.shape[1]):
            needed &= align(bare, _join(columns, np.delete(chains, n, axis=1))).cost > cost
    return needed
