"""From outlines to their readings, in stills and video alike: more is spent only on doubt."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from flow.lines import Pixels, Polygon
from flow.models.networks import Networks
from flow.stages.outline import Outline
from flow.stages.profiles import Rules
from flow.stages.read.groups import merit
from flow.stages.read.poses import fitness, is_contender, is_reversible, is_steep, other_poses
from flow.stages.read.reading import Crop, Reading
from flow.stages.read.rectify import padded
from flow.stages.read.scripts import Foreign, is_plainly_foreign, read_foreign, weighed
from flow.timing import Timer

Cut = Callable[[Polygon, float], Pixels]
"""Rectifies a polygon of the picture that is being read, stretched by a factor."""

Place = tuple[Polygon, float]
"""A polygon, and the stretch at which to read it."""

_PLAUSIBLE, _SURE_ALONE = 0.45, 0.97
# A doubled letter needs a blank column inside it, and a run of narrow letters may leave none.
_CROWDED = re.compile("[fijlt]{4}")
_FAINT = 0.5  # fences and ornaments are marked so, and look like some script or other


class Cascade:
    """Each step takes the crops of all the outlines together."""

    def __init__(
        self, networks: Networks, rules: Rules, timer: Timer, one_picture: bool = False
    ) -> None:
        self._networks, self._rules, self._timer = networks, rules, timer
        # In video, what came before depends on where a unit began, which must not change a hit.
        self._remembers, self._expects_foreign = one_picture, False
        self._last: dict[str, Reading] = {}
        """Each recogniser's. In video, one step often asks what the one before has just asked."""

    def warm_up(self) -> None:
        """Load now the recognisers that nearly every picture will need."""
        networks, small = self._networks, ["small"] * bool(self._rules.trust_first)
        for name in (networks.quickest, "tiny", *small, *networks.added):
            self._recognise(name, [])

    def read(self, cut: Cut, outlines: Sequence[Outline]) -> list[list[Reading]]:
        """The readings of each outline: at least one, though it may be empty.

        1. The quick recogniser reads it as it was found. What is not plain Latin to that one goes
           to the tiny recogniser, and the router looks at its features.
        2. If they leave doubt, they try the other ways in which the line may lie.
        3. Our reader of scripts takes the crops that the router sends it, and then wider ones.
        4. The best crop goes to whichever other recognisers it calls for.
        """
        scores = [each.score for each in outlines]
        firsts = self._read_first([self._crop(cut, each.polygon) for each in outlines], scores)
        crops = [list(self._other_crops(cut, *pair)) for pair in zip(outlines, firsts, strict=True)]
        trials = iter(self._read_first([crop for own in crops for crop in own]))
        tried = [[r, *islice(trials, len(own))] for r, own in zip(firsts, crops, strict=True)]
        self._expects_foreign |= self._remembers and any(map(is_plainly_foreign, firsts))
        with self._timer("recognise"):
            foreigns = [
                read_foreign(self._networks, own, self._expects_foreign)
                if self._expects_foreign or not 0 < outline.score < _FAINT
                else Foreign([], [])
                for outline, own in zip(outlines, tried, strict=True)
            ]
        self._look_again(cut, foreigns)
        kept = [_worth_keeping(own) for own in tried]
        bests = [own[0] for own in kept]
        seconds = self._recognise_each(list(map(self._further, bests, foreigns, scores)))
        readings = []
        for tiny, foreign, others in zip(kept, foreigns, seconds, strict=True):
            small = [reading for reading in others if reading.recogniser == "small"]
            readings.append([*weighed(foreign, tiny, small), *others[len(small) :]])
        return readings

    def read_briefly(self, cut: Cut, polygon: Polygon, is_latin: bool) -> list[Reading]:
        """One reading, by the cheapest recogniser of a line that is known to be upright."""
        name = self._networks.quickest if is_latin else "tiny"
        return self._recognise(name, [self._crop(cut, polygon)])

    def read_closely(self, cut: Cut, places: Sequence[Place]) -> list[Reading]:
        """The small recogniser's reading of each place."""
        return self._recognise("small", [self._crop(cut, *place) for place in places])

    def _read_first(self, crops: list[Crop], scores: Sequence[float] = ()) -> list[Reading]:
        """The quick recogniser's readings, or the tiny one's of the crops that it passes on.

        `scores` are the detector's, if it should be believed where the quick one sees little.
        """
        readings = self._recognise(self._networks.quickest, crops)
        passed = [
            n
            for n, quick in enumerate(readings)
            if quick.recogniser == "quick"
            if self._is_strange(quick) or (scores and self._is_missed(quick, scores[n]))
        ]
        for n, tiny in zip(
            passed, self._recognise("tiny", [crops[n] for n in passed]), strict=True
        ):
            is_latin = tiny.route.readable - tiny.route.foreign > 0.5
            is_either = is_latin and not self._is_strange(readings[n])
            readings[n] = max(tiny, readings[n], key=fitness) if is_either else tiny
        return readings

    def _is_missed(self, quick: Reading, score: float) -> bool:
        """A lone character has no neighbours to bear it out, so it takes more to trust one."""
        found, rules = quick.recognition, self._rules
        if len(found.text) == 1 and found.confidence > rules.trust_quick:
            return score > rules.least_score and found.confidence < _SURE_ALONE
        return score > rules.plain and found.confidence < rules.trust_quick

    def _is_strange(self, quick: Reading) -> bool:
        patience = 0.5 if is_reversible(quick) else 1 + 2 * quick.recognition.confidence**4
        return quick.recognition.strange > self._rules.strange * patience

    def _look_again(self, cut: Cut, foreigns: list[Foreign]) -> None:
        """Add readings of wider crops, in which stacked marks and conjuncts are clearer."""
        for room, stretch, trust in self._rules.script_crops:
            bests = [(foreign, foreign.best) for foreign in foreigns if foreign.readings]
            due = [(f, best) for f, best in bests if _PLAUSIBLE < best.line.confidence <= trust]
            if not due:
                continue
            crops = [
                # The line keeps its outline.
                Crop(self._crop(cut, padded(polygon, 0, room), stretch).pixels, polygon)
                for polygon in (best.crop.polygon for _, best in due)
            ]
            for (foreign, _), first in zip(due, self._recognise("tiny", crops), strict=True):
                with self._timer("recognise"):
                    foreign.readings.extend(read_foreign(self._networks, [first], True).readings)

    def _other_crops(self, cut: Cut, outline: Outline, first: Reading) -> Iterator[Crop]:
        """The other outline, if the reading is in doubt; a wider crop; the line's other poses."""
        rules = self._rules
        if outline.score <= rules.least_score:
            return
        if outline.other is not None:
            trust = max(rules.trust_outline, 0.99 * is_steep(outline.polygon))
            if first.recognition.confidence < trust:
                yield self._crop(cut, outline.other)
        if _CROWDED.search(first.recognition.text):
            yield self._crop(cut, outline.polygon, 1.3)
        yield from other_poses(first, rules)

    def _further(self, best: Reading, foreign: Foreign, score: float) -> list[tuple[str, Crop]]:
        """Nothing says which script an added recogniser is for, so it reads every line."""
        found, rules = best.recognition, self._rules
        added = [(name, best.crop) for name in self._networks.added]
        if foreign.is_sure:
            return added
        if foreign.japanese:
            return [("small", kana.crop) for kana in foreign.japanese] + added
        is_hopeful = merit(found) >= rules.hopeless or score > rules.evident
        is_doubtful = found.confidence < rules.trust_first and is_hopeful
        return [("small", best.crop), *added] if is_doubtful else added

    def _crop(self, cut: Cut, polygon: Polygon, stretch: float = 1.0) -> Crop:
        with self._timer("rectify"):
            return Crop(cut(polygon, stretch), polygon)

    def _recognise_each(self, wanted: list[list[tuple[str, Crop]]]) -> list[list[Reading]]:
        """Answer each outline's (recogniser, crop) pairs, with one call for each recogniser."""
        crops: dict[str, list[Crop]] = {}
        for name, crop in (pair for pairs in wanted for pair in pairs):
            crops.setdefault(name, []).append(crop)
        readings = {name: iter(self._recognise(name, own)) for name, own in crops.items()}
        return [[next(readings[name]) for name, _ in pairs] for pairs in wanted]

    def _recognise(self, name: str, crops: list[Crop]) -> list[Reading]:
        last = self._last.get(name)
        if last and len(crops) == 1 and np.array_equal(last.crop.pixels, crops[0].pixels):
            return [replace(last, crop=crops[0])]
        with self._timer("recognise"):
            recogniser = self._networks.recogniser(name, self._rules.precise and name == "small")
            found = recogniser.read([crop.pixels for crop in crops])
            readings = [
                Reading(crop, name, each, self._networks.route(each))
                for crop, each in zip(crops, found, strict=True)
            ]
        if readings:
            self._last[name] = readings[-1]
        return readings


def _worth_keeping(tried: list[Reading]) -> list[Reading]:
    """The best of the first readings, that of the crop as found, and close rivals."""
    best = max(tried, key=fitness)
    others = [r for r in tried if r is not best and (r is tried[0] or is_contender(r, best))]
    ratios = ((r.route.readable + 0.01) / (best.route.readable + 0.01) for r in others)
    return [best, *(replace(r, belief=min(1, 2 * x)) for r, x in zip(others, ratios, strict=True))]
