"""What the quick recogniser is shown: Latin lines to read, and all else to pass on or ignore."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

import cv2
import numpy as np

from flow.lines import Pixels
from flow.models.scripts.router import POSES
from training.quick.real import RealWords
from training.quick.text import CHARACTERS, Texts
from training.rendering import paint
from training.rendering.backgrounds import Backgrounds
from training.rendering.fonts import FontChoice, find_fonts, more_fonts
from training.rendering.icons import beside
from training.rendering.typeset import Ink, in_a_row, in_a_stack
from training.scripts.lines import Writer, fonts_for
from training.scripts.samples import HEIGHT, WIDTHS, nearest_width, posed
from training.scripts.table import SCRIPTS
from training.scripts.things import Things

KINDS = ("nothing", *POSES, *(script.name for script in SCRIPTS[1:]))
"""What a crop may hold: no text, Latin in some pose, or another script in any."""

NOTHING, LATIN = 0, 1

_SHARES = {"sign": 33, "print": 14, "real": 26, "other": 19, "thing": 8}
# Chinese is common, and the other two share letters with Latin.
_OTHER_SHARES = [{"chinese": 4, "cyrillic": 5, "greek": 3}.get(s.name, 1.2) for s in SCRIPTS[1:]]
_WIDTHS = (32, *WIDTHS, 464)
_POSED = 0.09


@dataclass(frozen=True)
class Sample:
    """A crop, 48 pixels high, and its truth."""

    crop: Pixels
    kind: int
    label: str | None
    """None if it is not for this recogniser to read."""
    is_exact: bool = True
    """Whether the label has the case, accents, spaces and punctuation too."""


class Samples:
    """An endless supply of them."""

    def __init__(self, data: Path, packages: Path) -> None:
        fonts = more_fonts(packages)
        self.texts, self.real = Texts(), RealWords(data)
        self._backgrounds = Backgrounds(data / "scenes")
        self._writer = Writer(packages, fonts, varied=True)
        self._things = Things(self._backgrounds, self._writer.icons, every=3)
        self._plain = FontChoice(fonts_for(SCRIPTS[0], fonts), 0.85)
        self._ornate = FontChoice(find_fonts(packages / "latin", "*.woff"))

    def draw(self, rng: Random, count: int) -> list[Sample]:
        """Of all kinds, by their shares."""
        samples, neighbour = [], np.zeros((1, 1), np.uint8)
        for source in rng.choices(list(_SHARES), list(_SHARES.values()), k=count):
            if source == "thing":
                samples.append(Sample(self._things.draw(rng).crop, NOTHING, ""))
            elif source == "real":
                crop, label = self.real.draw(rng)
                samples.append(_posed(rng, crop, label, is_exact=False))
            elif source == "other":
                samples.append(self._other(rng, neighbour))
            else:
                sample, neighbour = self._latin(rng, source == "sign", neighbour)
                samples.append(sample)
        return samples

    def _latin(self, rng: Random, is_sign: bool, neighbour: Ink) -> tuple[Sample, Ink]:
        while True:
            count = rng.choice((1, 1, 1, 1, 2, 2) if is_sign else (1, 2, 2, 3, 3, 4))
            label = " ".join(self.texts.words(rng, count, is_sign))
            fonts = self._ornate if rng.random() < (0.6 if is_sign else 0.2) else self._plain
            if not set(label) <= set(CHARACTERS) or not (font := fonts.pick(rng, label)):
                continue
            is_stacked = is_sign and count == 1 and len(label) > 2 and rng.random() < 0.025
            is_apart = is_stacked or rng.random() < (0.22 if is_sign else 0.04)
            room = rng.uniform(-0.03, 0.15) + (rng.random() < 0.35) * rng.uniform(0, 0.6)
            room, runs = (abs(room) + 0.04 if is_stacked else room) * is_apart, []
            for word in label.split():
                runs += [(part, font, room) for part in (word if is_apart else [word])]
                runs[-1] = (*runs[-1][:2], rng.uniform(0.2, 0.5) + 1.5 * max(0, room))
            ink = np.rot90(in_a_stack(runs, False)) if is_stacked else in_a_row(runs)
            if min(ink.shape) < 3 or len(ink) < 12:
                continue
            if rng.random() < 0.04:
                ink = beside(rng, ink, self._writer.icons.one(rng))
            if (crop := self._shown(rng, ink, neighbour, len(label), is_sign, 8)) is not None:
                break
        if is_stacked:
            return Sample(crop, KINDS.index("stacked"), None), ink
        return _posed(rng, crop, label), ink

    def _other(self, rng: Random, neighbour: Ink) -> Sample:
        (script,) = rng.choices(SCRIPTS[1:], _OTHER_SHARES)
        while True:
            drawn = self._writer.line(rng, script, rng.choice((0, 1)))
            ink = np.rot90(drawn.ink) if drawn.stacked else drawn.ink
            crop = self._shown(rng, ink, neighbour, 0, rng.random() < 0.65, script.least)
            if crop is not None:
                return Sample(posed(rng, crop, 0.07)[0], KINDS.index(script.name), None)

    def _shown(
        self, rng: Random, ink: Ink, neighbour: Ink, letters: int, is_sign: bool, least: int
    ) -> Pixels | None:
        """As a sign, a caption or a page shows it. None if it is too long or too crowded."""
        sheet = paint.framed(rng, ink, neighbour, rng.triangular(-0.04, 0.3, 0.06))
        wanted = sheet.shape[1] * HEIGHT / len(sheet) * 2 ** rng.gauss(-0.15, 0.28)
        width = nearest_width(wanted, _WIDTHS)
        if wanted > 1.15 * width or width < 10 * letters:
            return None
        cover = paint.warped(rng, sheet, (width, HEIGHT), None if is_sign else 0.1)
        if is_sign:
            return paint.degraded(rng, paint.painted(rng, cover, self._backgrounds), least)
        if rng.random() < 0.45:
            crop = paint.captioned(rng, cover, self._backgrounds)
            return paint.degraded(rng, crop, least + 6)
        return paint.degraded(rng, _on_a_page(rng, cover), least + 1)


def _posed(rng: Random, crop: Pixels, label: str, is_exact: bool = True) -> Sample:
    crop, pose = posed(rng, crop, _POSED * (len(label) > 1))
    return Sample(crop, LATIN + pose, None if pose else label, is_exact)


def _on_a_page(rng: Random, cover: paint.Cover) -> Pixels:
    ground = paint.colour_against(rng) if rng.random() < 0.5 else np.full(3, rng.uniform(225, 255))
    ink = paint.colour_against(rng, ground, rng.uniform(40, 110))
    colours = np.linspace(ground, ink, 256).astype(np.uint8)
    return cv2.LUT(cv2.merge([cv2.convertScaleAbs(cover, alpha=255)] * 3), colours[None])
