"""What each departure from a term's spelling costs, in nats.

The figures were chosen on the train sets, by mAP. It is flat for a nat or so around each.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from flow.index.characters import TWINS, are_right_to_left, is_letter, is_unspaced
from flow.index.grams import TWIN_COST
from flow.index.pattern import Floats, Letter, Pattern
from flow.lines import COST_STEPS
from flow.search.score import Scale, allowance

MISSING = 8.0
"""A letter of the term that the line has no column for; or a mark that carries meaning."""
MARK = 0.5
"""A space or a punctuation mark that only one of the term and the line has."""
CUT = 4.0
"""A letter beyond the end of a line that stops in mid-word: at a picture's edge, behind a pole."""
INSIDE = 4.5
"""An end of the term that is inside a word of the line."""
INSIDE_UNSPACED = 0.5
"""The same, in a script that puts no spaces between words."""
AFTER_PREFIX = 1.0
"""The same at the beginning, in Arabic and Hebrew, which join small words to the next."""
LOOK_ALIKE = TWIN_COST / COST_STEPS
"""A digit that was read as the letter of the same shape, or the reverse."""
CODE_LOOK_ALIKE = 1.0
"""The same in a code, such as a number plate, where the recogniser has no word to go by."""
CODE_INSIDE = 2.3
"""An end of a long code that is not that of a word: a plate's rim or badge passes for a letter."""
CODE_MARK = 0.1
"""A space or a mark that only one of a code and the line has."""
NEVER = 1e9

WAYS = 4
"""Code points that may stand for one character."""

# What the aligner must know about a character:
ANY = 1  # any one letter stands for it
THEN_ANY = 2  # any letters may follow it
THEN_NO_POINT = 4  # no decimal point may follow it
THEN_BLANK = 8  # the next letter may be the same, so a missing mark is not enough between them

_DIGIT_OF = {letter: digit for digit, letters in TWINS.items() for letter in letters}
_LOOK_ALIKES = {c: dict.fromkeys(twins, LOOK_ALIKE) for c, twins in (TWINS | _DIGIT_OF).items()}
_CODE_LOOK_ALIKES = {
    c: dict.fromkeys(twins, CODE_LOOK_ALIKE)
    for c, twins in (TWINS | _DIGIT_OF | {"0": "od", "d": "0", "6": "g", "g": "6"}).items()
}
_CODE = re.compile(r"(?=.*[0-9])(?=.*[a-z])(?!.*[a-z]{5})[a-z0-9 ?-]+")  # and so has no word
_SHORTEST_CODE, _LONG_CODE = 4, 6  # letters and digits
_POINTS = {
    ".": {",": MARK, ":": MARK},
    ",": {".": MARK},
    ":": {".": MARK},
    "/": {".": MARK, "-": MARK},
}
_MEANINGFUL = re.compile(
    r"(?<=\d)(?:[.:/]|,(?!\d{3}(?!\d)))(?=\d)|(?<=[^\W\d])[#+]+(?!\w)|(?<=\d)%"
)
_GROUPED = re.compile(r"(?<![\d.:/])\d{3,}(?:[./]\d{3,})+(?![.:/]?\d)")  # a telephone number
_LONG_NUMBER = 7  # digits; it may be written with any marks
_WORDLIKE = 0x3000  # from here on, an unspaced character says twice as much as a letter


@dataclass(frozen=True, eq=False)
class Spelling:
    """One way to spell a term, as the aligner takes it."""

    text: str
    scale: Scale
    codes: NDArray[np.uint32]
    """(characters, WAYS) each code point, then those that may stand for it; 0 in an unused slot."""
    extras: Floats
    """(characters, WAYS) what each of those costs."""
    roles: NDArray[np.uint8]
    missing: Floats
    """(characters,) cost of leaving each out."""
    cut: Floats
    """(characters,) cost of each being beyond the end of the line."""
    inside: tuple[float, float]
    """Cost of beginning, and of ending, inside a word. It is 0 after a `*`."""
    unspaced: tuple[bool, bool]
    """Whether the first letter, and the last, is of a script without spaces."""
    mark: float = MARK
    """Cost of passing over a mark of the line."""
    edit: float = NEVER
    """Cost of a wrong or an added letter."""
    only_in: str = ""
    """"visual" or "v1", if it spells the term only in lines that were stored in that way."""
    wild: bool = False
    """Whether it has wildcards."""
    mistake: Literal["", "long s", "stroke", "emblem"] = ""
    """The misreading that it stands for. `mistakes.py` tells in which lines that can happen."""
    mistaken: int = 0
    """Which of its characters is the misread one."""

    @cached_property
    def letters(self) -> NDArray[np.bool_]:
        """Whether each character is a letter, or stands for one."""
        return np.array([is_letter(c) for c in self.text]) | (self.roles & ANY > 0)

    @cached_property
    def pattern(self) -> Pattern:
        """The spelling in the form that the index takes."""
        letters: list[Letter] = [{}] * (self.inside[0] == 0)
        signs = []
        rows = zip(self.codes.tolist(), self.extras.tolist(), self.roles.tolist(), strict=True)
        for n, (codes, extras, role) in enumerate(rows):
            ways = {c: round(x * COST_STEPS) for c, x in zip(codes, extras, strict=True) if c}
            digit = _DIGIT_OF.get(self.text[n])
            if digit and ways[ord(digit)] == TWIN_COST:  # so it is posted under this letter too
                del ways[ord(digit)]
            if self.letters[n]:
                letters.append(ways)
            elif self.missing[n] == MISSING and len(ways) == 1 and self.text[n] != " ":
                signs += codes[:1]
            letters += [{}] * bool(role & THEN_ANY)
        return Pattern.of(letters + [{}] * (self.inside[1] == 0), signs, self.inside, self.edit)

    @property
    def is_plain(self) -> bool:
        """Whether the index alone can prove a match: it is a word or a number, as it stands."""
        is_word = self.text.isalpha() or self.text.isdecimal()
        return is_word and self.scale == Scale(self.scale.allowance) and not self.only_in

    def as_part(self) -> Self:
        """The spelling that finds the term inside a longer word."""
        digits, letters = sum(map(str.isdigit, self.text)), int(self.letters.sum())
        coded = digits > 3 or 0 < digits < letters > 2
        return replace(self, inside=(0.0, 0.0), mark=CODE_MARK if coded else MARK)

    def with_edits(self, edit: float) -> Self:
        """The spelling of whole words, where a wrong, added or missing letter costs this much."""
        missing, cut = np.minimum(self.missing, edit), np.minimum(self.cut, edit)
        return replace(
            self, missing=missing, cut=cut, edit=edit, scale=self.scale._replace(parts=False)
        )


