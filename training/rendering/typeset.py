"""From runs of text to their ink."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from training.rendering.fonts import SIZE, Font

Ink = NDArray[np.uint8]
"""(height, width) coverage, 0 to 255."""

Run = tuple[str, Font, float]
"""Text that is shaped as one, its font, and the room after it in ems."""


def shaped(text: str, font: Font, **layout: str) -> tuple[Ink, int, int]:
    """The ink, and where its corner is from the pen."""
    mask, (left, top) = font.face.getmask2(text, "L", **layout)
    return np.asarray(Image.Image()._new(mask)), left, top


def assembled(pieces: Sequence[tuple[Ink, int, int]]) -> Ink:
    """Inks at their corners, cut to what they cover."""
    left, top = (min(piece[axis] for piece in pieces) for axis in (1, 2))
    width = max(x + ink.shape[1] for ink, x, _ in pieces) - left
    height = max(y + ink.shape[0] for ink, _, y in pieces) - top
    sheet = np.zeros((height, width), np.uint8)
    for ink, x, y in pieces:
        place = sheet[y - top : y - top + ink.shape[0], x - left : x - left + ink.shape[1]]
        np.maximum(place, ink, out=place)
    rows, columns = (np.flatnonzero(sheet.any(axis=axis)) for axis in (1, 0))
    return sheet[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if len(rows) else sheet


def in_a_row(runs: Sequence[Run]) -> Ink:
    """The runs from left to right, on one baseline."""
    pieces, pen = [], 0.0
    for text, font, room in runs:
        ink, _, top = shaped(text, font, anchor="ls")
        pieces.append((ink, round(pen), top))
        pen += ink.shape[1] + room * SIZE
    return assembled(pieces)


def in_a_stack(runs: Sequence[Run], vertical_forms: bool) -> Ink:
    """The runs from the top down, each upright. Japanese has other forms of some characters."""
    pieces, pen = [], 0.0
    for text, font, room in runs:
        ink, _, _ = shaped(text, font, **({"direction": "ttb"} if vertical_forms else {}))
        pieces.append((ink, -ink.shape[1] // 2, round(pen)))
        pen += ink.shape[0] + room * SIZE
    return assembled(pieces)
