"""Read text that stays in place in the mean of a block's samples, where the scene blurs away.

After Elagouni, Garcia, Mamalet and Sébillot. It is how a translucent watermark is read.
"""

from dataclasses import replace

import cv2
import numpy as np

from flow.lines import Line, Polygon
from flow.media.video.frame import Frame
from flow.stages.boxes import box_around, clipped, meet, shared, uncovered
from flow.stages.read.rectify import extent
from flow.stages.video.blocks import BlockFrame, Luma
from flow.stages.video.follow import Appearance
from flow.stages.video.letters import is_text, letters_of
from flow.stages.video.reread import Rereader
from flow.stages.video.scan import Scanner
from flow.stages.video.strokes import Level

_LEAST_SAMPLES, _MOST_SAMPLES = 5, 16
_STIRRED = 4  # mean change of brightness, below which the mean shows nothing new
_SCALE = 0.5  # of the plane
_LEAST_HEIGHT = 24  # in the plane; smaller text is read better in the frames themselves
_WORD = 20  # weight of strokes
_SURE = 0.85
_PRESENT = 0.4  # a sample's share of the strength that the strokes have in the mean
_MOSTLY = 0.7  # share of the samples


class Exposure:
    """A bounded number of a block's samples, evenly spread."""

    def __init__(self) -> None:
        self._samples: list[tuple[float, Luma]] = []
        self._count, self._stride, self._scale = 0, 1, 1.0

    def add(self, frame: BlockFrame) -> None:
        """Take the next sample. The first and the latest are always kept."""
        if (self._count - 1) % self._stride:
            self._samples.pop()
        if len(self._samples) == _MOST_SAMPLES and self._count % self._stride == 0:
            self._samples, self._stride = self._samples[::2], 2 * self._stride
        self._samples.append((frame.time, frame.plane))
        self._count, self._scale = self._count + 1, frame.scale

    def read(
        self, scanner: Scanner, rereader: Rereader, known: list[Appearance], end: float
    ) -> list[Appearance]:
        """What the mean shows, beyond the `known` texts. The last sample lasts to `end`."""
        if len(self._samples) < _LEAST_SAMPLES:
            return []
        times, planes = zip(*self._samples, strict=True)
        total = np.zeros(planes[0].shape, np.float32)
        for plane in planes:
            cv2.accumulate(plane, total)
        mean = cv2.convertScaleAbs(total, alpha=1 / len(planes))
        if max(cv2.norm(mean, p, cv2.NORM_L1) for p in planes[::4]) < _STIRRED * mean.size:
            return []
        pixels = cv2.cvtColor(mean, cv2.COLOR_GRAY2RGB).view(np.uint8)
        picture = BlockFrame(Frame(times[0], pixels), times[0], True)
        plain = [each.readings[0].polygon * self._scale for each in known if _is_plain(each)]
        if not _has_strokes(picture, plain):
            return []
        found: list[Appearance] = []
        for outline in scanner.survey(picture, (0, 0, *picture.size), _SCALE, "ours"):
            length, height = extent(outline.polygon)
            if length < 2 * height or height < _LEAST_HEIGHT:
                continue
            polygon = outline.polygon / self._scale
            there = [each for each in known if _overlap(each.readings[0].polygon, polygon)]
            if _is_explained(polygon, there, times[-1] - times[0]):
                continue
            shows = np.flatnonzero(_strengths(planes, outline.polygon) > _PRESENT)
            if len(shows) < _MOSTLY * len(times):
                continue
            line = rereader.read_thoroughly(picture, outline)
            first, middle, last = (times[shows[n]] for n in (0, len(shows) // 2, -1))
            if _is_news(line, there, first, last):
                line = replace(line, polygon=line.polygon / self._scale, at=middle)
                until = end if last == times[-1] else last
                found.append(Appearance(len(known) + len(found), first, until, [line]))
        return found


def _is_plain(appearance: Appearance) -> bool:
    return len(appearance.spellings) == 1 and is_text(appearance.readings[0])


def _has_strokes(picture: BlockFrame, plain: list[Polygon]) -> bool:
    """Whether anything like a word is left in the mean, away from some lines."""
    levels = Level(picture, 2), Level(picture, 4)
    found = (level.new_strokes(picture, None, level.cells_of(plain)) for level in levels)
    return any(strokes is not None and strokes.all.max() >= _WORD for strokes in found)


def _overlap(a: Polygon, b: Polygon) -> bool:
    return meet(box_around(a), box_around(b)) and max(shared(a, b)) > 0.5


def _is_explained(polygon: Polygon, there: list[Appearance], seconds: float) -> bool:
    """Whether it is the trace of lines that were plain to read."""
    length, height = extent(polygon)
    plain = [each for each in there if _is_plain(each)]
    is_covered = length * uncovered(polygon, [each.readings[0].polygon for each in plain]) < height
    has_lasted = sum(each.end - each.start for each in plain) > _MOSTLY * seconds
    return is_covered and has_lasted


def _is_news(line: Line, there: list[Appearance], first: float, last: float) -> bool:
    """Whether a reading is sure, and is neither known nor a blend of a clock's readings."""
    text = letters_of(line.evidence).text
    timed = [a for a in there if not a.is_faint or (a.start <= first and last <= a.end)]
    is_known = any(text in spelling for each in timed for spelling in each.spellings)
    numbers = {_digits(each.readings[0]) for each in there if not each.is_faint}
    is_blend = bool(_digits(line)) and len(numbers - {""}) > 1
    return line.confidence > _SURE and len(text) > 2 and not (is_known or is_blend)


def _digits(line: Line) -> str:
    return "".join(filter(str.isdigit, line.text))


def _strengths(planes: tuple[Luma, ...], polygon: Polygon) -> np.ndarray:
    """(planes,) how strongly each has the upright edges that their mean has in a place."""
    left, top, right, bottom = clipped(box_around(polygon), planes[0].shape[::-1])
    patches = np.array([plane[top:bottom, left:right] for plane in planes], np.float32)
    steps = (patches[..., 2:] - patches[..., :-2]).reshape(len(planes), -1)
    # Against the mean of the others, so that a sample's own scenery counts for nothing.
    agreement = (steps * (steps.sum(axis=0) - steps)).sum(axis=1)
    return np.asarray(agreement / max(agreement.mean(), 1.0))
