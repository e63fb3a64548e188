"""A crop, what one recogniser made of it, and how a plan asks for that."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from flow.lines import Line, Pixels, Polygon
from flow.models.ctc import Recognition
from flow.models.scripts.router import Route

T = TypeVar("T")

EVEN = 0.5
"""The probability from which something is believed."""

SCRIPTS = "scripts"
"""Our reader of other scripts. It answers with a reading in each script that is likely."""


@dataclass(frozen=True, eq=False)
class Crop:
    """The pixels of an outline, straight and upright."""

    pixels: Pixels
    polygon: Polygon


Cut = Callable[[Polygon, float], Crop]
"""Rectifies a polygon of the picture that is being read, stretched by a factor."""


@dataclass(frozen=True, eq=False)
class Reading:
    """What one recogniser made of one crop."""

    crop: Crop
    recogniser: str
    """Its role, or the script in which our reader of scripts read the crop."""
    recognition: Recognition
    route: Route = field(default_factory=Route)
    belief: float = 1.0
    """The probability that this was the right recogniser, and the right way up."""

    @property
    def line(self) -> Line:
        """The reading as it is stored."""
        found = self.recognition
        return Line(found.text, found.evidence, self.crop.polygon, found.confidence * self.belief)


class Ask(NamedTuple):
    """A request that one recogniser read some crops."""

    recogniser: str
    crops: Sequence[Crop]


Plan = Generator[Ask, list[Reading], T]
"""Says which reading comes next, given the answers so far. It runs no network itself."""
