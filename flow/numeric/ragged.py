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

    def take(self, lines: Numbers) -> "Columns":
        """The columns of some of the lines."""
        lengths = self.offsets[lines + 1] - self.offsets[lines]
        rows = spans(self.offsets[lines], lengths)
        fields: list[np.ndarray] = [field.take(rows, axis=0) for field in self[1:]]
        return Columns(offsets_of(lengths), *fields)


def offsets_of(lengths: ArrayLike) -> NDArray[np.int64]:
    """Where each of some runs starts when they are laid end to end, and where the last ends."""
    offsets = np.zeros(np.size(lengths) + 1, np.int64)
    offsets[1:] = lengths
    return offsets.cumsum(out=offsets)


def spans(starts: NDArray[np.integer], lengths: NDArray[np.integer]) -> NDArray[np.int64]:
    """The ranges that have these starts and lengths, laid end to end."""
    offsets = offsets_of(lengths)
    return (starts.astype(np.int64) - offsets[:-1]).repeat(lengths) + np.arange(offsets[-1])
