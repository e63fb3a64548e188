"""What ranking needs to know about a line besides its evidence, in two bytes."""

import numpy as np
from numpy.typing import NDArray

TRAITS = np.dtype([("faintness", "u1"), ("flags", "u1")])
"""`faintness` runs from 0, for a large line that was read with confidence, to 255."""

EARLIER = 0x1F
"""The bits of `flags` that count the lines of its group before it."""
TIMED = 0x20
"""It is in a video."""
PAGED = 0x40
"""It is not on the first page."""

_DOUBT_SHARE = 5 / 9  # of faintness; the rest is for being small
_READABLE = 30  # pixels


def traits_of(
    sources: NDArray[np.integer], heads: NDArray[np.void], heights: NDArray[np.float64]
) -> NDArray[np.void]:
    """The traits of lines that are in a segment's order."""
    doubt = 1 - np.clip(np.nan_to_num(heads["confidence"]), 0, 1)
    smallness = 1 / (1 + np.nan_to_num(heights) / _READABLE)
    timed, rows = ~np.isnan(heads["start"]), np.arange(len(heads))
    opens = timed | (rows == 0)
    for values in (sources, heads["page"], heads["group"]):
        opens[1:] |= values[1:] != values[:-1]
    earlier = np.minimum(rows - np.maximum.accumulate(rows * opens), EARLIER)
    traits = np.empty(len(heads), TRAITS)
    traits["faintness"] = np.rint(255 * (_DOUBT_SHARE * doubt + (1 - _DOUBT_SHARE) * smallness))
    traits["flags"] = earlier | TIMED * timed | PAGED * (heads["page"] > 0)
    return traits
