"""Put the letters of a text layer together into rows, and make lines of them."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise, zip_longest
from typing import Self

import numpy as np
from numpy.typing import NDArray

from flow.index.characters import is_unspaced
from flow.lines import MAX_COST, TOP_K, Evidence, Line, Polygon
from flow.media.stills.pdf.letters import BREAK, SPACE, Letters
from flow.models.ctc import Recognition
from flow.models.scripts.order import in_logical_order
from flow.numeric.ragged import Numbers
from flow.text.alphabet import fold
from flow.text.plaintext import is_right_to_left

_LEADING = 1.2  # a row's height over the size of its type, about as a detector outlines it
# In heights of a row:
_APART = 2.0  # a gap that ends a row
_SPACE = 0.3  # one that is a space, though the file has none
_NARROW_SPACE = 0.12  # the same where PDFium has not made out the row, and so not its spaces
_OFF = 0.6  # a step up or down that is no superscript
_ROOM = 0.15  # at each end of a line, as a detector leaves it
# TeX draws an accent as a character of its own, over its letter.
_ACCENTS = {c: unicodedata.normalize("NFKD", c)[-1] for c in "´˜¯˘˙¨˚˝¸˛"}
_ACCENTS |= {"`": "\u0300", "ˆ": "\u0302", "ˇ": "\u030c"}


@dataclass(frozen=True, eq=False)
class Row:
    """Some letters in a straight line, in the order in which they stand."""

    members: Numbers
    """Their numbers in the text layer."""
    characters: list[str]
    after_space: NDArray[np.bool_]
    ends: NDArray[np.float64]
    """(letters, 2) how far along the row each begins and ends."""
    direction: complex
    middle: float
    """How far its centre line is from the page's corner, across its direction."""
    height: float

    def __getitem__(self, chosen: slice) -> Self:
        fields = ("members", "characters", "after_space", "ends")
        return replace(self, **{name: getattr(self, name)[chosen] for name in fields})

    @property
    def polygon(self) -> Polygon:
        """Its outline."""
        (first, last), half = self._reach, self.height / 2
        corners = np.array([first, last, last, first]) + 1j * self.middle
        corners = (corners + 1j * np.array([-half, -half, half, half])) * self.direction
        return np.stack([corners.real, corners.imag], axis=1).astype(np.float32)

    def line(self, confidence: float) -> Line:
        """As if a recogniser had read it without any doubt."""
        columns: list[tuple[str, int, float]] = []  # what each shows, its code and its place
        previous = 0.0
        for text, spaced, (begin, end) in zip(
            self.characters, self.after_space.tolist(), self.ends.tolist(), strict=True
        ):
            if spaced and columns and columns[-1][1] != ord(" "):
                columns.append((" ", ord(" "), (previous + begin) / 2))
            spelled = _spelled(text)
            for n, (entry, code) in enumerate(spelled):
                place = begin + (end - begin) * (n + 0.5) / len(spelled)
                if columns and columns[-1][1] == code != 0:  # a blank parts a doubled letter
                    columns.append(("", 0, place))
                columns.append((entry, code, place))
            previous = end
        shown, codes, places = zip(*columns or [("", 0, previous)], strict=True)
        first, last = self._reach
        evidence = _evidence(codes, (np.array(places) - first) / (last - first))
        read = Recognition("".join(shown), evidence, confidence, shown)
        read = read if read.text.isascii() else in_logical_order(read)
        text = unicodedata.normalize("NFC", read.text)
        return Line(text, read.evidence, self.polygon, confidence)

    @property
    def _reach(self) -> tuple[float, float]:
        return self.ends.min() - _ROOM * self.height, self.ends.max() + _ROOM * self.height


