"""A crop, and what one recogniser made of it."""

from dataclasses import dataclass, field

from flow.lines import Line, Pixels, Polygon
from flow.models.ctc import Recognition
from flow.models.scripts.router import Route


@dataclass(frozen=True, eq=False)
class Crop:
    """The pixels of an outline, straight and upright."""

    pixels: Pixels
    polygon: Polygon


@dataclass(frozen=True, eq=False)
class Reading:
    """What one recogniser made of one crop."""

    crop: Crop
    recogniser: str
    recognition: Recognition
    route: Route = field(default_factory=Route)
    belief: float = 1.0
    """The probability that this was the right recogniser, and the right way up."""

    @property
    def line(self) -> Line:
        """What is kept of it."""
        found = self.recognition
        return Line(found.text, found.evidence, self.crop.polygon, found.confidence * self.belief)
