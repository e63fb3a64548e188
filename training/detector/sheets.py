"""Ink to put on pictures: rows of rendered text in every script, straight or bent."""

import string
from dataclasses import dataclass
from pathlib import Path
from random import Random

import cv2
import numpy as np

from flow.lines import Polygon
from flow.stages.polygons import from_edges
from training.rendering.fonts import FontChoice, find_fonts
from training.rendering.typeset import Ink, in_a_row, in_a_stack
from training.scripts.lexicon import Lexicon
from training.scripts.lines import fonts_for
from training.scripts.table import SCRIPTS, Script

_ROWS = 9000
_SHARES = {"latin": 24, "chinese": 4, "japanese": 2, "korean": 2, "arabic": 2}  # others have 1
_LOOSE = 0.05  # people's labels stand off from the ink by about this share of its height
_KNOTS = 12


@dataclass(frozen=True)
class Sheet:
    """Ink, and the outline of each of its lines."""

    ink: Ink
    lines: list[Polygon]
    height: float
    """Of its first line."""


class Sheets:
    """A stock of rows, which are rendered once and combined afresh."""

    def __init__(self, packages: Path, rng: Random) -> None:
        fonts = find_fonts(packages / "usr/share")
        self._rows: list[list[Ink]] = []
        self._stacks: list[Ink] = []
        self._shares = [_SHARES.get(script.name, 1) for script in SCRIPTS]
        for script, share in zip(SCRIPTS, self._shares, strict=True):
            sources = Lexicon(script, packages), FontChoice(fonts_for(script, fonts))
            count = _ROWS * share // sum(self._shares)
            self._rows.append([_row(rng, script, *sources, False) for _ in range(count)])
            self._stacks += [
                _row(rng, script, *sources, True) for _ in range(int(count * script.stacked / 2))
            ]

    def rows(self, rng: Random, count: int, alike: bool) -> Sheet:
        """Rows in one script."""
        (stock,) = rng.choices(self._rows, self._shares)
        return composed(rng, [rng.choice(stock) for _ in range(count)], alike)

    def stack(self, rng: Random) -> Sheet:
        """Upright letters, one below the other."""
        ink = rng.choice(self._stacks)
        line = level_line(0, -ink.shape[1], len(ink), 0)[:, ::-1] * np.float32([-1, 1])
        return Sheet(ink, [line], ink.shape[1])


def composed(rng: Random, inks: list[Ink], alike: bool) -> Sheet:
    """Rows one below the other: of one size as on a page, or of any as on a sign."""
    for number, ink in enumerate(inks[1:], 1):
        scale = len(inks[0]) / len(ink) * (1 if alike else 2 ** rng.uniform(-1.2, 0.3))
        size = max(2, round(ink.shape[1] * scale)), max(2, round(len(ink) * scale))
        inks[number] = cv2.resize(ink, size)
    width, lead = max(ink.shape[1] for ink in inks), 0.1 + 0.8 * rng.random() ** 1.5
    sheet = np.zeros((sum(round(len(ink) * (1 + lead)) for ink in inks), width), np.uint8)
    lines, top, centred = [], 0, rng.random() < (0.3 if alike else 0.7)
    for ink in inks:
        left = (width - ink.shape[1]) // 2 * centred
        sheet[top : top + len(ink), left : left + ink.shape[1]] = ink
        lines.append(level_line(left, top, left + ink.shape[1], top + len(ink)))
        top += round(len(ink) * (1 + lead))
    return Sheet(sheet, lines, len(inks[0]))


def level_line(left: float, top: float, right: float, bottom: float) -> Polygon:
    """The outline of the ink in a box, with enough points to be bent."""
    room = _LOOSE * (bottom - top)
    along = np.linspace(left - room, right + room, _KNOTS)
    return from_edges(*(np.c_[along, np.full(_KNOTS, y)] for y in (top - room, bottom + room)))


def bent(sheet: Sheet, radians: float) -> Sheet:
    """The sheet along an arc: an arch if the angle is positive, else a bowl."""
    rows, columns = sheet.ink.shape
    radius = np.copysign(max(columns / abs(radians), 1.3 * rows), radians)

    def forwards(points: np.ndarray) -> Polygon:
        angle, reach = (points[:, 0] - columns / 2) / radius, radius + rows / 2 - points[:, 1]
        return np.c_[reach * np.sin(angle), -reach * np.cos(angle)].astype(np.float32)

    lines = [forwards(line) for line in sheet.lines]
    low, high = np.concatenate(lines).min(axis=0) - 3, np.concatenate(lines).max(axis=0) + 3
    x, y = np.meshgrid(*(np.arange(a, b, dtype=np.float32) for a, b in zip(low, high, strict=True)))
    sign = float(np.sign(radius))
    reach, angle = sign * np.hypot(x, y), np.arctan2(sign * x, -sign * y)
    maps = (m.astype("f4") for m in (angle * radius + columns / 2, radius + rows / 2 - reach))
    ink = cv2.remap(sheet.ink, *maps, cv2.INTER_LINEAR)
    return Sheet(ink, [line - low for line in lines], sheet.height)


def _row(rng: Random, script: Script, lexicon: Lexicon, fonts: FontChoice, stacked: bool) -> Ink:
    while True:
        words = _words(rng, script, lexicon, 1 if stacked else rng.choice((1, 1, 2, 2, 3, 4, 6)))
        if (font := fonts.pick(rng, "".join(words))) is None:
            continue
        apart = stacked or (len(words) < 3 and rng.random() < 2 * script.tracked)
        tracking = (0.03 + rng.random() ** 2 * (0.35 if stacked else 0.9)) * apart
        space = rng.uniform(0.22, 0.45) if rng.random() < script.spaced else 0.06
        runs = [
            (part, font, tracking + space * (number == len(parts)))
            for word in words
            for parts in [list(word) if apart else [word]]
            for number, part in enumerate(parts, 1)
        ]
        ink = in_a_stack(runs, False) if stacked else in_a_row(runs)
        if len(ink) >= (2 * ink.shape[1] if stacked else 14) and ink.shape[1] >= 10:
            return ink


def _words(rng: Random, script: Script, lexicon: Lexicon, count: int) -> list[str]:
    language = rng.choice(script.words)
    case = rng.choice((str.lower, str.capitalize, str.upper, str.upper))
    words = [case(lexicon.real(rng, language)) for _ in range(count)]
    if script.name == "latin" and rng.random() < 0.25:
        signs = rng.choice((string.digits, string.digits * 2 + string.ascii_uppercase))
        code = rng.choices(signs, k=rng.randint(2, 7))
        code.insert(rng.randrange(1, len(code)), rng.choice(("", "", "", *".:-/")))
        words[rng.randrange(count)] = "".join(code)
    if count == 1 and script.tracked and rng.random() < (0.15 if script.spaced == 1 else 0.4):
        return [words[0][0].upper()]
    if count > 1 and script.name == "latin" and rng.random() < 0.3:
        words[rng.randrange(count)] += rng.choice(",.:!?")
    return words
