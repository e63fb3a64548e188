"""How a score is made, from the first step to the last.

1. `spelled`: from the cost of a match (`rank/spelling.py`) to a score between 0 and 1.
2. `weighed`: among matches that are spelled as well, repeated, confident and large text goes first.
3. `together`: the score of several terms that are visible at once.

No step takes a score across FOUND, and none gives less for more. So the same functions, given the
index's floors under the costs, give a bound that no hit can beat.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.index.pattern import Floats
from flow.index.traits import EARLIER, TIMED
from flow.numeric.compiled import compiled
from flow.numeric.ragged import Numbers

FOUND = 0.5
"""The score from which a term counts as visible."""

_PART = 0.8  # of the allowance
PART_SCORE = 2**-_PART
"""Of a faultless part of a longer word."""

_PART_DOUBT = 2.0  # nats that halve the score of a part
_ALONE, _FAINT = 0.15, 0.18  # the most of a score that each can take
_SCATTERED = 0.4  # of what a score has over FOUND: words in a row outrank them apart
_STEPS = 1e9  # machines differ in the last bits of an exponential, and must agree on ties


class Scale(NamedTuple):
    """How one spelling of a term turns costs into scores."""

    allowance: float
    """The cost at which it scores FOUND."""
    parts: bool = True
    """Whether a part of a longer word is a hit."""
    extra: float = 0.0
    """What the spelling itself costs."""
    share: float = 1.0
    """Of what a score has over FOUND, how much it keeps: less if it is not as it was typed."""

    def spelled(self, characters: Floats, with_ends: Floats) -> Floats:
        """The score halves with each allowance. A clear part of a word is just found."""
        halvings = (with_ends + self.extra) / self.allowance
        if self.parts:
            halvings = np.minimum(halvings, _PART + characters / _PART_DOUBT)
        return _kept(np.exp2(-halvings), self.share)


def allowance(letters: int) -> float:
    """The cost at which a term of so many letters scores FOUND.

    Chance spells a short term more easily than a long one, so it is allowed less. None is allowed
    as much as one letter that is surely wrong or missing.
    """
    return float(np.interp(letters, (1, 3, 4, 6, 8, 20), (1.5, 2.0, 3.1, 3.9, 3.9, 7.0)))


def weighed(
    scores: Floats,
    lines: NDArray[np.integer],
    pictures: NDArray[np.integer],
    traits: NDArray[np.void],
) -> Floats:
    """The scores of one term's matches, given in the order of their lines, with a number for the
    picture of each, and its line's traits. The nearer a score is to FOUND, the less it is moved.
    """
    rows, places = (np.ascontiguousarray(each, np.int64) for each in (lines, pictures))
    return _weighed(
        np.ascontiguousarray(scores), rows, places, traits.view(np.uint8).reshape(-1, 2)
    )


def together(weakest: Floats) -> Floats:
    """From the score of the weakest of some terms that are not read in a row."""
    return _kept(weakest, 1 - _SCATTERED)


def _kept(scores: Floats, share: float) -> Floats:
    return scores if share == 1 else np.minimum(scores, FOUND + share * (scores - FOUND))


@compiled
def _weighed(
    scores: Floats, lines: Numbers, pictures: Numbers, traits: NDArray[np.uint8]
) -> Floats:
    out, count = np.empty(len(scores)), len(scores)
    first = 0
    while first < count:
        # A match is borne out by the best reading of each other text in its picture.
        stop, sureness = first, 0.0
        while stop < count and pictures[stop] == pictures[first]:
            start, best, text = stop, 0.0, lines[stop] - (traits[stop, 1] & EARLIER)
            while stop < count and lines[stop] - (traits[stop, 1] & EARLIER) == text:
                best = 0.0 if traits[stop, 1] & TIMED else max(best, 2 * scores[stop] - 1)
                stop += 1
            for n in range(start, stop):
                out[n] = best
            sureness += best
        for n in range(first, stop):
            loss = _ALONE / (1 + sureness - out[n]) + _FAINT / 255 * traits[n, 0]
            out[n] = score = scores[n] * (1 - loss * abs(scores[n] / FOUND - 1))
            if score > FOUND:  # bent back up, so that one clear reading scores about 0.9
                out[n] = np.rint((1 - (1 - score) ** 2 / (1 - FOUND)) * _STEPS) / _STEPS
        first = stop
    return out
