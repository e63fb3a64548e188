"""Rendered lines of old papers: handwriting, and typescript from worn ribbons and carbons."""

import re
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from random import Random

import cv2
import numpy as np
import wordfreq

from flow.lines import LINE_HEIGHT, Pixels
from training.careful import pen
from training.rendering import paint
from training.rendering.fonts import SIZE, Font, FontChoice, find_fonts
from training.rendering.paint import Cover, noise, smooth_noise
from training.rendering.typeset import Ink, assembled, in_a_row, shaped

_LANGUAGES = {"en": 45, "fr": 33, "de": 10, "es": 6, "it": 6}
_NOT_HANDS = re.compile("courier|cutive|elite|fraktur|gotisch|fell|consent|rocker|standard|pirata")


class Prose:
    """Runs of words in one language, in which rare words are commoner than in life."""

    def __init__(self, classes: set[str]) -> None:
        self._lists = {}
        for language in _LANGUAGES:
            words = [w for w in wordfreq.top_n_list(language, 25000) if set(w) <= classes]
            weights = accumulate((rank + 10) ** -0.7 for rank in range(len(words)))
            self._lists[language] = words, list(weights)

    def line(self, rng: Random, capitals: float, shouts: float = 0) -> str:
        """A few words, with these shares capitalised and all in capitals."""
        (language,) = rng.choices(list(_LANGUAGES), list(_LANGUAGES.values()))
        listed, weights = self._lists[language]
        words = []
        for word in rng.choices(listed, cum_weights=weights, k=rng.choice((2, 3, 3, 4, 6))):
            if language == "fr" and word[0] in "aeéiou" and rng.random() < 0.25:
                word = f"{rng.choice('ld')}'{word}"
            case = rng.random()
            word = word.upper() if case < shouts else word.capitalize() if case < capitals else word
            if rng.random() < 0.05:
                word = str(rng.randrange(10 ** rng.randint(1, 5)))
            words.append(word + rng.choice(",,,..;-") * (rng.random() < 0.13))
        return " ".join(words)


