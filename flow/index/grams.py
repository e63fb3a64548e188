"""What the index promises: which grams it posts, under what key, and what a posting says.

A gram is one, two or three characters along a path through a line's columns. Every gram that costs
less than its limit is posted. So a posting's absence is a fact about the line, like its presence,
and together they put a floor under what the aligner can find there.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flow.index.characters import UNSPACED, kinds_of

EDGE = ord(" ")
"""Stands for the edge of a word in a gram."""

LIMIT = 32
"""Of three characters, in stored costs: 4 nats, just over what a word of eight letters may cost."""
SIGN_LIMIT = 16
"""Of a punctuation mark, or of one letter of a script without spaces."""
PART_LIMIT = 4
"""Of one or two letters elsewhere. Without a word's edges they are a hit only if faultless."""
TWIN_COST = 24
"""A digit is also posted as the letters of its shape, at this much more."""

CODE_BITS = 5
"""A posting's code is twice its level, plus 1 unless the gram is *plain*: made of first guesses
with only blanks between, and of pairs that the line has once. Plain grams that overlap by two
letters therefore lie on one path, which proves a match without reading the line."""

_FLOORS = np.array(
    [0, 1, 2, 3, 4, 6, 8, 12, 17, 25]
)  # the last two: just over what short words may cost
_LEVELS = (np.searchsorted(_FLOORS, np.arange(LIMIT), "right") - 1).astype(np.uint64)
LEAST_COST = np.repeat(_FLOORS, 2).astype(np.uint8)
"""By code: the gram costs no less."""
PLAIN_COST = (
    np.c_[np.append(_FLOORS[1:], LIMIT) - 1, np.full(len(_FLOORS), 255)].ravel().astype(np.uint8)
)
"""By code: the plain gram costs no more; 255 if it is not plain."""

_SMALL = 1024
_HASHED = np.uint64(1 << 30)


def codes_of(costs: NDArray[np.integer], plain: NDArray[np.bool_]) -> NDArray[np.uint64]:
    """What postings say of grams that cost less than LIMIT."""
    return _LEVELS[costs] << np.uint64(1) | ~plain


def limits_of(*letters: NDArray[np.uint32]) -> NDArray[np.int64]:
    """The limit of each gram of one or two letters."""
    unspaced = np.any([kinds_of(codes) >= UNSPACED for codes in letters], axis=0)
    return np.where(unspaced, LIMIT if len(letters) > 1 else SIGN_LIMIT, PART_LIMIT)


def gram_keys(first: ArrayLike, second: ArrayLike = 0, third: ArrayLike = 0) -> NDArray[np.uint64]:
    """A 32-bit key for each gram. It is even: the next is that of the gram over a line break.

    Latin, Greek, Cyrillic and Hebrew grams have a key of their own. Others are hashed, and two that
    share a key only bring each other's lines as candidates.
    """
    a, b, c = (np.atleast_1d(np.asarray(codes, np.uint64)) for codes in (first, second, third))
    x, y, z = _small(a), _small(b), _small(c)
    keys = (x << np.uint64(20) | y << np.uint64(10) | z) * np.uint64(0x278DDE6D) % _HASHED
    if (large := (x | y | z) >= _SMALL).any():
        mixed = (a << np.uint64(42) | b << np.uint64(21) | c) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
        keys = np.where(large, mixed >> np.uint64(34) | _HASHED, keys)
    return keys << np.uint64(1)


def is_exact(key: int) -> bool:
    """Whether no other gram has this key."""
    return key >> 1 < int(_HASHED)


def _small(codes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Latin as it is, then Greek up to Hebrew, in ten bits; more for any other."""
    return np.where(codes < 0x180, codes, np.where(codes < 0x370, _SMALL, codes - 0x1F0))
