"""Rendered lines of the kinds that PP-OCRv6 reads badly or not at all."""

from collections.abc import Iterator
from pathlib import Path
from random import Random

import cv2
import numpy as np
import wordfreq

from flow.lines import LINE_HEIGHT, Pixels
from training.rendering import paint
from training.rendering.backgrounds import Backgrounds
from training.rendering.fonts import FontChoice, find_fonts
from training.rendering.typeset import Ink, in_a_row

VIETNAMESE = "ạảấầẩẫậắằẳẵặẹẻẽếềểễệỉịọỏốổỗộớờởỡợụủứừửữựỳỵỷỹ"
"""The small letters that PP-OCRv6's dictionary lacks."""

_LANGUAGES = {"vi": 40, "en": 36, "de": 14, "fr": 10}
_CASES = (str.lower, str.capitalize, str.upper)


def rendered(
    rng: Random, packages: Path, backgrounds: Backgrounds, classes: set[str]
) -> Iterator[tuple[Pixels, str]]:
    """An endless supply of crops with their text: Vietnamese in print, the rest in old hands."""
    plain = FontChoice(find_fonts(packages / "usr/share/fonts/truetype"))
    old = FontChoice(find_fonts(packages / "careful", "*.woff"))
    lists = {language: wordfreq.top_n_list(language, 6000) for language in _LANGUAGES}
    lists["vi"] = [word for word in lists["vi"] if not word.isascii()]
    neighbour = np.zeros((1, 1), np.uint8)
    while True:
        (language,) = rng.choices(list(_LANGUAGES), list(_LANGUAGES.values()))
        is_plain = language == "vi"
        cases = rng.choices(_CASES, (6, 2, 3 * is_plain), k=rng.randint(2, 3) + is_plain)
        words = [case(rng.choice(lists[language])) for case in cases]
        words = [word + rng.choice(",.") * (rng.random() < 0.1) for word in words]
        text = " ".join(words)
        if not set(text) <= classes or not (font := (plain if is_plain else old).pick(rng, text)):
            continue
        ink = in_a_row([(word, font, rng.uniform(0.15, 0.45)) for word in words])
        crop = shown(rng, paint.framed(rng, ink, neighbour, rng.uniform(0, 0.15)), backgrounds)
        neighbour = ink
        if crop.shape[1] > 12 * len(text):  # or it has too few columns to be spelt
            yield crop, text


def shown(rng: Random, ink: Ink, backgrounds: Backgrounds, signs: float = 0.3) -> Pixels:
    """The ink as a crop: of a sign, with that probability, or else of a page."""
    width = round(ink.shape[1] * LINE_HEIGHT / ink.shape[0] * rng.uniform(0.9, 1.25))
    cover = paint.warped(rng, ink, (width, LINE_HEIGHT), 0.4)
    if rng.random() < signs:
        return paint.degraded(rng, paint.painted(rng, cover, backgrounds), 24)
    paper, pen = rng.uniform(160, 255), rng.uniform(0, 80)
    grey = (paper + (pen - paper) * cover).astype(np.uint8)
    return paint.degraded(rng, cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB), 24)
