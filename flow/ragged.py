"""Runs of different lengths, laid end to end in one array."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Numbers = NDArray[np.int64]


class Columns(NamedTuple):
    """The fields of `Evidence`, concatenated. Line n is columns offsets[n] to offsets[n + 1]."""

    offsets: NDArray[np.int64]
    classes: NDArray[np.uint32]
    costs: NDArray[np.uint8]
    blank: NDArray[np.uint8]
    positions: NDArray[np.float32]


def offsets_of(lengths: ArrayLike) -> NDArray[np.int64]:
    """Where each of some runs starts when they are laid end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def spans(starts: NDArray[np.integer], lengths: NDArray[np.integer]) -> NDArray[np.int64]:
    """The ranges that have these starts and lengths, laid end to end."""
    offsets = offsets_of(lengths)
    return np.repeat(starts.astype(np.int64) - offsets[:-1], lengths) + np.arange(offsets[-1])
