"""From evidence to postings: every short run of characters that a line may show, with its cost.

Second guesses are indexed like first ones. Spaces and punctuation are stepped over. A gram may
hold the edge of a word, and may run over a line break: it is then posted on the line of its middle
character. No step here may cost more than it does in the aligner.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from flow.index import grams
from flow.index.characters import LETTER, SPACE, TWINS, UNSPACED, kinds_of
from flow.index.grams import CODE_BITS, EDGE, LIMIT, gram_keys
from flow.index.sharpen import sharpen
from flow.lines import MAX_COST, TOP_K
from flow.ragged import Columns, Numbers, offsets_of, spans

Flags = NDArray[np.bool_]

_CODE_POINT_BITS = 21


class _Letters(NamedTuple):
    """Letters that runs of columns may show, in the order of their first columns."""

    first: Numbers
    last: Numbers
    code: NDArray[np.uint32]
    cost: Numbers
    plain: Flags

    def take(self, rows: Numbers) -> Self:
        return type(self)(*(field[rows] for field in self))  # type: ignore[arg-type]


class _Pairs(NamedTuple):
    """Letters, each with one that can cheaply follow it, and the cost of the path through both."""

    a: Numbers
    b: Numbers
    cost: Numbers
    plain: Flags
    broken: Flags


def invert(columns: Columns, links: tuple[Numbers, Numbers]) -> NDArray[np.uint64]:
    """The lines' postings, sorted: ``key << 32 | line << CODE_BITS | code``.

    A line has one posting for a gram, that of its cheapest path.
    """
    pieces = [
        keys << np.uint64(32) | (lines << CODE_BITS).view(np.uint64) | grams.codes_of(costs, plain)
        for keys, lines, costs, plain in _grams(sharpen(columns), links)
    ]
    ordered = np.sort(np.concatenate(pieces))
    return ordered[np.diff(ordered >> np.uint64(CODE_BITS), prepend=~np.uint64(0)) != 0]


def _grams(
    columns: Columns, links: tuple[Numbers, Numbers]
) -> Iterator[tuple[NDArray[np.uint64], Numbers, Numbers, Flags]]:
    """For each kind of gram: the key, line, cost and plainness of every cheap path."""
    offsets = columns.offsets
    line_of = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    slots = np.flatnonzero((columns.costs < LIMIT) & (columns.classes != 0))
    column, codes = slots // TOP_K, columns.classes.ravel()[slots]
    costs, kinds = columns.costs.ravel()[slots].astype(np.int64), kinds_of(codes)
    guesses = _Letters(column, column, codes, costs, slots % TOP_K == 0)
    rows = np.flatnonzero((kinds > SPACE) & (kinds < LETTER) & (costs < grams.SIGN_LIMIT))
    yield gram_keys(codes[rows]), line_of[column[rows]], costs[rows], np.zeros(len(rows), bool)

    gap, foreign = np.full((2, len(line_of)), MAX_COST)
    for cheapest, which in ((gap, kinds < LETTER), (foreign, kinds >= UNSPACED)):
        np.minimum.at(cheapest, column[which], costs[which])
    passed = offsets_of(np.minimum(gap, columns.blank))
    letters = _letters(guesses.take(np.flatnonzero(kinds >= LETTER)), line_of, columns.blank)
    first, last, code, cost, plain = letters
    line, unspaced = line_of[first], kinds_of(code) >= UNSPACED
    to_start = passed[first] - passed[offsets[line]]
    to_end = passed[offsets[line + 1]] - passed[last + 1]
    before, after = _edge_costs(gap, passed, letters)
    if unspaced.any():  # a Latin word also ends where Chinese begins
        nearer = _edge_costs(np.minimum(gap, foreign), passed, letters)
        before, after = np.where(unspaced, (before, after), nearer)
    before, after = np.minimum(before, to_start), np.minimum(after, to_end)

    rows = np.flatnonzero(cost < grams.limits_of(code))
    yield gram_keys(code[rows]), line[rows], cost[rows], plain[rows]
    rows = np.flatnonzero((whole := before + cost + after) < LIMIT)
    yield gram_keys(EDGE, code[rows], EDGE), line[rows], whole[rows], plain[rows]

    within = _pairs(letters, line, passed, offsets_of(columns.blank))
    # A pair at the very edge of a word is found by the gram that has the edge.
    inner = (before[within.a] > 0) & (after[within.b] > 0)
    rows = np.flatnonzero(inner & (within.cost < grams.limits_of(code[within.a], code[within.b])))
    a, b = within.a[rows], within.b[rows]
    yield gram_keys(code[a], code[b]), line[a], within.cost[rows], within.plain[rows]

    across = _broken_pairs(line, cost + to_start, cost + to_end, links, len(offsets) - 1)
    order = np.argsort(np.concatenate([within.a, across.a]), kind="stable")
    a, b, paid, plain, broken = (np.concatenate(f)[order] for f in zip(within, across, strict=True))
    # Where words have no spaces, a match over a break is found by its ends wherever they are.
    rows = np.flatnonzero((total := paid + before[a] * ~(broken & unspaced[a])) < LIMIT)
    keys = gram_keys(EDGE, code[a[rows]], code[b[rows]])
    yield keys | broken[rows], line[a[rows]], total[rows], plain[rows]
    rows = np.flatnonzero((total := paid + after[b] * ~(broken & unspaced[b])) < LIMIT)
    keys = gram_keys(code[a[rows]], code[b[rows]], EDGE)
    yield keys | broken[rows], line[b[rows]], total[rows], plain[rows]

    followers = np.bincount(a, minlength=len(code))
    one = np.repeat(np.arange(len(a)), followers[b])
    two = spans(offsets_of(followers)[b], followers[b])
    rows = np.flatnonzero((total := paid[one] + (paid - cost[a])[two]) < LIMIT)
    one, two = one[rows], two[rows]
    keys = gram_keys(code[a[one]], code[b[one]], code[b[two]]) | broken[one] | broken[two]
    yield keys, line[b[one]], total[rows], plain[one] & plain[two]


def _letters(guesses: _Letters, line_of: Numbers, blank: NDArray[np.uint8]) -> _Letters:
    """The guesses, their look-alikes, and the runs in which one letter fills several columns."""
    kinds = [guesses._replace(plain=guesses.plain & (guesses.cost < blank[guesses.first]))]
    clear = guesses.take(np.flatnonzero(guesses.cost + grams.TWIN_COST < LIMIT))
    for digit, twins in TWINS.items():
        first, last, code, cost, plain = clear.take(np.flatnonzero(clear.code == ord(digit)))
        kinds += [
            _Letters(
                first, last, np.full_like(code, ord(twin)), cost + grams.TWIN_COST, plain & False
            )
            for twin in twins
        ]
    single = _joined(kinds)
    places = single.first << _CODE_POINT_BITS | single.code
    order = np.argsort(places * LIMIT + single.cost, kind="stable")
    order = order[np.diff(places[order], prepend=-1) != 0]
    single, places = single.take(order), places[order]

    runs = [single]
    while len((run := runs[-1]).cost):
        wanted = (run.last + 1) << _CODE_POINT_BITS | run.code
        step = np.searchsorted(places[:-1], wanted)
        longer = run._replace(
            last=single.last[step], cost=run.cost + single.cost[step], plain=run.plain & False
        )
        goes_on = (places[step] == wanted) & (line_of[longer.last] == line_of[run.first])
        runs.append(longer.take(np.flatnonzero(goes_on & (longer.cost < LIMIT))))
    letters = _joined(runs)
    return letters.take(np.argsort(letters.first, kind="stable"))


def _joined(kinds: list[_Letters]) -> _Letters:
    return _Letters(*map(np.concatenate, zip(*kinds, strict=True)))


def _edge_costs(gap: Numbers, passed: Numbers, letters: _Letters) -> tuple[Numbers, Numbers]:
    """The cost of the cheapest way from each letter back to a separator, and on to one.

    It may lead into another line, but is then never cheaper than stopping at this one's end.
    """
    back = np.minimum.accumulate(np.concatenate([[MAX_COST], gap - passed[1:]]))
    on = np.minimum.accumulate(np.append(gap + passed[:-1], passed[-1] + MAX_COST)[::-1])[::-1]
    return (back + passed)[letters.first], (on - passed)[letters.last + 1]


def _pairs(letters: _Letters, line: Numbers, passed: Numbers, blanks: Numbers) -> _Pairs:
    """The pairs within a line. `blanks` sums the costs of the blanks, as `passed` does of gaps."""
    first, last, code, cost, plain = letters
    apart = line * LIMIT  # puts the next line out of reach
    arrive, leave = passed[first] + apart, passed[last + 1] + apart
    begin = np.searchsorted(first, last, "right")
    counts = np.maximum(np.searchsorted(arrive, leave + LIMIT - cost) - begin, 0)
    a, b = np.repeat(np.arange(len(first)), counts), spans(begin, counts)
    rows = np.flatnonzero((cost - leave)[a] + (arrive + cost)[b] < LIMIT)
    a, b = a[rows], b[rows]
    rows = np.flatnonzero((code[a] != code[b]) | (last[a] + 1 < first[b]))  # or it is one letter
    a, b = a[rows], b[rows]
    between = arrive[b] - leave[a]

    plain = plain[a] & plain[b] & (blanks[first[b]] - blanks[last[a] + 1] == between)
    rows = np.flatnonzero(plain)
    names = (line[a[rows]] << _CODE_POINT_BITS | code[a[rows]]) << _CODE_POINT_BITS | code[b[rows]]
    _, inverse, repeats = np.unique(names, return_inverse=True, return_counts=True)
    plain[rows] = repeats[inverse] == 1
    return _Pairs(a, b, cost[a] + between + cost[b], plain, np.zeros(len(a), bool))


def _broken_pairs(
    line: Numbers, as_first: Numbers, as_last: Numbers, links: tuple[Numbers, Numbers], lines: int
) -> _Pairs:
    """The pairs of a letter that may end a line and one that may begin the next."""
    tails, heads = np.flatnonzero(as_last < LIMIT), np.flatnonzero(as_first < LIMIT)
    ending, opening = (np.bincount(line[rows], minlength=lines) for rows in (tails, heads))
    a = tails[spans(offsets_of(ending)[links[0]], ending[links[0]])]
    following = np.repeat(links[1], ending[links[0]])
    b = heads[spans(offsets_of(opening)[following], opening[following])]
    a = np.repeat(a, opening[following])
    rows = np.flatnonzero((cost := as_last[a] + as_first[b]) < LIMIT)
    return _Pairs(a[rows], b[rows], cost[rows], rows < 0, rows >= 0)
