"""From outlines to their readings, in stills and video alike: more is spent only on doubt."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from flow.lines import Line, Pixels, Polygon
from flow.models.ctc import Recognition
from flow.models.networks import Networks
from flow.stages.outline import Outline
from flow.stages.profiles import Rules
from flow.stages.read.groups import merit
from flow.stages.read.rectify import centre_line, extent, turned, unstack
from flow.timing import Timer

Cut = Callable[[Polygon, float], Pixels]
"""Rectifies a polygon of the picture that is being read, stretched by a factor."""

_SURE_IF_STEEP = 0.99  # stacked letters, seen on their sides, can pass for others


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

    @property
    def line(self) -> Line:
        """What is kept of it."""
        found = self.recognition
        return Line(found.text, found.evidence, self.crop.polygon, found.confidence)


class Cascade:
    """Each step takes the crops of all the outlines together."""

    def __init__(self, networks: Networks, rules: Rules, timer: Timer) -> None:
        self._networks, self._rules, self._timer = networks, rules, timer

    def warm_up(self) -> None:
        """Load now the recognisers that nearly every picture will need."""
        for name in ("tiny", *["small"] * bool(self._rules.trust_tiny), *self._networks.added):
            self._recognise(name, [])

    def read(self, cut: Cut, outlines: Sequence[Outline]) -> list[list[Reading]]:
        """The readings of each outline: at least one, though it may be empty.

        1. The tiny recogniser reads it as it was found.
        2. If that leaves doubt, it tries the other ways in which the line may lie.
        3. The best of these crops goes to whichever other recognisers it calls for.
        """
        firsts = self._recognise("tiny", [self._crop(cut, each.polygon) for each in outlines])
        trials = self._recognise_each(
            [
                [("tiny", crop) for crop in self._other_crops(cut, outline, first)]
                for outline, first in zip(outlines, firsts, strict=True)
            ]
        )
        bests = [
            max([first, *others], key=lambda reading: merit(reading.recognition))
            for first, others in zip(firsts, trials, strict=True)
        ]
        seconds = self._recognise_each(
            [[(name, best.crop) for name in self._other_recognisers(best)] for best in bests]
        )
        return [
            [best, *[first] * (first is not best), *others]
            for best, first, others in zip(bests, firsts, seconds, strict=True)
        ]

    def read_closely(self, cut: Cut, places: Sequence[tuple[Polygon, float]]) -> list[Reading]:
        """The small recogniser's reading of each polygon, at a stretch."""
        return self._recognise("small", [self._crop(cut, *place) for place in places])

    def _other_crops(self, cut: Cut, outline: Outline, first: Reading) -> Iterator[Crop]:
        """The other outline, the line upside down, and its letters as if they were stacked."""
        rules, polygon, confidence = self._rules, outline.polygon, first.recognition.confidence
        if outline.score <= rules.least_score or confidence >= _SURE_IF_STEEP:
            return
        x, y = np.diff(centre_line(polygon, 2), axis=0)[0]
        is_steep = abs(y) > 1.5 * abs(x)
        if confidence >= rules.trust_outline and not is_steep:
            return
        if outline.other is not None:
            yield self._crop(cut, outline.other)
        length, height = extent(polygon)
        if length > 1.5 * height and (rules.turns if is_steep else confidence < rules.upside_down):
            yield Crop(first.crop.pixels[::-1, ::-1], turned(polygon))
            if is_steep and (upright := unstack(first.crop.pixels)) is not None:
                yield Crop(upright, polygon)

    def _other_recognisers(self, best: Reading) -> list[str]:
        found, rules = best.recognition, self._rules
        is_doubtful = found.confidence < rules.trust_tiny and merit(found) >= rules.hopeless
        return [*dict.fromkeys([*["small"] * is_doubtful, *self._networks.recognisers_for(found)])]

    def _crop(self, cut: Cut, polygon: Polygon, stretch: float | None = None) -> Crop:
        with self._timer("rectify"):
            return Crop(cut(polygon, stretch or self._rules.stretch), polygon)

    def _recognise_each(self, wanted: list[list[tuple[str, Crop]]]) -> list[list[Reading]]:
        """Answer each outline's (recogniser, crop) pairs, with one call for each recogniser."""
        crops: dict[str, list[Crop]] = {}
        for name, crop in (pair for pairs in wanted for pair in pairs):
            crops.setdefault(name, []).append(crop)
        readings = {name: iter(self._recognise(name, own)) for name, own in crops.items()}
        return [[next(readings[name]) for name, _ in pairs] for pairs in wanted]

    def _recognise(self, name: str, crops: list[Crop]) -> list[Reading]:
        with self._timer("recognise"):
            recogniser = self._networks.recogniser(name, self._rules.precise and name == "small")
            found = recogniser.read([crop.pixels for crop in crops])
        return [Reading(crop, name, each) for crop, each in zip(crops, found, strict=True)]
