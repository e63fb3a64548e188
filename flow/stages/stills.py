"""Read all the text in one picture: look in several ways, and read again what is in doubt."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from flow.config import Settings
from flow.lines import SURE, Line, Pixels, Polygon
from flow.models.networks import Networks
from flow.progress.timing import Timer
from flow.stages.detect.fine import fine_rows, look_closer
from flow.stages.detect.fragments import join_fragments
from flow.stages.detect.views import View, evened, look
from flow.stages.outline import Outline, fill_a_page
from flow.stages.places import Polygons
from flow.stages.polygons import padded
from flow.stages.profiles import GLANCE, Rules, StillEffort, still_effort
from flow.stages.read.groups import grouped, is_foreign, merit
from flow.stages.read.policy import ask, read_first, read_on
from flow.stages.read.reader import Reader
from flow.stages.read.reading import Crop
from flow.stages.read.rectify import rectify
from flow.stages.read.scripts import is_plainly_foreign

_MOST_AT_ONCE = 32  # outlines: it bounds the crops in memory, and the time between signs of life
_PLAIN, _BEYOND_DOUBT = 0.7, 0.98
_A_WORD = 1.8  # the merit of four sure letters
_NOT_LATIN = re.compile(r"[^\W\0-\u036f\u1e00-\u1eff]")


def read_picture(
    pixels: Pixels, networks: Networks, settings: Settings, timer: Timer | None = None
) -> list[Line]:
    """The lines of a picture, with their evidence."""
    return read_with(still_effort(settings), pixels, networks, timer or Timer())


def read_with(effort: StillEffort, pixels: Pixels, networks: Networks, timer: Timer) -> list[Line]:
    """The lines that some effort finds in a picture."""
    picture = _Picture(pixels, networks, effort, timer)
    with timer("rectify"):  # all that is left when the networks' own time is taken out
        for view in effort.views:
            picture.look(view)
        for view in effort.script_views if picture.has_other_script() else ():
            picture.look(view)
        if effort.fine_print:
            picture.look_for_fine_print()
        if effort.fragments:
            picture.consider(Outline(p, 1.0) for p in join_fragments(picture.best()))
        picture.recrop()
        if all(merit(line) < _A_WORD for line in picture.lines):
            picture.lines += read_through_glare(effort, pixels, networks, timer)
        return grouped(picture.lines, effort.most_readings)


def read_through_glare(
    effort: StillEffort, pixels: Pixels, networks: Networks, timer: Timer
) -> list[Line]:
    """Look for large, faint letters in a copy with even light. Only sure readings are given."""
    with timer("detect"):
        even = evened(pixels)
        outlines = look(networks.detector(GLANCE.detector), even, GLANCE)
    copy = _Picture(even, networks, effort, timer)
    copy.consider(outline for outline in outlines if outline.is_plain)
    scale = np.divide(pixels.shape[1::-1], even.shape[1::-1], dtype=np.float32)
    sure = (line for line in copy.lines if line.confidence > SURE and len(line.text) > 2)
    return [replace(line, polygon=line.polygon * scale) for line in sure]


class _Picture:
    """A picture while it is being read."""

    def __init__(
        self, pixels: Pixels, networks: Networks, effort: StillEffort, timer: Timer
    ) -> None:
        self.lines: list[Line] = []
        self._pixels, self._networks, self._effort, self._timer = pixels, networks, effort, timer
        self._reader = Reader(networks, timer, effort.rules)
        self._rules, self._expects_foreign = effort.rules, False
        self._tried, self._settled = Polygons(), Polygons()
        self._done, self._merits = Polygons(), list[float]()  # of the hopeful readings

    def best(self) -> list[Line]:
        """The best reading of each text."""
        return grouped(self.lines, 1)

    def has_other_script(self) -> bool:
        """Whether some line is plainly in letters that are not Latin."""
        return any(
            line.confidence > _PLAIN and len(_NOT_LATIN.findall(line.text)) > 2
            for line in self.lines
        )

    def look(self, view: View) -> None:
        """Run one detector pass, and read what is new in it."""
        with self._timer("detect"):
            outlines = look(self._networks.detector(view.detector), self._pixels, view)
        if (trust := self._effort.trust_page) and fill_a_page(outlines):
            self._rules = replace(
                self._rules, trust_first=trust, trust_careful=trust, rereads_all=True
            )
        self.consider(outlines)

    def look_for_fine_print(self) -> None:
        """Look closer at what seems to be print too fine for the views, unless it is settled."""
        height, width = self._pixels.shape[:2]
        scale = max(view.scale(width, height) / view.squeeze**0.5 for view in self._effort.views)
        with self._timer("detect"):
            if not (rows := fine_rows(self._pixels, scale)):
                return
            # An outline from so far away is rough, and a letter is easily lost in it.
            self._settled = Polygons()
            for line in (line for line in self.lines if line.confidence > _BEYOND_DOUBT):
                self._settled.add(line.polygon)
            rows = [r for r in rows if not self._settled.along(r.polygon, 2.5, 0.45).any(0).all()]
            outlines = look_closer(self._networks.detector("ours"), self._pixels, rows)
        self.consider(outlines)

    def consider(self, outlines: Iterable[Outline]) -> None:
        """Read each outline, unless it has been read well enough already."""
        waiting: list[Outline] = []
        places = Polygons()
        for outline in outlines if self._effort.guides else filter(None, map(_straight, outlines)):
            # The reading of one that waits may settle this one.
            if len(waiting) == _MOST_AT_ONCE or places.is_near(outline.polygon):
                self._read(waiting)
                waiting, places = [], Polygons()
            if not self._is_known(outline.polygon):
                self._tried.add(outline.polygon)
                waiting.append(outline)
                places.add(outline.polygon)
                if outline.other is not None:
                    places.add(outline.other)
        self._read(waiting)

    def recrop(self) -> None:
        """Read doubtful lines with other margins and widths, so that a query can choose."""
        hopeless = self._effort.rules.hopeless
        places = [
            (padded(line.polygon, along, across), stretch)
            for line in (self.best() if self._effort.crops else ())
            if line.confidence < _BEYOND_DOUBT and len(line.text) > 1 and merit(line) >= hopeless
            if not is_foreign(line)  # it has been read wider already
            for along, across, stretch in self._effort.crops
        ]
        for first in range(0, len(places), _MOST_AT_ONCE):
            crops = [self._cut(*place) for place in places[first : first + _MOST_AT_ONCE]]
            readings = self._reader.one(ask("careful", crops))
            self.lines += [reading.line for reading in readings if reading.recognition.text]

    def _is_known(self, polygon: Polygon) -> bool:
        return bool(
            self._settled.along(polygon, 1.8, 0.35).any(axis=0).all()
            or self._tried.along(polygon, 1.12, 0.1).all(axis=1).any()
        )

    def _rules_for(self, polygon: Polygon) -> Rules:
        """Where text has been read, another outline deserves care only if it reads even better."""
        merits = [self._merits[n] for n in self._done.holders(polygon)]
        return replace(self._rules, hopeless=max(merits), evident=1.0) if merits else self._rules

    def _cut(self, polygon: Polygon, stretch: float = 1.0) -> Crop:
        return Crop(rectify(self._pixels, polygon, stretch), polygon)

    def _read(self, outlines: list[Outline]) -> None:
        rules, run = self._rules, self._reader.run
        firsts = run([read_first(self._cut(each.polygon), each.score, rules) for each in outlines])
        self._expects_foreign |= any(map(is_plainly_foreign, firsts))
        plans = [
            read_on(self._cut, each, first, self._rules_for(each.polygon), self._expects_foreign)
            for each, first in zip(outlines, firsts, strict=True)
        ]
        for readings in run(plans):
            lines = [reading.line for reading in readings]
            self.lines += [line for line in lines if line.text]
            best = max(lines, key=merit)
            if self._effort.is_thrifty and rules.trust_first and merit(best) > rules.hopeless:
                self._done.add(best.polygon)
                self._merits.append(merit(best))
            if best.confidence >= self._effort.sure and len(best.text) > 1:
                self._settled.add(best.polygon)


def _straight(outline: Outline) -> Outline | None:
    boxes = [p for p in (outline.polygon, outline.other) if p is not None and len(p) == 4]
    return replace(outline, polygon=boxes[0], other=None) if boxes else None
