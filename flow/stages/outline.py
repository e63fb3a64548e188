"""What detection hands to reading."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

from flow.lines import Line, Polygon
from flow.stages.polygons import extent

PLAIN = 0.7
"""The score above which the detector is seldom wrong."""

_LIKELY = 0.55
_PAGE = 15  # plain lines of a word or more; a street seldom has ten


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

    @property
    def is_likely(self) -> bool:
        """Whether the detector took it for text rather than not."""
        return self.score > _LIKELY

    @property
    def is_plain(self) -> bool:
        """Whether the detector was sure enough to be seldom wrong."""
        return self.score > PLAIN

    def mapped(self, move: Callable[[Polygon], Polygon]) -> Self:
        """The same outline in other coordinates."""
        other = None if self.other is None else move(self.other)
        return replace(self, polygon=move(self.polygon), other=other)


def fill_a_page(outlines: Iterable[Outline]) -> bool:
    """Whether they are the lines of a page or a receipt, rather than signs or captions."""
    sizes = (extent(outline.polygon) for outline in outlines if outline.is_plain)
    return sum(length > 3 * height for length, height in sizes) >= _PAGE
