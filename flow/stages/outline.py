"""What detection hands to reading."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from flow.lines import Line, Pixels, Polygon

Spotter = Callable[[Pixels], list[Line]]
"""Finds and reads a picture's lines in one step, in place of the networks."""


@dataclass(frozen=True, eq=False)
class Outline:
    """A place in a picture or a frame that looks like a line of text."""

    polygon: Polygon
    """The best guess at its shape: bent or tapering if the detector's mark is."""
    score: float = 0.0
    """Mean probability of text within the mark; 0 if no detector marked it."""
    other: Polygon | None = None
    """A second guess: the straight outline of a bent line, or the reverse."""
    line: Line | None = None
    """Its reading, if a spotter found it."""

    def mapped(self, move: Callable[[Polygon], Polygon]) -> Self:
        """The same outline in other coordinates."""
        other = None if self.other is None else move(self.other)
        return replace(self, polygon=move(self.polygon), other=other)
