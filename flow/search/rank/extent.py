"""The stretch of a line that a match covers. Positions need not rise: some text runs leftwards."""

import numpy as np
from numpy.typing import NDArray

from flow.index.characters import LETTER, SPACE, kinds_of
from flow.index.pattern import Floats
from flow.numeric.compiled import compiled
from flow.numeric.ragged import Columns, Numbers

TO_THE_END = -1
"""In place of a column: the match goes on beyond the line."""


def extents(
    columns: Columns,
    rows: Numbers,
    first: Numbers,
    last: Numbers,
    whole_words: tuple[bool, bool] = (False, False),
) -> Floats:
    """(rows, 2) where a match from column `first` to `last` of each of some lines begins and ends.

    `whole_words` takes in the rest of the word before it, and after it.
    """
    classes = np.where(columns.costs[:, 0] < columns.blank, columns.classes[:, 0], np.uint32(0))
    starts, stops = columns.offsets[rows], columns.offsets[rows + 1]
    return _extents(
        classes, kinds_of(classes), columns.positions, starts, stops, first, last, *whole_words
    )


@compiled
def _extents(
    read: NDArray[np.uint32],
    kinds: NDArray[np.uint8],
    positions: NDArray[np.float32],
    starts: Numbers,
    stops: Numbers,
    firsts: Numbers,
    lasts: Numbers,
    back: bool,
    on: bool,
) -> Floats:
    out = np.empty((len(starts), 2))
    for n in range(len(starts)):
        start, stop = starts[n], stops[n]
        first = start + max(firsts[n], 0)
        last = stop - 1 if lasts[n] == TO_THE_END else start + lasts[n]
        low, high = np.inf, -np.inf
        for t in range(first, min(last + 1, stop)):
            if read[t] or t - start == firsts[n] or t - start == lasts[n]:
                low, high = min(low, positions[t]), max(high, positions[t])
        while first > start and (
            kinds[first - 1] >= LETTER or not read[first - 1]
            if back
            else read[first - 1] == read[first] > 0
        ):
            first -= 1
            if back and read[first]:
                low, high = min(low, positions[first]), max(high, positions[first])
        while last + 1 < stop and (
            kinds[last + 1] >= LETTER or not read[last + 1]
            if on
            else read[last + 1] == read[last] > 0
        ):
            last += 1
            if on and read[last]:
                low, high = min(low, positions[last]), max(high, positions[last])

        # A character ends on the way to its neighbour, or with the line.
        out[n, 0], out[n, 1], before, after = 0.0, 1.0, -np.inf, np.inf
        for t in range(start, stop):
            if read[t] and not first <= t <= last and low <= high:
                share = 0.9 if kinds[t] == SPACE else 0.5
                if before < positions[t] < low:
                    before, out[n, 0] = positions[t], low + share * (positions[t] - low)
                if high < positions[t] < after:
                    after, out[n, 1] = positions[t], high + share * (positions[t] - high)
    return out
