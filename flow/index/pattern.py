"""A term as the index sees it, and the grams by which it is looked up."""

from collections.abc import Callable, Iterator
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.index.grams import EDGE, LIMIT, SIGN_LIMIT, gram_keys, limits_of
from flow.lines import COST_STEPS

Floats = NDArray[np.float64]
Scorer = Callable[[Floats, Floats], Floats]
"""From the cost of a match's characters, and from that with its ends, to its score. Less never
scores lower."""

Letter = dict[int, int]
"""The code points that may stand for a letter, its own first, and the stored cost that each adds.
It is empty for a wildcard."""

OPENS, CLOSES = 1, 2


class Window(NamedTuple):
    """A stretch of a term's letters, which a path can spell only through one of some grams."""

    start: int
    stop: int
    edges: int
    """Whether it takes in the place where the word OPENS, or CLOSES."""
    absent: int
    """The least stored cost of the stretch in a line that has none of the grams."""
    grams: tuple[tuple[int, int], ...]
    """The key of each, and the stored cost that it adds."""


class Pattern(NamedTuple):
    """What the index needs to know to put a floor under the cost of a term."""

    windows: list[Window]
    """In the order of their stops."""
    centred: list[Window]
    """The window of three around each letter; none for a single letter, or with a wildcard."""
    inside: tuple[float, float]
    """The cost of beginning, and of ending, inside a word."""
    most: int
    """The stored cost of a change that can spoil any window, if the term allows one."""

    @classmethod
    def of(
        cls, letters: list[Letter], signs: list[int], inside: tuple[float, float], edit: float
    ) -> "Pattern":
        """`signs` are marks that a match must have, and `edit` is what a wrong letter costs."""
        count, word = len(letters), [{EDGE: 0}, *letters, {EDGE: 0}]
        stretches = [
            (
                max(n - 1, 0),
                min(n + 2, count),
                OPENS * (n == 0) + CLOSES * (n == count - 1),
                LIMIT,
                word[n : n + 3],
            )
            for n in range(count)
            if all(word[n : n + 3])
        ]
        triples = len(stretches)
        for start, run in _short_runs(letters):
            limits = (limits_of(*np.array(codes, np.uint32)[:, None])[0] for codes in product(*run))
            stretches.append((start, start + len(run), 0, int(min(limits)), run))
        stretches += [(0, max(count, 1), 0, SIGN_LIMIT, [{sign: 0}]) for sign in signs]

        ways = [_ways(stretch[-1], stretch[-2]) for stretch in stretches]
        codes = np.array([way[0] for each in ways for way in each], np.uint32).reshape(-1, 3)
        keys = iter(gram_keys(*codes.T).tolist())
        windows = [
            Window(*stretch[:-1], tuple((next(keys), extra) for _, extra in each))
            for stretch, each in zip(stretches, ways, strict=True)
        ]
        centred = windows[:count] if 1 < count == triples else []
        most = int(min(edit * COST_STEPS, LIMIT))
        return cls(sorted(windows, key=lambda window: window.stop), centred, inside, most)

    @property
    def keys(self) -> list[int]:
        """Of every gram that a search may look up."""
        whole = [key for window in self.windows for key, _ in window.grams]
        crossing = self.centred or self.inner
        return whole + [key + 1 for window in crossing for key, _ in window.grams]

    @property
    def inner(self) -> list[Window]:
        """The windows of three letters."""
        return [w for w in self.windows if w.stop - w.start == 3 and w.absent == LIMIT]


def _short_runs(letters: list[Letter]) -> Iterator[tuple[int, list[Letter]]]:
    """The runs of only one or two known letters, each with the index at which it starts."""
    start = 0
    for known, members in groupby(letters, bool):
        if len(run := list(members)) < 3 and known:
            yield start, run
        start += len(run)


def _ways(letters: list[Letter], limit: int) -> list[tuple[tuple[int, ...], int]]:
    """Each way to spell some letters that costs less than the limit, as three code points."""
    if len(letters) == 2:
        ends = ([*letters, {0: 0}], [{EDGE: 0}, *letters], [*letters, {EDGE: 0}])
        return [way for each in ends for way in _ways(each, limit)]
    ways = (tuple(zip(*way, strict=True)) for way in product(*(each.items() for each in letters)))
    return [((*codes, 0, 0)[:3], sum(extras)) for codes, extras in ways if sum(extras) < limit]
