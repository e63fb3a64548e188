"""Ink for what rows do not teach: East Asian text in columns, and characters that stand alone."""

import string
from pathlib import Path
from random import Random

import numpy as np

from training.detector.sheets import Sheet, composed
from training.rendering.fonts import FontChoice, find_fonts
from training.rendering.typeset import Ink, in_a_row, in_a_stack
from training.scripts.lexicon import Lexicon
from training.scripts.lines import fonts_for
from training.scripts.table import SCRIPTS, Script

_COLUMNS = {"japanese": 350, "chinese": 200, "korean": 60}
_LETTERS = 500


class Columns:
    """A stock of both, which is rendered once."""

    def __init__(self, packages: Path, rng: Random) -> None:
        fonts, scripts = (
            find_fonts(packages / "usr/share"),
            {script.name: script for script in SCRIPTS},
        )
        self._columns: list[Ink] = []
        for name, count in _COLUMNS.items():
            script = scripts[name]
            sources = Lexicon(script, packages), FontChoice(fonts_for(script, fonts))
            self._columns += [_column(rng, script, *sources) for _ in range(count)]
        latin = FontChoice(fonts_for(scripts["latin"], fonts))
        signs = rng.choices(3 * string.digits + string.ascii_uppercase, k=_LETTERS)
        drawn = ((sign, latin.pick(rng, sign)) for sign in signs)
        self._letters = [in_a_row([(sign, font, 0)]) for sign, font in drawn if font]

    def columns(self, rng: Random, count: int) -> Sheet:
        """Columns side by side."""
        first = rng.randrange(len(self._columns))
        inks = [self._columns[first - rng.randrange(40)] for _ in range(count)]
        sheet = composed(rng, [np.ascontiguousarray(np.rot90(ink)) for ink in inks], alike=True)
        lines = [line[:, ::-1] * np.float32([-1, 1]) for line in sheet.lines]
        lines = [line + np.float32([len(sheet.ink), 0]) for line in lines]
        return Sheet(np.ascontiguousarray(np.rot90(sheet.ink, -1)), lines, sheet.height)

    def letter(self, rng: Random) -> Sheet:
        """One digit or capital."""
        return composed(rng, [rng.choice(self._letters)], alike=True)


def _column(rng: Random, script: Script, lexicon: Lexicon, fonts: FontChoice) -> Ink:
    is_japanese = script.name == "japanese"
    while True:
        text = "".join(lexicon.real(rng, script.words[0]) for _ in range(rng.randint(2, 5)))
        if len(text) > 2 and (font := fonts.pick(rng, text)):
            gap = rng.uniform(0.06, 0.25)
            runs = [(text, font, 0.0)] if is_japanese else [(c, font, gap) for c in text]
            ink = in_a_stack(runs, vertical_forms=is_japanese)
            if len(ink) > 2 * ink.shape[1] > 40:
                return ink
