"""Lines and their evidence: what the stages make, the store keeps and a search ranks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]
"""(height, width, 3) RGB, upright and with square pixels, as a viewer shows it."""

Polygon = NDArray[np.float32]
"""(2n, 2) x, y in pixels: n points along the top edge in reading order, then n back along the
bottom. They are evenly spaced along the rectified line, so a straight line has n = 2."""

Kind = Literal["caption", "logo", "clock", "ticker", "scene"]
"""What a text in a video is. A caption is laid over the picture, and comes and goes. A logo is such
text that stays through most of the video. Scene text is part of what the camera saw."""

LINE_HEIGHT = 48
"""Pixels from the top of a rectified line to its bottom, as the recognisers read it."""

SURE = 0.9
"""The probability from which a reading, or a letter, is taken at its word."""

TOP_K = 4
"""Characters kept for each column."""

COST_STEPS = 8
"""A stored cost is round(-ln(probability) * COST_STEPS)."""

MAX_COST = 9 * COST_STEPS
"""The cost of whatever a column does not list."""


def quantise(probabilities: NDArray[np.floating]) -> NDArray[np.uint8]:
    """Turn probabilities into stored costs."""
    costs = -np.log(np.clip(probabilities, 1e-9, 1.0)) * COST_STEPS
    return np.minimum(np.rint(costs), MAX_COST).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the recogniser saw along a line, column by column, second guesses included.

    The columns are CTC columns: a character may fill several in a row, and a doubled letter has a
    blank column between its halves. A run of surely blank columns is kept as one.
    """

    classes: NDArray[np.uint32]
    """(columns, TOP_K) folded Unicode code points, likeliest first; 0 in an unused slot."""
    costs: NDArray[np.uint8]
    """(columns, TOP_K) cost of each class; MAX_COST in an unused slot."""
    blank: NDArray[np.uint8]
    """(columns,) cost of there being no new character in the column."""
    positions: NDArray[np.float32]
    """(columns,) centre of the column along the line, from 0 to 1. Columns are in the order of
    typing, so these fall along Arabic and Hebrew words."""

    def __len__(self) -> int:
        return len(self.blank)

    def __getitem__(self, columns: "slice | NDArray[np.intp] | NDArray[np.bool_]") -> "Evidence":
        return Evidence(
            self.classes[columns], self.costs[columns], self.blank[columns], self.positions[columns]
        )

    @property
    def probabilities(self) -> NDArray[np.float32]:
        """(columns, TOP_K) probability of each class; 0 in an unused slot."""
        probabilities = np.exp(self.costs.astype(np.float32) / -COST_STEPS)
        return np.where(self.classes > 0, probabilities, 0).astype(np.float32)


def end_to_end(parts: Iterable[Evidence]) -> Evidence:
    """The columns of one after those of another."""
    arrays = zip(*(vars(part).values() for part in parts), strict=True)
    return Evidence(*map(np.concatenate, arrays))


class Scroll(NamedTuple):
    """How a level line slides through a window that may be narrower than itself.

    It lies as its polygon says until `since`, moves at `speed`, and rests again from `until`.
    """

    left: float
    """The x of the window's left edge, in pixels."""
    right: float
    speed: float
    """Pixels a second along x, so usually negative."""
    since: float
    until: float


@dataclass(frozen=True, eq=False)
class Line:
    """One reading of a run of text in a source."""

    text: str
    """The likeliest reading, with case and accents. For display; never searched."""
    evidence: Evidence
    polygon: Polygon
    confidence: float
    """Mean probability of the characters of `text`."""
    group: int = 0
    """Lines of one source and page with the same group are readings of the same text."""
    alternative: bool = False
    """True for all but the best reading of some text. Searched, but not exported."""
    page: int = 0
    """Page of a still, from 0."""
    start: float | None = None
    """Seconds at which the line appears, as a player shows them; None in a still."""
    end: float | None = None
    """Seconds at which it is gone."""
    at: float | None = None
    """Seconds of the frame in which `polygon` outlines it."""
    kind: Kind | None = None
    """None in a still, and in video that version 0.2 or an earlier one read."""
    real: float | None = None
    """The probability that its group is real text; None in earlier stores, and in what was
    read from a still's pixels: those are judged when they are exported.
    """
    scroll: Scroll | None = None
    """For a ticker, whose polygon may reach far beyond the frame."""


def outline(polygon: Polygon, left: float, right: float) -> Polygon:
    """The part of a line's polygon between two positions along it, each from 0 to 1."""
    n = len(polygon) // 2
    if n == 2 and 0 <= left <= 1 and 0 <= right <= 1:  # most are, and a search outlines every hit
        blend = [
            [1 - left, left, 0, 0],
            [1 - right, right, 0, 0],
            [0, 0, right, 1 - right],
            [0, 0, left, 1 - left],
        ]
        return np.dot(blend, polygon).astype(np.float32)
    knots = np.linspace(0, 1, n)
    inner = knots[(knots > left) & (knots < right)]
    stops = np.linspace(left, right, len(inner) + 2)
    top, bottom = (
        np.stack([np.interp(stops, knots, edge[:, axis]) for axis in (0, 1)], axis=1)
        for edge in (polygon[:n], polygon[n:][::-1])
    )
    return np.concatenate([top, bottom[::-1]]).astype(np.float32)
