"""The other ways in which a line may lie, and which of its crops lies right."""

import re
from collections.abc import Iterator

from flow.lines import SURE, Polygon
from flow.stages.polygons import edges, extent, mirrored, turned
from flow.stages.profiles import Rules
from flow.stages.read.groups import merit
from flow.stages.read.reading import Crop, Reading
from flow.stages.read.rectify import unstack

_LIKELY = 0.3  # a pose this likely is tried, however well the line seems to read as it is
_POSSIBLE = 0.05  # ...or this likely, if it has a number that is also one when it is turned
_REVERSIBLE = re.compile("[01689]{2}")
_MIRRORED = 0.4
SURE_IF_STEEP = 0.99  # stacked letters, seen on their sides, can pass for others


def is_steep(polygon: Polygon) -> bool:
    """Whether a line runs up or down the picture."""
    top, bottom = edges(polygon)
    x, y = top[-1] + bottom[-1] - top[0] - bottom[0]
    return bool(abs(y) > 1.5 * abs(x))


def is_reversible(reading: Reading) -> bool:
    """Whether a reading has a number that is also a number when it is upside down."""
    return bool(_REVERSIBLE.search(reading.recognition.text))


def other_poses(first: Reading, rules: Rules) -> Iterator[Crop]:
    """The crop turned, mirrored, or with its letters stood upright, as far as is worth trying."""
    (pixels, polygon), route = (first.crop.pixels, first.crop.polygon), first.route
    length, height = extent(polygon)
    if length <= 1.5 * height or not rules.turns:
        return
    steep, confidence = is_steep(polygon), first.recognition.confidence
    is_poor = confidence < (SURE_IF_STEEP if steep else rules.upside_down)
    # The router often misses that a bent line is turned. In another script, every reading is poor.
    odds = _POSSIBLE if is_reversible(first) else _LIKELY
    is_likely = route.turned > odds * route.readable
    if is_likely or (is_poor and (route.foreign < 1 - _POSSIBLE or route.turned > 0.02)):
        yield Crop(pixels[::-1, ::-1], turned(polygon))
    if route.mirrored > _MIRRORED:
        yield Crop(pixels[:, ::-1], mirrored(polygon))
    if route.flipped > _MIRRORED:
        yield Crop(pixels[::-1], turned(mirrored(polygon)))
    if steep and is_poor and (upright := unstack(pixels)) is not None:
        yield Crop(upright, polygon)


def fitness(reading: Reading) -> float:
    """Merit, less for a crop that seems to lie the wrong way: nonsense can be confident."""
    return merit(reading.recognition) * min(1.0, _LIKELY + 10 * reading.route.readable)


def is_contender(reading: Reading, best: Reading) -> bool:
    """Whether a crop that lost may yet lie right, as 1906 and 9061 both do."""
    least = min(_LIKELY, best.route.readable)
    return reading.route.readable >= least and reading.recognition.confidence > SURE
