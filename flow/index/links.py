"""Which line may be read after which, so that a match can run from one into the other."""

import numpy as np
from numpy.typing import NDArray

from flow.centrelines import Centrelines
from flow.index.moments import Moments
from flow.ragged import Numbers, spans

NEAR = 96
"""In line numbers. Lines are stored from the top of a page down, and in order of time."""


def links(
    numbers: Numbers, sources: NDArray[np.integer], heads: NDArray[np.void], places: Centrelines
) -> tuple[Numbers, Numbers]:
    """The rows of every line and of each that goes on from it, among lines with rising numbers."""
    low = np.maximum(np.searchsorted(numbers, numbers - NEAR), np.searchsorted(sources, sources))
    high = np.searchsorted(numbers, numbers + NEAR, "right")
    high = np.minimum(high, np.searchsorted(sources, sources, "right"))
    first, second = np.repeat(np.arange(len(numbers)), high - low), spans(low, high - low)
    begin, end = Moments.of(sources, heads)
    seen = (begin[first] < end[second]) & (begin[second] < end[first]) & (first != second)
    first, second = first[seen], second[seen]
    linked = places.follows(first, second)
    return first[linked], second[linked]
