"""The ink of pictograms, as on signs and screens. They are no text, but look much like it."""

from collections.abc import Iterable
from random import Random

import cv2
import numpy as np

from training.rendering.fonts import Font
from training.rendering.typeset import Ink, in_a_row

_PRIVATE = range(0xE000, 0xF900)
_CODES = {
    "FontAwesome": _PRIVATE,
    "Material Icons": _PRIVATE,
    "Noto Sans Symbols2": (*range(0x25A0, 0x2776), *range(0x2B00, 0x2C00)),
}


class Icons:
    """Draws those of the icon fonts among some fonts."""

    def __init__(self, fonts: Iterable[Font]) -> None:
        chosen = {font.family: font for font in fonts if font.family in _CODES}
        if missing := sorted(_CODES.keys() - chosen.keys()):
            raise SystemExit(f"no font of {missing[0]}; see docs/code/training.md")
        self._glyphs = [
            [(chr(code), font, 0.0) for code in _CODES[name] if font.draws(chr(code))]
            for name, font in sorted(chosen.items())
        ]

    def one(self, rng: Random) -> Ink:
        """An icon, perhaps on its side."""
        ink = in_a_row([rng.choice(rng.choice(self._glyphs))])
        return np.rot90(ink, rng.choice((0, 0, 0, 1, 2, 3))).copy()

    def row(self, rng: Random) -> Ink:
        """A few, of unequal sizes, each or all perhaps on a button."""
        icons = [self.one(rng) for _ in range(rng.choice((1, 1, 2, 2, 3, 3, 4, 5)))]
        icons = icons[:1] * len(icons) if rng.random() < 0.1 else icons
        ink = _on_a_button(rng, icons[0], 0.2)
        for icon in icons[1:]:
            ink = beside(rng, ink, _on_a_button(rng, icon, 0.2))
        return _on_a_button(rng, ink, 0.2)


def beside(rng: Random, ink: Ink, icon: Ink) -> Ink:
    """The ink with an icon at one end, which is no taller than it."""
    scale = len(ink) * rng.uniform(0.5, 1) / max(icon.shape)
    size = [max(1, int(side * scale)) for side in icon.shape[::-1]]
    spare, gap = len(ink) - size[1], round(len(ink) * rng.uniform(0.15, 0.8))
    icon = cv2.resize(icon, size, interpolation=cv2.INTER_AREA)
    if rng.random() < 0.6:
        return np.hstack([np.pad(icon, ((spare // 2, spare - spare // 2), (0, gap))), ink])
    return np.hstack([ink, np.pad(icon, ((spare // 2, spare - spare // 2), (gap, 0)))])


def _on_a_button(rng: Random, ink: Ink, often: float) -> Ink:
    if rng.random() >= often:
        return ink
    room = round(len(ink) * rng.uniform(0.2, 0.5)) + 2
    ink = np.pad(ink, room)
    radius = round(min(ink.shape) / 2 * rng.choice((0.2, 1, 1)))
    core = np.ones_like(ink)
    core[radius - 1 : len(ink) - radius + 1, radius - 1 : ink.shape[1] - radius + 1] = 0
    depth = radius - cv2.distanceTransform(core, cv2.DIST_L2, 5)
    button = (255 * depth.clip(0, 1)).astype(np.uint8)
    if rng.random() < 0.6:
        return cv2.subtract(button, ink)
    return np.maximum(ink, button * (depth < rng.uniform(2, 4)))
