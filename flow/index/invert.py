"""From evidence to postings: every short run of characters that a line may show, with its cost.

Second guesses are indexed like first ones. Spaces and punctuation are stepped over. A gram may
hold the edge of a word, and may run over a line break: it is then posted on the line of its middle
character. No step here may cost more than it does in the aligner.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from flow.index import grams
from flow.index.characters import LETTER, SPACE, TWINS, UNSPACED, kinds_of
from flow.index.grams import CODE_BITS, EDGE, LIMIT, gram_keys
from flow.index.sharpen import sharpen
from flow.lines import MAX_COST, TOP_K
from flow.numeric.ragged import Columns, Numbers, offsets_of, spans

Flags = NDArray[np.bool_]
Ends = NDArray[np.int64]
"""(3, letters) the line, the code point and the cost of letters at a break, by rising line."""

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


class _Paths(NamedTuple):
    """What some lines' columns may show, and what it costs to pass over them."""

    line_of: Numbers
    """The line of each column."""
    marks: _Letters
    letters: _Letters
    gap: Numbers
    """The cost of each column's cheapest separator."""
    foreign: Numbers
    """The same for a letter of a script without spaces."""
    passed: Numbers
    """The cost of passing over all the columns before each."""
    to_start: Numbers
    """The cost of there being no letter before each of `letters` in its line."""
    to_end: Numbers


class _Pairs(NamedTuple):
    """Letters, each with a character that can cheaply stand next to it on one side."""

    letter: Numbers
    code: NDArray[np.uint32]
    cost: Numbers
    """Of the path through both."""
    plain: Flags
    broken: Flags


def invert(
    columns: Columns, links: tuple[Numbers, Numbers], others: Iterable[Columns] = ()
) -> NDArray[np.uint64]:
    """The lines' postings, sorted: ``key << 32 | line << CODE_BITS | code``.

    A line has one posting for a gram, that of its cheapest path. Links may also name the lines of
    `others`, which are numbered on from these and get no postings.
    """
    pieces = [
        keys << np.uint64(32) | (lines << CODE_BITS).view(np.uint64) | grams.codes_of(costs, plain)
        for keys, lines, costs, plain in _grams(sharpen(columns), links, others)
    ]
    ordered = np.sort(np.concatenate(pieces))
    return ordered[np.diff(ordered >> np.uint64(CODE_BITS), prepend=~np.uint64(0)) != 0]


def _paths(columns: Columns) -> _Paths:
    offsets = columns.offsets
    line_of = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    slots = np.flatnonzero((columns.costs < LIMIT) & (columns.classes != 0))
    column, codes = slots // TOP_K, columns.classes.ravel()[slots]
    costs, kinds = columns.costs.ravel()[slots].astype(np.int64), kinds_of(codes)
    guesses = _Letters(column, column, codes, costs, slots % TOP_K == 0)
    marks = guesses.take(np.flatnonzero((kinds > SPACE) & (kinds < LETTER)))

    gap, foreign = np.full((2, len(line_of)), MAX_COST)
    for cheapest, which in ((gap, kinds < LETTER), (foreign, kinds >= UNSPACED)):
        np.minimum.at(cheapest, column[which], costs[which])
    passed = offsets_of(np.minimum(gap, columns.blank))
    letters = _letters(guesses.take(np.flatnonzero(kinds >= LETTER)), line_of, columns.blank)
    line = line_of[letters.first]
    to_start = passed[letters.first] - passed[offsets[line]]
    to_end = passed[offsets[line + 1]] - passed[letters.last + 1]
    return _Paths(line_of, marks, letters, gap, foreign, passed, to_start, to_end)


