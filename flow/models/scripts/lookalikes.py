"""Settle, word by word, the letters that Latin shares with Cyrillic or Greek."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flow.text.alphabet import LOOKALIKES

_CASED_WORD = re.compile("[\u0386-\u04ff]{3,}")
_SMALL = "аеорсухіјѕο"  # those whose small letters look alike too


class Lookalikes:
    """The pairs of classes that look the same, in one script's dictionary."""

    def __init__(self, script: str, entries: Sequence[str]) -> None:
        twins = LOOKALIKES.get(script, {})
        pairs = [(own.upper(), latin.upper()) for own, latin in twins.items()]
        pairs += [(own, latin) for own, latin in twins.items() if own in _SMALL]
        self._own, self._latin = ([entries.index(pair[n]) for pair in pairs] for n in (0, 1))
        # +1 for a letter that only the script has, and -1 for one that only Latin has.
        self._side = np.array([c.isalpha() * (-1 if c.isascii() else 1) for c in entries])
        self._side[self._own + self._latin] = 0
        self._parts = np.array([bool(c) and not c.isalnum() for c in entries])

    def settled(self, dense: NDArray[np.float32]) -> NDArray[np.float32]:
        """(columns, classes) probabilities, with each pair's given to the script of its word.

        A word of nothing but look-alikes takes the line's script. It stays Latin as well if the
        network takes it for Latin.
        """
        if not self._own:
            return dense
        best = dense.argmax(axis=1)
        words = np.cumsum(self._parts[best])
        own, latin = dense[:, self._own], dense[:, self._latin]
        side = np.bincount(words, self._side[best])[words, None]
        is_latin = np.bincount(words, (latin - own).sum(axis=1))[words, None] > 0
        dense[:, self._own] = (own + latin) * (side >= 0)
        dense[:, self._latin] = (own + latin) * np.where(side == 0, 0.99 * is_latin, side < 0)
        return dense


def evenly_cased(text: str) -> str:
    """Each Cyrillic or Greek word in the case of most of its letters: many differ only in size."""

    def even(word: re.Match[str]) -> str:
        first, rest = word[0][0], word[0][1:]
        is_upper = 2 * sum(map(str.isupper, rest)) > len(rest)
        return word[0].upper() if is_upper else first + word[0].lower()[1:]

    return _CASED_WORD.sub(even, text)