def rows_of(letters: Letters) -> list[Row]:
    """The rows of a page, in the order of the file."""
    if not letters.text:
        return []
    left, top, right, bottom = letters.boxes.T
    centres, strides = (left + right + 1j * (top + bottom)) / 2, [s.stride for s in letters.spans]
    stride = np.array(strides)[letters.span]
    directions = _directions(letters.text, centres, stride / abs(stride), right - left)
    cos, sin, wide, high = abs(directions.real), abs(directions.imag), right - left, bottom - top
    # Fonts disagree on the room around a letter. But one whose glyphs are drawings has any size.
    boxed = np.where(cos > sin, high, wide)
    is_odd = (boxed < 0.4 * abs(stride)) | (boxed > 4 * abs(stride))
    heights = np.where(is_odd & (np.minimum(cos, sin) < 0.02), boxed, _LEADING * abs(stride)).clip(
        1
    )
    widths = np.where(
        np.minimum(cos, sin) < 0.02,
        np.where(cos > sin, wide, high),
        (wide + high) / (cos + sin) - heights,
    ).clip(0)

    steps, height = np.diff(centres) / directions[1:], np.maximum(heights[1:], heights[:-1])
    gaps = abs(steps.real) - (widths[1:] + widths[:-1]) / 2
    leftwards = np.array([c > "\u058f" and is_right_to_left(c) for c in letters.text])
    nearby = np.convolve(leftwards, np.ones(41), "full")[20:-20][1:] > 0
    breaks = (abs(np.diff(directions)) > 0.3) | (abs(steps.imag) > _OFF * height)
    breaks |= ~nearby & ((gaps > _APART * height) | (steps.real < -height))
    rows = []
    for members in np.split(np.arange(len(centres)), np.flatnonzero(breaks) + 1):
        is_bent = abs(directions[members] - directions[members[0]]).max() > 0.6
        for some in np.array_split(members, 1 + is_bent * len(members) // 4):
            rows += _in_order(letters, some, centres, directions, widths, heights, leftwards)
    return rows


def _directions(
    text: str, centres: np.ndarray, directions: np.ndarray, sizes: NDArray[np.float64]
) -> np.ndarray:
    """Chinese and Japanese may run downwards in upright letters."""
    steps = np.diff(centres) / directions[1:] / np.maximum(sizes[1:], sizes[:-1]).clip(1)
    is_down = (abs(steps.real) < 0.3) & (steps.imag > 0.6) & (steps.imag < 1.5)
    if is_down.any():
        is_wide = np.array([c > "\u3000" and (is_unspaced(c) or not c.isalnum()) for c in text])
        is_down &= is_wide[1:] & is_wide[:-1]
    is_along = (abs(steps.imag) < 0.3) & (abs(steps.real) < 2)
    down, along = (np.r_[each, False] | np.r_[False, each] for each in (is_down, is_along))
    return np.where(down & ~along, directions * 1j, directions)


def _in_order(
    letters: Letters,
    members: Numbers,
    centres: np.ndarray,
    directions: np.ndarray,
    widths: NDArray[np.float64],
    heights: NDArray[np.float64],
    leftwards: NDArray[np.bool_],
) -> list[Row]:
    """Files disagree on the order of Arabic and Hebrew, so those are sorted by their places."""
    direction = complex(directions[members[len(members) // 2]])
    height, is_sorted = (
        float(np.sort(heights[members])[len(members) // 2]),
        leftwards[members].any(),
    )
    if is_sorted:  # a ligature's letters share one box, and are typed from the right
        members = members[np.lexsort((-members, (centres[members] / direction).real.round(1)))]
    places = centres[members] / direction
    ends = places.real[:, None] + widths[members, None] * (-0.5, 0.5)
    gaps = np.r_[0, ends[1:, 0] - np.maximum.accumulate(ends[:-1, 1])] / height
    after = BREAK if is_sorted else letters.after[members]
    spaced = (after == SPACE) | (gaps > np.where(after == BREAK, _NARROW_SPACE, _SPACE))
    characters = [letters.text[n] for n in members.tolist()]
    if _ACCENTS.keys() & set(characters):
        _compose(characters, ends, spaced)
    middle = float(np.sort(places.imag)[len(members) // 2])
    row = Row(members, characters, spaced, ends, direction, middle, height)
    cuts = [0, *np.flatnonzero(gaps > _APART).tolist(), len(members)]
    return [row[first:end] for first, end in pairwise(cuts)]


def _compose(characters: list[str], ends: NDArray[np.float64], spaced: NDArray[np.bool_]) -> None:
    for n in [n for n, character in enumerate(characters) if character in _ACCENTS]:
        for m in (n + 1, n - 1):
            is_under = 0 <= m < len(characters) and ends[m, 0] < ends[n].mean() < ends[m, 1]
            if is_under and characters[m].isalpha():
                letter = characters[m].replace("ı", "i") + _ACCENTS[characters[n]]
                characters[m], characters[n] = unicodedata.normalize("NFC", letter), ""
                spaced[m], spaced[n] = spaced[min(m, n)], False
                break


@lru_cache(4096)
def _spelled(text: str) -> list[tuple[str, int]]:
    """What each column of one glyph shows, and its code; 0 for an optional mark.

    A ligature has several, in the order in which they stand.
    """
    plain = unicodedata.normalize("NFKC", text).strip()
    is_ligature = len(plain) > 1 and plain.isalpha()
    entries = [*plain] if is_ligature else [text] + [""] * (len(fold(text).strip()) - 1)
    codes = [ord(character) for character in fold(text).strip()]
    columns = list(zip_longest(entries, codes[: len(entries)], fillvalue=0))
    return [
        (str(entry), int(code)) for entry, code in columns[:: -1 if is_right_to_left(plain) else 1]
    ]


def _evidence(codes: Sequence[int], positions: NDArray[np.float64]) -> Evidence:
    classes = np.zeros((len(codes), TOP_K), np.uint32)
    classes[:, 0] = codes
    costs = np.where(classes > 0, 0, MAX_COST).astype(np.uint8)
    return Evidence(classes, costs, MAX_COST - costs[:, 0], positions.astype(np.float32))