def is_code(text: str) -> bool:
    """Whether a folded term is like a number plate, in which there is no word to go by."""
    return bool(_CODE.fullmatch(text)) and sum(c not in " -" for c in text) >= _SHORTEST_CODE


def spell(
    term: str, *, wild: bool = False, equals: Mapping[str, str] | None = None, kept: str = ""
) -> Spelling:
    """The costs of a folded term's characters.

    `equals` has others that may stand for a character at no cost. A match must have the marks in
    `kept`, like those that carry meaning in any term.
    """
    text = term.replace("*", "") if wild else term
    blanks = np.array([wild and c == "?" for c in text])
    letters = np.array([is_letter(c) for c in text]) | blanks
    is_shape = not any(map(is_letter, text))  # so its marks are all that tells it from other text
    needed = letters | is_shape | np.array([c in kept for c in text])
    for mark in _MEANINGFUL.finditer(_GROUPED.sub(lambda number: "0" * len(number[0]), text)):
        needed[mark.start() : mark.end()] = True

    codes, extras = np.zeros((len(text), WAYS), np.uint32), np.zeros((len(text), WAYS))
    coded = is_code(text)
    twins, mark_cost = (_CODE_LOOK_ALIKES, CODE_MARK) if coded else (_LOOK_ALIKES, MARK)
    mark_cost = MISSING if wild and is_shape else mark_cost
    ways = [
        _ways(c, (equals or {}).get(c, ""), twins.get(c, {}), need and not (wild and is_shape))
        for c, need in zip(text, needed, strict=True)
    ]
    for n in np.flatnonzero(~blanks):
        codes[n, : len(ways[n])], extras[n, : len(ways[n])] = (
            [*map(ord, ways[n])],
            [*ways[n].values()],
        )

    roles = (ANY * blanks).astype(np.uint8)
    for star in re.finditer(r"(?<=[^*])\*+(?=[^*])", term if wild else ""):
        roles[len(term[: star.start()].replace("*", "")) - 1] |= THEN_ANY
    is_plate = coded and letters.sum() >= _LONG_CODE  # its stickers and bolts read as points
    for number in re.finditer(r"\d+", "" if is_plate else text):
        if len(number[0]) < _LONG_NUMBER:  # but thousands may be set apart
            roles[[n for n in range(*number.span()) if (number.end() - 1 - n) % 3]] |= THEN_NO_POINT
    for n, m in pairwise(np.flatnonzero(letters)):
        roles[n] |= THEN_BLANK * (text[n] in ways[m] or text[m] in ways[n])

    known = [c for c in text if is_letter(c)] or [" "]
    unspaced = is_unspaced(known[0]), is_unspaced(known[-1])
    opening, closing = (INSIDE_UNSPACED if end else INSIDE for end in unspaced)
    if len(known) > 2 and are_right_to_left(np.array([ord(known[0])], np.uint32))[0]:
        opening = AFTER_PREFIX
    if coded and len(known) >= _LONG_CODE:
        opening = closing = CODE_INSIDE
    inside = opening * (not wild or term[0] != "*"), closing * (not wild or term[-1] != "*")

    allowed = allowance(sum(1 + (is_unspaced(c) and ord(c) > _WORDLIKE) for c in known))
    missing = np.where(needed, MISSING, mark_cost)
    # A word cut short is still that word. A number or a phrase cut short is another one.
    is_word = " " not in text and not any(is_unspaced(c) or c.isdigit() for c in text)
    # Even so it stays under FOUND, or every plural would find its singular.
    cut = np.minimum(missing, max(CUT, allowed + 0.1)) if is_word else missing
    scale = Scale(allowed, not wild)
    costs = missing, cut, inside, unspaced, mark_cost
    return Spelling(text, scale, codes, extras, roles, *costs, wild=wild)


def _ways(
    character: str, equals: str, twins: dict[str, float], is_needed: bool
) -> dict[str, float]:
    ways = dict.fromkeys(character + equals, 0.0) | twins
    if is_needed and character in _POINTS:
        ways |= _POINTS[character] | {" ": 2 * MARK}
    return dict(list(ways.items())[:WAYS])
