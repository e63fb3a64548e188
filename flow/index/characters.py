"""The kinds of character, on which the index and the aligner must agree."""

import unicodedata
from functools import cache

import numpy as np
from numpy.typing import NDArray

NOTHING, SPACE, MARK, POINT, LETTER, SIGN, UNSPACED, UNSPACED_SIGN = range(8)
"""An unused slot. Three kinds of separator: a POINT is a MARK that may stand inside a number. Then
what spells a word: a SIGN is a vowel or a tone that belongs to the letter before it."""

TWINS = {"0": "o", "1": "il", "2": "z", "5": "s", "8": "b"}
"""The letters that each digit is taken for."""

# Thai, Lao, Burmese, Khmer, Japanese and Chinese; and Korean, whose words take on particles.
_UNSPACED = (
    (0x0E00, 0x0EFF),
    (0x1000, 0x11FF),
    (0x1780, 0x17FF),
    (0x3005, 0x9FFF),
    (0xAC00, 0xD7AF),
    (0x20000, 0x323AF),
)
_RIGHT_TO_LEFT = (0x0590, 0x08FF)
_UNKNOWN = 255
_KINDS = np.full(0x110000, _UNKNOWN, np.uint8)


@cache
def kind_of(character: str) -> int:
    """The kind of one folded character."""
    category, code = unicodedata.category(character)[0], ord(character)
    if category in "LMN":
        unspaced = any(first <= code <= last for first, last in _UNSPACED)
        return (UNSPACED if unspaced else LETTER) + (category == "M")
    return {"\0": NOTHING, " ": SPACE, ".": POINT, ",": POINT, ":": POINT}.get(character, MARK)


def kinds_of(codes: NDArray[np.uint32]) -> NDArray[np.uint8]:
    """The kind of each code point."""
    if ((kinds := _KINDS.take(codes)) == _UNKNOWN).any():
        new = np.unique(codes[kinds == _UNKNOWN])
        _KINDS[new] = [kind_of(chr(code)) for code in new.tolist()]
        return _KINDS.take(codes)
    return kinds


def is_letter(character: str) -> bool:
    """Whether a character spells a word or a number, as spaces and punctuation do not."""
    return kind_of(character) >= LETTER


def is_unspaced(character: str) -> bool:
    """Whether a character is a letter of a script in which a word need not end at a space."""
    return kind_of(character) >= UNSPACED


def are_right_to_left(codes: NDArray[np.uint32]) -> NDArray[np.bool_]:
    """Whether each code point is Hebrew, Arabic or of a script like them."""
    return (codes >= _RIGHT_TO_LEFT[0]) & (codes <= _RIGHT_TO_LEFT[1])
