"""A text as far as it has been put together: what was observed of it, and its readings."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import Any, Self, get_args

import numpy as np
from rapidfuzz.distance import Indel

from flow.lines import Line, Polygon
from flow.stages.letters import spelling
from flow.stages.outline import PLAIN
from flow.stages.polygons import bounds, extent
from flow.stages.video.texts.compare import span, weight

Bounds = tuple[float, float, float, float]
"""Left, top, right and bottom."""

Event = tuple[float, float, float, float]
"""How a line came or went: the share of its ink that the sample without it lacks; the most specks
that are erased from one character, and gained; and how much the whole picture changed. It is all
zero at the border of a block."""

BOLD = 110
"""The contrast of a line that stands well out."""


@dataclass
class Trace:
    """What was observed of a line without reading it. NaN stands for what is not known."""

    start: float
    end: float
    first: Bounds
    last: Bounds
    next: Bounds
    """Where its own motion or the camera's would have taken it in the sample after its last."""
    height: float
    tilt: float
    frame: tuple[float, float]
    score: float
    contrast: float = math.nan
    level: float = math.nan
    """The brightness that its ink is above, or its darkness if the ink is dark."""
    tracks: int = 1
    samples: float = 1
    moved: int = 0
    """The samples in which it had moved."""
    stir: float = 0.0
    """The sum of the whole picture's changes of brightness while its ink stayed the same."""
    came: Event = (0.0, 0.0, 0.0, 0.0)
    went: Event = (0.0, 0.0, 0.0, 0.0)

    @classmethod
    def of(cls, time: float, frame: tuple[float, float], polygon: Polygon, score: float) -> Self:
        """The trace of an outline in one sample."""
        box, (length, height) = bounds(polygon), extent(polygon)
        tilt = max(0.0, box[3] - box[1] - height) / max(length, 1)
        return cls(time, time, box, box, box, max(height, 1.0), tilt, frame, score)

    @property
    def is_bold(self) -> bool:
        """Whether it is plainly text, stands well out, and stood still for a while."""
        is_plain = self.score > PLAIN and self.contrast > BOLD
        return is_plain and not self.moved and 2 * (self.end - self.start) > self.tracks

    def then(self, other: "Trace") -> "Trace":
        """The trace of both, as one text."""
        early = self if self.start <= other.start else other
        late = other if other.end >= self.end else self
        sums = {name: getattr(self, name) + getattr(other, name) for name in _SUMS}
        share = other.samples / sums["samples"]
        means = {n: (1 - share) * getattr(self, n) + share * getattr(other, n) for n in _MEANS}
        return replace(late, start=early.start, first=early.first, came=early.came, **sums, **means)


_SUMS = "tracks", "samples", "moved", "stir"
_MEANS = "score", "contrast", "level", "tilt"
_FIELDS = [
    (f.name, "<f8", (len(get_args(f.type)),) * bool(get_args(f.type))) for f in fields(Trace)
]
_ROW, _MARK = np.dtype(_FIELDS), b"traces"
_UNMARKED_ROW = np.dtype([*_FIELDS[:5], ("box", "V32"), *_FIELDS[5:], ("picture", "V512")])


class Text:
    """Each reading has the times of its own track. One that is an `alternative` has no vote."""

    def __init__(self, trace: Trace, readings: list[Line]) -> None:
        self.trace, self.readings = trace, list[Line]()
        self.first = self.last = self.best = readings[0]
        self.stays = False
        """Whether it is in place through most of the video, as a logo is."""
        self.add(readings)

    @classmethod
    def of(cls, readings: list[Line]) -> Self:
        """The text of a stored line and its alternatives, of which nothing else is known."""
        start, end = (math.nan,) * 2 if readings[0].start is None else span(readings)
        trace = Trace.of(start, (math.nan,) * 2, readings[0].polygon, math.nan)
        trace.end, trace.samples = end, math.nan
        trace.came = trace.went = (math.nan,) * 4
        return cls(trace, readings)

    @property
    def box(self) -> Bounds:
        """That of its best reading."""
        return bounds(self.best.polygon)

    @property
    def voters(self) -> list[Line]:
        """The best reading of each view."""
        return [line for line in self.readings if not line.alternative]

    def reading_before(self, other: "Text") -> Line:
        """The reading from about when another text began that is most like that one's first."""
        time, wanted = min(self.trace.end, other.trace.start), spelling(other.first)
        lines = [x for x in self.readings if (x.start or 0) <= time < (x.end or 0) + 1 / 2]
        lines = [line for line in lines if line.text and not line.alternative] or [self.last]
        return max(lines, key=lambda x: Indel.similarity(spelling(x), wanted) + weight(x))

    def moved_to(self, time: float) -> "Text":
        """Its best reading alone, as if that had filled a block of one second from `time`."""
        box, quiet = self.box, (0.0, 0.0, 0.0, 0.0)
        trace = replace(self.trace, first=box, last=box, next=box, came=quiet, went=quiet)
        trace.start, trace.end = time, time + 1
        return Text(trace, [replace(self.best, start=time, end=time + 1)])

    def add(self, readings: list[Line]) -> None:
        """Take more readings."""
        self.readings += readings
        if new := [line for line in readings if line.text and not line.alternative]:
            self.first = min(self.first, *new, key=lambda x: (not x.text, x.start, -weight(x)))
            self.last = max(self.last, *new, key=lambda x: (bool(x.text), x.end, weight(x)))
            self.best = max(self.best, *new, key=lambda x: (bool(x.text), weight(x)))

    def absorb(self, other: "Text") -> None:
        """Take in another sighting of the same text."""
        self.trace = self.trace.then(other.trace)
        self.add(other.readings)


def packed(texts: Sequence[Text]) -> tuple[list[Line], bytes]:
    """The readings of some texts, with a group for each text, and all else of them as bytes."""
    lines = [replace(line, group=n) for n, text in enumerate(texts) for line in text.readings]
    return lines, np.array([astuple(t.trace) for t in texts], _ROW).tobytes() + _MARK


def unpacked(lines: Sequence[Line], data: bytes) -> list[Text]:
    """The texts that `packed` was given, from its lines and data that ends with its bytes."""
    count = len({line.group for line in lines})
    row = _ROW if data.endswith(_MARK) else _UNMARKED_ROW  # as an earlier version left it
    rows = np.frombuffer(data, row, count, len(data.removesuffix(_MARK)) - count * row.itemsize)
    readings: list[list[Line]] = [[] for _ in rows]
    for line in lines:
        readings[line.group].append(replace(line, group=0))
    texts = []
    for values, own in zip(rows[[name for name, *_ in _FIELDS]].tolist(), readings, strict=True):
        observed: list[Any] = [tuple(v.tolist()) if np.ndim(v) else v for v in values]
        texts.append(Text(Trace(*observed), own))
    return texts
