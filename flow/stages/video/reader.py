"""Put outlines of a frame through the cascade, unless the very same pixels have been through it."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from flow.lines import Line, Pixels, Polygon
from flow.stages.boxes import Box, box_around, clipped
from flow.stages.outline import Outline
from flow.stages.read.cascade import Cascade, Cut
from flow.stages.read.groups import merit
from flow.stages.read.reading import Reading
from flow.stages.read.rectify import rectify
from flow.stages.video.blocks import BlockFrame

_REMEMBERED = 256  # outlines
_SCORE_STEPS = 20  # a detector's score wavers with all else that is in its window


class FrameReader:
    """Slides and screen recordings repeat their pixels exactly, from one block to the next.

    What is remembered is what the cascade would say again, so it cannot matter where a unit began.
    """

    def __init__(self, cascade: Cascade) -> None:
        self._cascade = cascade
        self._memory: dict[object, tuple[dict[Box, bytes], list[Line]]] = {}

    def read(self, frame: BlockFrame, outline: Outline) -> list[Line]:
        """The readings of an outline, best first. Only the best may be empty."""
        outline = replace(outline, score=math.ceil(outline.score * _SCORE_STEPS) / _SCORE_STEPS)
        other = None if outline.other is None else outline.other.tobytes()
        key = frame.size, outline.polygon.tobytes(), other, outline.score
        lines = self._lines(frame, key, lambda cut: self._cascade.read(cut, [outline])[0])
        best, *rivals = sorted(lines, key=merit, reverse=True)
        return [best, *(line for line in rivals if line.text)]

    def read_briefly(self, frame: BlockFrame, polygon: Polygon, is_latin: bool) -> Line:
        """The cheapest recogniser's reading."""
        key = frame.size, polygon.tobytes(), is_latin
        read = partial(self._cascade.read_briefly, polygon=polygon, is_latin=is_latin)
        return self._lines(frame, key, read)[0]

    def read_closely(self, frame: BlockFrame, polygon: Polygon) -> Line:
        """The small recogniser's reading."""
        key = frame.size, polygon.tobytes()
        return self._lines(frame, key, lambda c: self._cascade.read_closely(c, [(polygon, 1)]))[0]

    def _lines(
        self, frame: BlockFrame, key: object, read: Callable[[Cut], list[Reading]]
    ) -> list[Line]:
        """With the lines is kept a digest of each box of pixels that they were read from."""
        digests, lines = self._memory.pop(key, ({}, []))
        if not lines or any(_digest(frame.decoded.pixels(b)) != was for b, was in digests.items()):
            digests.clear()

            def cut(polygon: Polygon, stretch: float) -> Pixels:
                box = _box_for(polygon, frame.size)
                pixels = frame.decoded.pixels(box)
                digests[box] = _digest(pixels)
                return rectify(pixels, polygon - np.array(box[:2], np.float32), stretch)

            lines = [reading.line for reading in read(cut)]
        self._memory[key] = digests, lines
        if len(self._memory) > _REMEMBERED:
            del self._memory[next(iter(self._memory))]
        return [replace(line, at=frame.time) for line in lines]


def _box_for(polygon: Polygon, size: tuple[int, int]) -> Box:
    """What has to be converted to RGB. Even corners keep the colour in step with the luma."""
    left, top, right, bottom = clipped(box_around(polygon, 3, 3), size)
    return max(0, left - 1) & ~1, max(0, top - 1) & ~1, right + 2 & ~1, bottom + 2 & ~1


def _digest(pixels: Pixels) -> bytes:
    return hashlib.blake2b(pixels.tobytes()).digest()
