"""What each departure from a term's spelling costs, in nats, and the score that a cost earns.

The figures were chosen on the train sets, by mAP. It is flat for a nat or so around each.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.search.query import is_letter

MISSING = 8.0
"""A letter of the term that the line has no column for."""
MARK = 0.5
"""A space or a punctuation mark that only one of the term and the line has."""
CUT = 4.0
"""A letter beyond the end of a line that stops in mid-word: at a picture's edge, behind a pole."""
INSIDE = 4.5
"""An end of the term that is inside a word of the line."""
INSIDE_UNSPACED = 0.5
"""The same, in a script that puts no spaces between words."""
LOOK_ALIKE = 3.0
"""A digit that was read as the letter of the same shape, or the reverse."""

FOUND = 0.5
"""The score from which a term counts as visible."""

UNSPACED = (
    (0x0E00, 0x0EFF),
    (0x1000, 0x109F),
    (0x1780, 0x17FF),
    (0x3041, 0x9FFF),
    (0x20000, 0x323AF),
)
"""Code points of Thai, Lao, Burmese, Khmer, Japanese and Chinese."""

_TWINS = {"o": "0", "i": "1", "l": "1", "s": "5", "z": "2", "b": "8"}
_TWINS |= {"0": "o", "1": "il", "5": "s", "2": "z", "8": "b"}
_PART = 0.8  # of the allowance: what a faultless part of a word uses up
_PART_DOUBT = 2.0  # nats that use up another allowance; so a part across a space is not found


class Spelling(NamedTuple):
    """A term, as the aligner takes it."""

    codes: NDArray[np.uint32]
    """(characters, 3) each code point, then those of its look-alikes, or itself again."""
    missing: NDArray[np.float64]
    """(characters,) cost of leaving each out."""
    cut: NDArray[np.float64]
    """(characters,) cost of each being beyond the end of the line."""
    unspaced: NDArray[np.bool_]
    """(characters,) whether each is of a script without spaces."""


def spell(term: str) -> Spelling:
    """The costs of a folded term's characters."""
    codes = np.array([[ord(x) for x in (c + _TWINS.get(c, "") + c + c)[:3]] for c in term], "u4")
    letters = np.array([is_letter(c) for c in term])
    missing = np.where(letters | ~letters.any(), MISSING, MARK)
    unspaced = np.array([is_unspaced(c) for c in term])
    # A word cut short is still that word. A number or a phrase cut short is another one.
    is_word = " " not in term and not unspaced.any() and not any(map(str.isdigit, term))
    # Even so it stays under FOUND, or every plural would find its singular.
    cut = np.minimum(missing, max(CUT, allowance(term) + 0.1)) if is_word else missing
    return Spelling(codes, missing, cut, unspaced)


def is_unspaced(character: str) -> bool:
    """Whether a character is of a script that puts no spaces between words."""
    return any(first <= ord(character) <= last for first, last in UNSPACED)


def allowance(term: str) -> float:
    """The cost at which a term scores FOUND.

    Chance spells a short term more easily than a long one, so it is allowed less. None is allowed
    as much as one letter that is surely wrong or missing.
    """
    letters = sum(is_letter(c) + is_unspaced(c) for c in term)  # an ideograph says twice as much
    return float(np.interp(letters, (1, 3, 4, 6, 8, 20), (1.5, 2.0, 3.1, 3.9, 3.9, 7.0)))


def score(
    term: str, spelling: NDArray[np.float64], ends: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Scores from 0 to 1, from the costs of the characters and of where the match begins and ends.

    The score halves with each allowance. A part of a word is always found if it is read clearly,
    but below the whole word.
    """
    allowed = allowance(term)
    return np.exp2(-np.minimum((spelling + ends) / allowed, _PART + spelling / _PART_DOUBT))
