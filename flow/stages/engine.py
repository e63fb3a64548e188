"""The one seam between the stages and whatever finds and reads text."""

from collections.abc import Callable, Set
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from flow.config import Settings
from flow.lines import Line, Pixels
from flow.models.detector import MULTIPLE
from flow.models.networks import Networks
from flow.models.weights import DetectorName
from flow.progress.timing import Timer
from flow.stages import stills
from flow.stages.boxes import Box
from flow.stages.detect.cores import trace_cores
from flow.stages.detect.lines import find_lines
from flow.stages.outline import Outline, fill_a_page
from flow.stages.profiles import EFFORTS, Rules, VideoEffort, still_effort
from flow.stages.read.groups import grouped
from flow.stages.read.policy import ask
from flow.stages.read.reader import Reader
from flow.stages.read.reading import Crop
from flow.stages.read.rectify import rectify

if TYPE_CHECKING:
    from flow.media.video.frame import Frame


class Engine(Protocol):
    """Finds and reads text in pictures and frames."""

    networks: Networks
    effort: VideoEffort

    def warm_up(self, kinds: Set[str]) -> None:
        """Load now what nearly every source of these kinds will need."""

    def read_picture(self, pixels: Pixels, settings: Settings, timer: Timer) -> list[Line]:
        """The lines of a still."""

    def find(self, frame: "Frame", box: Box, scale: float, detector: DetectorName) -> list[Outline]:
        """The outlines in a box of a frame, in the frame's pixels."""

    def read_through_glare(self, brightness: Pixels, timer: Timer) -> list[Line]:
        """The large words that can be read surely once a frame's light is made even."""


class NetworkEngine:
    """A detector, and the recognisers that `read/policy.py` chooses."""

    def __init__(self, networks: Networks, settings: Settings) -> None:
        self.networks, self.effort = networks, EFFORTS[settings.profile].video
        self._stills = still_effort(settings)

    def warm_up(self, kinds: Set[str]) -> None:
        if "still" in kinds:
            self._warm_up([view.detector for view in self._stills.views], self._stills.rules)
        if "video" in kinds:
            self._warm_up([self.effort.detector, self.effort.close_detector], self.effort.rules)

    def _warm_up(self, detectors: list[DetectorName], rules: Rules) -> None:
        """Tracing an arc and reading a blank load the kernels too."""
        for name in set(detectors):
            self.networks.detector(name)
        down, across = np.mgrid[:32, :64]
        arc = np.abs(np.hypot(across - 32, down - 36) - 28) < 2
        (outline,) = trace_cores(np.array([255 * arc, 96 * arc], np.uint8), np.full(2, 2.0))
        pixels = rectify(np.zeros((64, 128, 3), np.uint8), outline.polygon, 0.1)
        blank = Crop(pixels, outline.polygon)
        names = "quick", "general", *["careful"] * bool(rules.trust_first), "added"
        Reader(self.networks, Timer(), rules).run([ask(name, [blank]) for name in names])

    def read_picture(self, pixels: Pixels, settings: Settings, timer: Timer) -> list[Line]:
        return stills.read_picture(pixels, self.networks, settings, timer)

    def find(self, frame: "Frame", box: Box, scale: float, detector: DetectorName) -> list[Outline]:
        corner, sides = np.array(box[:2], np.float32), np.subtract(box[2:], box[:2])
        whole = np.maximum(1, np.rint(sides * scale / MULTIPLE)) * MULTIPLE
        size = np.where(whole < 1.25 * sides * scale, whole, np.ceil(sides * scale)).astype(int)
        pixels = frame.pixels(box, (int(size[0]), int(size[1])))
        found = find_lines(self.networks.detector(detector), pixels, 1.0, sides / size, False)
        if detector == "light" and fill_a_page(found):  # it runs close handwritten lines together
            found = find_lines(self.networks.detector("ours"), pixels, 1.0, sides / size, False)
        return [outline.mapped(lambda polygon: polygon + corner) for outline in found]

    def read_through_glare(self, brightness: Pixels, timer: Timer) -> list[Line]:
        return grouped(stills.read_through_glare(self._stills, brightness, self.networks, timer), 1)


class SpotterEngine:
    """A function that finds and reads lines in one step, at every scale at once."""

    def __init__(
        self, spot: Callable[[Pixels], list[Line]], networks: Networks, settings: Settings
    ) -> None:
        effort = EFFORTS[settings.profile].video
        self._spot, self.networks = spot, networks
        self.effort = replace(effort, close_scale=effort.scale, averages=False, inherits=0)

    def warm_up(self, kinds: Set[str]) -> None:
        """Do nothing: a spotter loads quickly enough when it is first used."""

    def read_picture(self, pixels: Pixels, settings: Settings, timer: Timer) -> list[Line]:
        with timer("detect"):
            return self._spot(pixels)

    def find(self, frame: "Frame", box: Box, scale: float, detector: DetectorName) -> list[Outline]:
        corner = np.array(box[:2], np.float32)
        lines = (line for line in self._spot(frame.pixels(box)) if not line.alternative)
        return [Outline(line.polygon + corner, 1.0, line=line) for line in lines]

    def read_through_glare(self, brightness: Pixels, timer: Timer) -> list[Line]:
        return []
