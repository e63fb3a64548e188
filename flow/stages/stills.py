"""Read all the text in one picture: look in several ways, and read again what is in doubt."""

from collections.abc import Iterable

import numpy as np

from flow.config import Settings
from flow.lines import Line, Pixels, Polygon
from flow.models.networks import Networks
from flow.models.weights import Size
from flow.stages.detect.fragments import join_fragments
from flow.stages.detect.lines import Region
from flow.stages.detect.views import View, look
from flow.stages.profiles import Plan, plan_for
from flow.stages.read.readings import Outlines, grouped, merit
from flow.stages.read.rectify import centre_line, extent, padded, rectify, turned, unstack
from flow.timing import Timer

_DOUBTFUL = 0.9  # below this confidence, the outline itself may be wrong


def read_picture(
    pixels: Pixels, networks: Networks, settings: Settings, timer: Timer | None = None
) -> list[Line]:
    """The lines of a picture, with their evidence."""
    timer = timer or Timer()
    if settings.models.evidence == "windows":
        from flow.readers import windows

        with timer("detect"):
            return windows.read_picture(pixels)
    return follow_plan(pixels, networks, plan_for(settings), timer)


def warm_up(networks: Networks, settings: Settings) -> None:
    """Load now the networks that nearly every picture will need."""
    if settings.models.evidence == "ctc":
        plan = plan_for(settings)
        for view in plan.views:
            networks.detector(view.detector)
        networks.recogniser("tiny")
        if plan.trust_tiny:
            networks.recogniser("small", precise=True)


def follow_plan(pixels: Pixels, networks: Networks, plan: Plan, timer: Timer) -> list[Line]:
    """The lines that a plan finds in a picture."""
    picture = _Picture(pixels, networks, plan, timer)
    with timer("rectify"):  # all that is left when the networks' own time is taken out
        for view in plan.views:
            picture.look(view)
        if plan.fragments:
            picture.consider(Region(p, 1.0) for p in join_fragments(picture.best()))
        picture.recrop()
        return grouped(picture.lines, plan.most_readings)


class _Picture:
    """A picture while it is being read."""

    def __init__(self, pixels: Pixels, networks: Networks, plan: Plan, timer: Timer) -> None:
        self.lines: list[Line] = []
        self._pixels, self._networks, self._plan, self._timer = pixels, networks, plan, timer
        self._tried, self._settled = Outlines(), Outlines()

    def best(self) -> list[Line]:
        """The best reading of each text."""
        return grouped(self.lines, 1)

    def look(self, view: View) -> None:
        """Run one detector pass, and read what is new in it."""
        with self._timer("detect"):
            regions = look(self._networks.detector(view.detector), self._pixels, view)
        self.consider(regions)

    def consider(self, regions: Iterable[Region]) -> None:
        """Read each region, unless it has been read well enough already."""
        for region in regions:
            outlines = [p for p in (region.polygon, region.other) if p is not None]
            if not self._plan.guides:
                outlines = [p for p in outlines if len(p) == 4]
            if not outlines or self._is_known(outlines[0]):
                continue
            self._tried.add(outlines[0])
            found = self._read_region(outlines)
            self.lines += [line for line in found if line.text]
            best = max(found, key=merit)
            if best.confidence >= self._plan.sure and len(best.text) > 1:
                self._settled.add(best.polygon)

    def recrop(self) -> None:
        """Read doubtful lines with other margins and widths, so that a query can choose."""
        for line in self.best() if self._plan.crops else ():
            if line.confidence < 0.98 and len(line.text) > 1 and merit(line) >= self._plan.hopeless:
                for along, across, stretch in self._plan.crops:
                    polygon = padded(line.polygon, along, across)
                    again = self._read("small", rectify(self._pixels, polygon, stretch), polygon)
                    self.lines += [again] if again.text else []

    def _is_known(self, polygon: Polygon) -> bool:
        return bool(
            self._settled.along(polygon, 1.8, 0.35).any(axis=0).all()
            or self._tried.along(polygon, 1.12, 0.1).all(axis=1).any()
        )

    def _read_region(self, outlines: list[Polygon]) -> list[Line]:
        """Try each geometry with the tiny recogniser, then the best with the small one."""
        polygon = outlines[0]
        crop = rectify(self._pixels, polygon, self._plan.stretch)
        tries = [(self._read("tiny", crop, polygon), crop)]
        (length, height), (x, y) = extent(polygon), np.diff(centre_line(polygon, 2), axis=0)[0]
        steep = abs(y) > 1.5 * abs(x)
        if tries[0][0].confidence < _DOUBTFUL or (steep and tries[0][0].confidence < 0.99):
            others = [(p, rectify(self._pixels, p, self._plan.stretch)) for p in outlines[1:]]
            turn = self._plan.turns if steep else tries[0][0].confidence < self._plan.upside_down
            if turn and length > 1.5 * height:
                others.append((turned(polygon), crop[::-1, ::-1]))
                if steep and (upright := unstack(crop)) is not None:
                    others.append((polygon, upright))
            tries += [(self._read("tiny", c, p), c) for p, c in others]
        best, crop = max(tries, key=lambda attempt: merit(attempt[0]))
        found = [best] if best is tries[0][0] else [best, tries[0][0]]
        if best.confidence < self._plan.trust_tiny and merit(best) >= self._plan.hopeless:
            found.append(self._read("small", crop, best.polygon))
        return found

    def _read(self, size: Size, crop: Pixels, polygon: Polygon) -> Line:
        with self._timer("recognise"):
            reading = self._networks.recogniser(size, precise=size == "small").read(crop)
        return Line(reading.text, reading.evidence, polygon, reading.confidence)
