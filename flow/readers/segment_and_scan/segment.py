"""Elagouni's segmentation-based reader: cut between the characters, then classify the pieces."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from flow.readers.segment_and_scan.borders import Borders
from flow.readers.segment_and_scan.reader import BorderReader
from flow.readers.shared.classifiers.lattice import Lattice, arcs_between
from flow.readers.shared.classifiers.strips import HEIGHT, Floats

SAFE_SCORE = 0.1
"""A border that meets no higher membership is safe: no character may span it."""
RISKY_COST = 9.0
"""A dearer border runs along a stroke, and is not worth questioning."""

_MARGIN = 3.0  # pixels of background that a window may take in beyond a safe border


def choose_cuts(borders: Borders) -> tuple[Borders, NDArray[np.bool_]]:
    """The borders that may part two characters, and which of them are safe; the rest are risky.

    They are the locally cheapest, and both sides of each clear gap.
    """
    safe = borders.scores < SAFE_SCORE
    chosen = np.zeros(len(safe), bool)
    chosen[find_peaks(-borders.costs, height=-RISKY_COST, distance=2)[0]] = True
    clear = np.pad(borders.scores < 0.5, 1)
    chosen |= clear[1:-1] & ~(clear[:-2] & clear[2:])
    chosen[[0, -1]] = True
    return borders.take(chosen), safe[chosen]


class SegmentReader(BorderReader):
    """Risky borders are kept or dropped by what the ConvNet and the trigrams make of the pieces."""

    def lattice(self, strip: Floats, borders: Borders) -> Lattice:
        cuts, safe = choose_cuts(borders)
        positions = cuts.positions
        starts, ends = arcs_between(positions, 3, 1.3 * HEIGHT)
        walls = positions[safe]
        passed = np.searchsorted(walls, positions[starts] + _MARGIN, "right")
        whole = np.searchsorted(walls, positions[ends] - _MARGIN) <= passed
        starts, ends = starts[whole], ends[whole]
        probabilities = self.classifier.classify(strip, cuts.windows(starts, ends))
        return Lattice.build(positions, starts, ends, probabilities, np.zeros_like(starts, "f"))
