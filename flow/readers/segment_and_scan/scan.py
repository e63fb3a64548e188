"""Elagouni's segmentation-free reader: windows of all widths slide along the text."""

import numpy as np

from flow.readers.segment_and_scan.borders import Borders
from flow.readers.segment_and_scan.reader import BorderReader
from flow.readers.shared.classifiers.lattice import Lattice, arcs_between
from flow.readers.shared.classifiers.strips import GARBAGE, HEIGHT, Floats

STEP = 3
"""Pixels from one border to the next."""
GARBAGE_LIMIT = 0.995
"""A window that is more surely garbage gets no arc."""
BORDER_WEIGHT = 0.2
"""What an arc pays for each of its borders that crosses text."""


def regular_borders(borders: Borders) -> Borders:
    """The cheapest border within each step, and the strip's two ends."""
    width = len(borders.costs)
    steps = np.pad(borders.costs, (0, -width % STEP), constant_values=np.inf).reshape(-1, STEP)
    cheapest = steps.argmin(axis=1) + np.arange(0, width, STEP)
    return borders.take(np.union1d(cheapest, [0, width - 1]))


class ScanReader(BorderReader):
    """Windows bend round the strokes; garbage is rejected, and Viterbi chooses among the rest."""

    def lattice(self, strip: Floats, borders: Borders) -> Lattice:
        borders = regular_borders(borders)
        starts, ends = arcs_between(borders.positions, HEIGHT / 8, 1.15 * HEIGHT)
        probabilities = self.classifier.classify(strip, borders.windows(starts, ends))
        valid = probabilities[:, GARBAGE] < GARBAGE_LIMIT
        starts, ends = starts[valid], ends[valid]
        crossing = -BORDER_WEIGHT * (borders.scores[starts] + borders.scores[ends])
        return Lattice.build(borders.positions, starts, ends, probabilities[valid], crossing)
