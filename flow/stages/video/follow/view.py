"""What is kept of a frame for reading a line later."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from flow.lines import Pixels, Polygon
from flow.stages.boxes import box_around, clipped
from flow.stages.outline import Outline
from flow.stages.read.reading import Crop
from flow.stages.read.rectify import rectify
from flow.stages.video.blocks import BlockFrame


@dataclass(frozen=True, eq=False)
class View:
    """The pixels around a line in one frame."""

    time: float
    outline: Outline
    """In the frame's coordinates."""
    pixels: Pixels
    corner: Polygon
    clarity: float

    @classmethod
    def of(cls, frame: BlockFrame, outline: Outline, clarity: float) -> Self:
        """Even corners keep the colour in step with the brightness."""
        shapes = [shape for shape in (outline.polygon, outline.other) if shape is not None]
        left, top, right, bottom = clipped(box_around(np.vstack(shapes), 4, 4), frame.size)
        box = max(0, left - 1) & ~1, max(0, top - 1) & ~1, right + 2 & ~1, bottom + 2 & ~1
        corner = np.array(box[:2], np.float32)
        return cls(frame.time, outline, frame.decoded.pixels(box), corner, clarity)

    def cut(self, polygon: Polygon, stretch: float = 1.0) -> Crop:
        """The crop of a polygon in or near the outline."""
        return Crop(rectify(self.pixels, polygon - self.corner, stretch), polygon)
