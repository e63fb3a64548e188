"""Gaps that are no word breaks: those between widely spaced letters, or in a form's row of boxes.

A recogniser puts spaces into some of them, or all. Each would count against a match.
"""

import numpy as np
from numpy.typing import NDArray

from flow.index.characters import LETTER, kinds_of
from flow.lines import TOP_K
from flow.numeric.compiled import compiled
from flow.numeric.ragged import Columns, Numbers

Bytes = NDArray[np.uint8]

_RUN = 4  # gaps in a row that must be alike
_ALIKE = 1.27  # the most that the longest of their strides may be, over the shortest
_GAPS = tuple(map(ord, " |[]"))  # a space, and the sides of a box


def passing_even_gaps(columns: Columns) -> Bytes:
    """The costs of the blanks, where a space in an even gap serves for one too.

    The index steps over every space at that space's own cost, so it stays under the aligner.
    """
    offsets, classes, costs, blank, positions = columns
    return _passing(offsets, classes, kinds_of(classes[:, 0].copy()), costs, blank, positions)


@compiled
def _passing(
    offsets: Numbers,
    classes: NDArray[np.uint32],
    kinds: Bytes,
    costs: Bytes,
    blank: Bytes,
    positions: NDArray[np.float32],
) -> Bytes:
    passing = blank.copy()
    # The column of each letter of a line, the stride to it, and whether a space comes before it.
    letters, strides = np.empty(len(blank) + 1, np.int64), np.empty(len(blank) + 1)
    spaced = np.empty(len(blank) + 1, np.bool_)
    for line in range(len(offsets) - 1):
        count, last, after_space, after_mark = 0, 0, True, False
        for t in range(offsets[line], offsets[line + 1]):
            code = classes[t, 0] if costs[t, 0] < blank[t] else 0
            if code and code != last and kinds[t] >= LETTER:
                stride = abs(positions[t] - positions[letters[count - 1]]) if count else 0.0
                letters[count], strides[count] = t, 0.0 if after_mark else stride
                spaced[count], count = after_space and not after_mark, count + 1
                after_space = after_mark = False
            elif code and code != last:
                after_space |= _is_gap(code)
                after_mark |= not _is_gap(code)
            last = code
        spaced[count] = True
        for n in range(1, count):
            if strides[n] and _is_even(strides, spaced, count, n):
                for t in range(letters[n - 1] + 1, letters[n]):
                    for k in range(TOP_K):
                        if _is_gap(classes[t, k]):
                            passing[t] = min(passing[t], costs[t, k])
    return passing


@compiled
def _is_gap(code: int) -> bool:
    return np.int64(code) in _GAPS


@compiled
def _is_even(strides: NDArray[np.float64], spaced: NDArray[np.bool_], count: int, n: int) -> bool:
    """Whether the gap before letter n is among three lone letters, or among like strides."""
    is_lone = spaced[n - 1] and spaced[n] and spaced[n + 1]
    if is_lone and ((n > 1 and spaced[n - 2]) or (n + 1 < count and spaced[n + 2])):
        return True
    run = min(_RUN, count - 1)
    for first in range(max(n + 1 - run, 1), min(n, count - run) + 1 if run >= _RUN - 1 else 0):
        shortest, longest = strides[first], strides[first]
        for m in range(first + 1, first + run):
            shortest, longest = min(shortest, strides[m]), max(longest, strides[m])
        if longest <= _ALIKE * shortest:
            return True
    return False
