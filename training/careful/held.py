"""Lines that the careful recogniser reads well already, and must go on reading.

A label has only small letters and digits, and may be empty.
"""

import re
import string
from collections.abc import Iterator
from pathlib import Path
from random import Random

import numpy as np
import wordfreq

from flow.lines import Pixels
from flow.stages.polygons import padded
from flow.stages.read.rectify import rectify
from flow.text.alphabet import fold
from training.careful.lines import shown
from training.rendering import paint
from training.rendering.backgrounds import Backgrounds
from training.rendering.fonts import FontChoice, find_fonts
from training.rendering.typeset import in_a_row
from training.scripts.photos import upright_words

Lines = Iterator[tuple[Pixels, str]]

_NOTHING = np.zeros((1, 1), np.uint8)


def real(rng: Random, data: Path) -> Lines:
    """Words of photos, with a detector's margins."""
    words = list(upright_words(data / "scenes"))
    while True:
        picture, polygon, text = rng.choice(words)
        crop = rectify(picture, padded(polygon, rng.uniform(0, 0.3), rng.uniform(0, 0.2)))
        yield crop, "".join(filter(str.isalnum, text.lower()))


def others(rng: Random, packages: Path, backgrounds: Backgrounds) -> Lines:
    """Chinese and Japanese, and codes in which no word helps."""
    fonts = packages / "usr/share/fonts"
    eastern, western = (FontChoice(find_fonts(fonts / kind)) for kind in ("opentype", "truetype"))
    lists = {language: wordfreq.top_n_list(language, 20000) for language in ("zh", "ja")}
    signs = string.ascii_uppercase + string.digits * 3 + ".,:-/()%$&"
    while True:
        language = rng.choice(("zh", "zh", "zh", "ja", "ja", "", "", ""))
        if language:
            listed = lists[language]
            words = [listed[int(len(listed) * rng.random() ** 3)] for _ in range(rng.randint(1, 4))]
        else:
            words = ["".join(rng.choices(signs, k=rng.randint(2, 6))) for _ in range(2)]
        if font := (eastern if language else western).pick(rng, "".join(words)):
            ink = in_a_row([(word, font, 0.1 if language else 0.35) for word in words])
            sheet = paint.framed(rng, ink, _NOTHING)
            yield shown(rng, sheet, backgrounds, 0.7), ""


def blackletter(rng: Random, packages: Path, backgrounds: Backgrounds) -> Lines:
    """German in Fraktur, with many capitals."""
    fonts = find_fonts(packages / "careful", "unifraktur*.woff")
    fonts += find_fonts(packages / "careful", "unifrakturmaguntia*.woff") * 2
    listed = [w for w in wordfreq.top_n_list("de", 15000) if re.fullmatch("[a-zäöü]+", w)]
    while True:
        font, words = rng.choice(fonts), rng.choices(listed, k=rng.randint(2, 4))
        words = [word.capitalize() if rng.random() < 0.55 else word for word in words]
        ink = in_a_row([(word, font, rng.uniform(0.2, 0.5)) for word in words])
        sheet = paint.framed(rng, ink, _NOTHING, rng.uniform(0, 0.15))
        yield shown(rng, sheet, backgrounds, 0), fold("".join(words))


def codes(rng: Random, packages: Path, backgrounds: Backgrounds) -> Lines:
    """Capitals and digits at random, as on number plates."""
    fonts = FontChoice(find_fonts(packages / "usr/share/fonts/truetype"))
    signs = string.ascii_uppercase + string.digits * 3
    while True:
        parts = ["".join(rng.choices(signs, k=rng.randint(2, 4))) for _ in range(2)]
        if font := fonts.pick(rng, text := "".join(parts)):
            ink = in_a_row([(part, font, rng.uniform(0.05, 0.5)) for part in parts])
            crop = shown(rng, paint.framed(rng, ink, _NOTHING), backgrounds, 0.7)
            yield paint.degraded(rng, crop, 12), text.lower()
