"""Where lines lie in their picture, and which is read after which."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow.numeric.ragged import Numbers, offsets_of

Points = NDArray[np.complex128]
"""x + iy, so that dividing by a direction turns the picture until that direction is rightwards."""

_HEIGHT_RATIO = 3.5  # the words of one sign differ this much
_ROW_GAP, _WORD_GAP = 1.5, 3.0  # in heights of a line


@dataclass(frozen=True, eq=False)
class Centrelines:
    """The centre lines of some lines."""

    offsets: Numbers
    """Line n has the points offsets[n] to offsets[n + 1]."""
    centres: Points
    heights: NDArray[np.float64]
    leftwards: NDArray[np.bool_]
    """Whether each is in a script that is read from right to left."""

    @classmethod
    def of(
        cls, sizes: NDArray[np.integer], corners: NDArray[np.float32], leftwards: NDArray[np.bool_]
    ) -> Self:
        """From polygons of these sizes, whose (points, 2) corners are laid end to end."""
        counts = sizes.astype(np.int64) // 2
        offsets = offsets_of(counts)
        steps = np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)
        points = corners[:, 0].astype(float) + 1j * corners[:, 1].astype(float)
        top = points[np.repeat(2 * offsets[:-1], counts) + steps]
        bottom = points[np.repeat(2 * offsets[1:] - 1, counts) - steps]
        heights = np.abs(top - bottom)[offsets[:-1] + counts // 2]
        return cls(offsets, (top + bottom) / 2, np.maximum(heights, 1), leftwards)

    def at(self, rows: Numbers, positions: np.ndarray | float) -> Points:
        """The point at a position, from 0 to 1, along each of some lines."""
        pieces = self.offsets[rows + 1] - self.offsets[rows] - 1
        piece = np.minimum(positions * pieces, pieces - 1).astype(np.int64)
        before, after = (self.centres[self.offsets[rows] + piece + step] for step in (0, 1))
        return before + (after - before) * (positions * pieces - piece)

    @cached_property
    def knots(self) -> Points:
        """(3, lines) the beginning, the middle and the end of each."""
        rows = np.arange(len(self.heights))
        return np.array([self.at(rows, position) for position in (0.0, 0.5, 1.0)])

    @cached_property
    def reach(self) -> NDArray[np.float64]:
        """Each line's radius around its middle. Two lines follow only if their circles overlap."""
        radius = np.abs(self.knots - self.knots[1]).max(axis=0)
        return np.asarray(radius + (_WORD_GAP + 1) * self.heights)

    def follows(self, first: Numbers, second: Numbers) -> NDArray[np.bool_]:
        """Whether each second line goes on from the first: further along its row, or below it."""
        knots, reach = self.knots, self.reach
        near = np.abs(knots[1][first] - knots[1][second]) < reach[first] + reach[second]
        leftwards = self.leftwards[first].astype(int) + self.leftwards[second]
        linked = np.zeros(len(first), bool)
        for way, likely in ((knots, leftwards < 2), (self._mirrored, leftwards > 0)):
            if len(pairs := np.flatnonzero(near & likely)):
                linked[pairs] |= self._goes_on(way, first[pairs], second[pairs])
        return linked

    @cached_property
    def _mirrored(self) -> Points:
        """The knots in a mirror, where lines that are read leftwards follow as others do."""
        return -self.knots[::-1].conj()

    def _goes_on(self, knots: Points, first: Numbers, second: Numbers) -> NDArray[np.bool_]:
        origin = knots[0][first]
        chord = knots[2][first] - origin
        length, turn = np.abs(chord), np.exp(-1j * np.angle(chord))
        begin, middle, end = (knots[:, second] - origin) * turn
        heights = self.heights[first], self.heights[second]
        height = (heights[0] + heights[1]) / 2
        gap = (begin.real - length) / height
        beside = (np.abs(begin.imag) < 0.6 * height) & (gap > -0.8) & (gap < _WORD_GAP)
        drop = (middle - (knots[1][first] - origin) * turn).imag / height
        below = (drop > 0.45) & (drop < 1 + _ROW_GAP)
        below &= (begin.real < length + height) & (end.real > -height)
        alike = np.maximum(*heights) < _HEIGHT_RATIO * np.minimum(*heights)
        return (beside | below) & alike & (middle.real + height > begin.real)

    def is_between(self, first: Numbers, second: Numbers, others: Numbers) -> NDArray[np.bool_]:
        """Whether each of some lines would be read after its `first` and before its `second`."""
        origin = self.at(first, 0.5)
        stride = self.at(second, 0.5) - origin
        # Where each is on the way from one to the other: along it from 0 to 1, and off it.
        way = (self.at(others, 0.5) - origin) / np.where(stride == 0, 1, stride)
        on_the_way = (np.abs(way.real - 0.5) < 0.3) & (np.abs(way.imag) < 1)
        return on_the_way & self.follows(first, others) & self.follows(others, second)