def handwritten(
    rng: Random, packages: Path, prose: Prose, capital_r: float
) -> Iterator[tuple[Pixels, str]]:
    """An endless supply of crops with their text, written by the pen or in script fonts.

    In a share `capital_r` of the pen's lines, r has the shape of a small capital.
    """
    fonts = find_fonts(packages / "careful", "*.woff") + find_fonts(packages / "hands", "*.woff")
    hands = FontChoice([font for font in fonts if not _NOT_HANDS.search(font.path.name)])
    neighbour = np.zeros((1, 1), np.uint8)
    while True:
        text, by_pen = prose.line(rng, 0.4), rng.random() < 0.7
        if by_pen:
            while not set(text) <= pen.LETTERS:
                text = prose.line(rng, 0.4)
            drawn = text.replace("ss", rng.choice(("ss", "ſs")))
            if capital_r and rng.random() < capital_r:
                drawn = drawn.replace("r", "ʀ")
            ink = pen.written(rng, drawn)
        elif font := hands.pick(rng, text):
            ink = in_a_row([(word, font, rng.uniform(0.12, 0.5)) for word in text.split()])
        else:
            continue
        sheet = paint.framed(rng, ink, neighbour, rng.uniform(-0.06, 0.12))
        cover, neighbour = paint.warped(rng, sheet, _size(rng, sheet, text), 0.5), ink
        if rng.random() < 0.1:
            row = rng.randrange(LINE_HEIGHT * 2 // 3, LINE_HEIGHT)
            cover[row] = np.maximum(cover[row], rng.uniform(0.2, 0.9))
        yield _on_paper(rng, cover), text


def typewritten(rng: Random, packages: Path, prose: Prose) -> Iterator[tuple[Pixels, str]]:
    """An endless supply of crops with their text, from fairly clean to clogged."""
    folder = packages / "typed"
    fonts = find_fonts(folder, "*.woff") + find_fonts(folder, "[Gg][Nn]*.[ot]tf")
    machines = FontChoice(fonts + find_fonts(folder, "cmunt[tb].ttf"))
    neighbour = np.zeros((1, 1), np.uint8)
    while True:
        text = prose.line(rng, 0.25, 0.1)
        if font := machines.pick(rng, text):
            ink = _struck(rng, text, font)
            sheet = paint.framed(rng, ink, neighbour, rng.uniform(0.12, 0.45))
            cover = cv2.resize(sheet, _size(rng, sheet, text)).astype(np.float32) / 255
            neighbour = ink
            yield _on_paper(rng, _spread(rng, cover)), text


def _size(rng: Random, sheet: Ink, text: str) -> tuple[int, int]:
    """A crop's size, with enough columns to spell the text. Doubtful lines are read stretched."""
    stretch = rng.uniform(0.8, 1.1) if rng.random() < 0.85 else rng.uniform(1.1, 1.7)
    width = round(sheet.shape[1] * LINE_HEIGHT / sheet.shape[0] * stretch)
    return max(width, 13 * len(text) + 16), LINE_HEIGHT


def _struck(rng: Random, text: str, font: Font) -> Ink:
    """Letters at a fixed pitch, each with its own force and a little out of line."""
    pitch = font.face.getlength("n") * rng.uniform(0.86, 1.05)
    uneven, low = rng.uniform(0, 0.5), rng.uniform(0.55, 1)
    small = font.face.getbbox("x", anchor="ls")[1]
    pieces = []
    for place, letter in enumerate(text):
        if letter == " ":
            continue
        ink, _, top = shaped(letter, font, anchor="ls")
        if letter.islower() and not letter.isascii() and (above := small - top) > 2:
            accent = cv2.resize(ink[:above], (ink.shape[1], max(1, round(above * low))))
            ink, top = np.vstack([accent, ink[above:]]), small - len(accent)
        if ink.shape[1] > 1.05 * pitch:
            ink = cv2.resize(ink, (round(1.05 * pitch), len(ink)))
        force = 1 - uneven * (rng.random() * 0.7 + rng.random() * 0.6 * _tilt(rng, len(ink)))
        x = place * pitch - ink.shape[1] / 2 + rng.gauss(0, SIZE / 60)
        pieces.append(((ink * force).astype(np.uint8), round(x), top + round(rng.gauss(0, 0.6))))
    return assembled(pieces)


def _tilt(rng: Random, rows: int) -> Cover:
    return np.linspace(*rng.sample((0, 1), 2), rows, dtype=np.float32)[:, None]


def _spread(rng: Random, cover: Cover) -> Cover:
    """The ink as a ribbon or carbon paper leaves it: blurred, blotchy and filling the counters."""
    size, wear = cover.shape[::-1], rng.random() ** 0.5
    soft = cv2.GaussianBlur(cover, (0, 0), 0.5 + 1.9 * wear * rng.uniform(0.6, 1))
    soft /= np.percentile(soft, 97) + 1e-3
    soft *= 1 + rng.uniform(0.05, 0.25) * smooth_noise(rng, size, rng.uniform(1.5, 4))
    soft *= 1 + rng.uniform(0, 0.2) * smooth_noise(rng, size, rng.uniform(8, 30))
    inked = np.tanh(soft.clip(0) ** rng.uniform(0.8, 1.7) * rng.uniform(1, 2.6))
    return cv2.GaussianBlur(inked, (0, 0), rng.uniform(0.3, 1))


def _on_paper(rng: Random, cover: Cover) -> Pixels:
    paper = rng.uniform(140, 250)
    grey = paper * (1 - rng.uniform(0.35, 1) * cover)
    grain = cv2.GaussianBlur(noise(rng, *cover.shape), (0, 0), rng.uniform(0.5, 1.2))
    grey += grain * rng.uniform(0, 0.12) * (paper - grey.min())
    tint = 1 - np.array([0, 0.07, 0.22]) * rng.random() * (rng.random() < 0.4)
    crop = (grey[..., None] * tint).clip(0, 255).astype(np.uint8)
    return paint.degraded(rng, crop, 26) if rng.random() < 0.5 else crop
