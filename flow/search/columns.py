"""The evidence of many lines, laid end to end for the compiled rankers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.lines import TOP_K, Evidence


class Columns(NamedTuple):
    """The fields of `Evidence`, concatenated. Line n is columns offsets[n] to offsets[n + 1]."""

    offsets: NDArray[np.int64]
    classes: NDArray[np.uint32]
    costs: NDArray[np.uint8]
    blank: NDArray[np.uint8]
    positions: NDArray[np.float32]


def pack(evidence: Sequence[Evidence]) -> Columns:
    """Lay some lines' evidence end to end."""
    return Columns(
        np.cumsum([0, *map(len, evidence)], dtype=np.int64),
        np.concatenate([np.empty((0, TOP_K), np.uint32), *(e.classes for e in evidence)]),
        np.concatenate([np.empty((0, TOP_K), np.uint8), *(e.costs for e in evidence)]),
        np.concatenate([np.empty(0, np.uint8), *(e.blank for e in evidence)]),
        np.concatenate([np.empty(0, np.float32), *(e.positions for e in evidence)]),
    )
