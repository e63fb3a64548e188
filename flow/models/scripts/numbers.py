"""Mend the two ways in which Arabic-Indic numbers are misread."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

_ZERO = "\u0660"


class Numbers:
    """The digits and letters of Arabic in one script's dictionary, if it has them."""

    def __init__(self, entries: Sequence[str]) -> None:
        self._entries = entries
        is_arabic = np.array(["\u0600" <= entry <= "\u06ff" for entry in entries])
        self._is_digit = is_arabic & [entry.isdecimal() for entry in entries]
        self._is_letter = is_arabic & [entry.isalpha() for entry in entries]

    def settled(self, dense: NDArray[np.float32]) -> NDArray[np.float32]:
        """(columns, classes) probabilities, in the order of the picture.

        Zero is a dot, so a full stop beside a digit may as well be one. And the space between a
        number and a word is often no wider than those between letters that do not join.
        """
        if not self._is_digit.any():
            return dense
        zero, stop, space = map(self._entries.index, (_ZERO, ".", " "))
        best = dense.argmax(axis=1)
        for pair in pairwise(np.flatnonzero(best).tolist()):
            for digit, other in (pair, pair[::-1]):
                if self._is_digit[best[digit]] and best[other] in (stop, zero):
                    dense[other, zero] += 0.6 * dense[other, stop]
                    dense[other, stop] *= 0.4
                if self._is_digit[best[digit]] and self._is_letter[best[other]]:
                    for column in range(pair[0] + 1, pair[1])[-1:]:
                        dense[column, space] += 0.6 * dense[column, 0]
                        dense[column, 0] *= 0.4
        return dense