def _grams(
    columns: Columns, links: tuple[Numbers, Numbers], others: Iterable[Columns]
) -> Iterator[tuple[NDArray[np.uint64], Numbers, Numbers, Flags]]:
    """For each kind of gram: the key, line, cost and plainness of every cheap path."""
    line_of, marks, letters, gap, foreign, passed, to_start, to_end = paths = _paths(columns)
    marks = marks.take(np.flatnonzero(marks.cost < grams.SIGN_LIMIT))
    yield gram_keys(marks.code), line_of[marks.first], marks.cost, marks.plain & False

    first, _, code, cost, plain = letters
    line, unspaced = line_of[first], kinds_of(code) >= UNSPACED
    before, after = _edge_costs(gap, passed, letters)
    if unspaced.any():  # a Latin word also ends where Chinese begins
        nearer = _edge_costs(np.minimum(gap, foreign), passed, letters)
        before, after = np.where(unspaced, (before, after), nearer)
    before, after = np.minimum(before, to_start), np.minimum(after, to_end)

    rows = np.flatnonzero(cost < grams.limits_of(code))
    yield gram_keys(code[rows]), line[rows], cost[rows], plain[rows]
    rows = np.flatnonzero((whole := before + cost + after) < LIMIT)
    yield gram_keys(EDGE, code[rows], EDGE), line[rows], whole[rows], plain[rows]

    a, b, paid, plain = _pairs(letters, line, passed, offsets_of(columns.blank))
    # A pair at the very edge of a word is found by the gram that has the edge.
    inner = (before[a] > 0) & (after[b] > 0)
    rows = np.flatnonzero(inner & (paid < grams.limits_of(code[a], code[b])))
    yield gram_keys(code[a[rows]], code[b[rows]]), line[a[rows]], paid[rows], plain[rows]

    opening, closing = _ends(paths, len(columns.offsets) - 1, others)
    on = _with_breaks((a, code[b], paid, plain), line, cost + to_end, _beyond(links, opening))
    back = _with_breaks(
        (b, code[a], paid, plain), line, cost + to_start, _beyond(links[::-1], closing)
    )
    # Where words have no spaces, a match over a break is found by its ends wherever they are.
    a, b = on.letter, back.letter
    rows = np.flatnonzero((total := on.cost + before[a] * ~(on.broken & unspaced[a])) < LIMIT)
    keys = gram_keys(EDGE, code[a[rows]], on.code[rows])
    yield keys | on.broken[rows], line[a[rows]], total[rows], on.plain[rows]
    rows = np.flatnonzero((total := back.cost + after[b] * ~(back.broken & unspaced[b])) < LIMIT)
    keys = gram_keys(back.code[rows], code[b[rows]], EDGE)
    yield keys | back.broken[rows], line[b[rows]], total[rows], back.plain[rows]

    one, two = _equal(b, a)
    rows = np.flatnonzero((total := back.cost[one] + (on.cost - cost[a])[two]) < LIMIT)
    one, two = one[rows], two[rows]
    keys = gram_keys(back.code[one], code[b[one]], on.code[two]) | back.broken[one] | on.broken[two]
    yield keys, line[b[one]], total[rows], back.plain[one] & on.plain[two]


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


def _pairs(
    letters: _Letters, line: Numbers, passed: Numbers, blanks: Numbers
) -> tuple[Numbers, Numbers, Numbers, Flags]:
    """The two letters, the cost and the plainness of each cheap pair within a line.

    `blanks` sums the costs of the blanks, as `passed` does of gaps.
    """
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
    return a, b, cost[a] + between + cost[b], plain


def _ends(paths: _Paths, lines: int, others: Iterable[Columns]) -> tuple[Ends, Ends]:
    """The letters that may begin a line, and those that may end one, here and in `others`."""

    def of(paths: _Paths, first_line: int) -> list[Ends]:
        first, _, code, cost, _ = paths.letters
        sides = []
        for total in (cost + paths.to_start, cost + paths.to_end):
            rows = np.flatnonzero(total < LIMIT)
            sides.append(
                np.array([paths.line_of[first[rows]] + first_line, code[rows], total[rows]])
            )
        return sides

    found = [of(paths, 0)]
    for columns in others:
        found.append(of(_paths(sharpen(columns)), lines))
        lines += len(columns.offsets) - 1
    opening, closing = (np.concatenate(side, axis=1) for side in zip(*found, strict=True))
    return opening, closing


def _beyond(links: tuple[Numbers, Numbers], ends: Ends) -> Ends:
    """For each line, the letters among the `ends` of the lines that it is linked to.

    Each comes once, at its least cost: a label may be linked to every reading of a clock.
    """
    link, end = _equal(links[1], ends[0])
    packed = np.sort((links[0][link] << _CODE_POINT_BITS | ends[1, end]) * LIMIT + ends[2, end])
    names, costs = np.divmod(packed[np.diff(packed // LIMIT, prepend=-1) != 0], LIMIT)
    return np.array([*np.divmod(names, 1 << _CODE_POINT_BITS), costs])


def _with_breaks(
    within: tuple[Numbers, NDArray[np.uint32], Numbers, Flags],
    line: Numbers,
    as_end: Numbers,
    beyond: Ends,
) -> _Pairs:
    """The pairs of letters `within` lines and those across a line break, by first letter.

    `as_end` is the cost of each letter being at that end of its line.
    """
    letters = np.flatnonzero(as_end < LIMIT)
    rows, ends = _equal(line[letters], beyond[0])
    letters, codes = letters[rows], beyond[1, ends].astype(np.uint32)
    rows = np.flatnonzero((cost := as_end[letters] + beyond[2, ends]) < LIMIT)
    across = letters[rows], codes[rows], cost[rows], rows < 0
    letter, code, cost, plain = (np.append(within[n], across[n]) for n in range(len(within)))
    order = np.argsort(letter, kind="stable")
    return _Pairs(letter[order], code[order], cost[order], plain[order], order >= len(within[0]))


def _equal(some: Numbers, rising: Numbers) -> tuple[Numbers, Numbers]:
    """All pairs of indices (i, j) at which `some[i] == rising[j]`. The values must be small."""
    counts = np.bincount(rising, minlength=some.max(initial=0) + 1)
    sizes = counts[some]
    return np.repeat(np.arange(len(some)), sizes), spans(offsets_of(counts)[some], sizes)
