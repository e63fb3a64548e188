"""Make one reading of a crop from the parts that each of two recognisers reads best."""

import re
from dataclasses import replace

import numpy as np

from flow.models.ctc import Recognition
from flow.text.alphabet import fold

_LATIN = re.compile("[A-Za-z0-9]+(?:[ -/:][A-Za-z0-9]+)*")
_SMALL = {large: chr(ord(large) - 1) for large in "あいうえおつやゆよアイウエオツヤユヨ"}
# What the careful recogniser makes of these in vertical text, if it reads them at all.
_MISREAD = {"ー": "一1|lI丨-—_"} | {small: large for large, small in _SMALL.items()}

_REACH = 0.6  # characters by which two readings of one may lie apart


def with_latin_of(stock: Recognition, own: Recognition) -> Recognition:
    """Our reading, with PP-OCRv6's of its Latin words and numbers wherever that is surer."""
    bounds, theirs = own.bounds(), stock.bounds()
    places = stock.places()
    pieces, done = [], 0
    for run in _LATIN.finditer("".join(own.shown)):
        first, end = bounds[run.start()], bounds[run.end()]
        within = np.flatnonzero(np.isin(_nearest(own, places), range(*run.span())))
        if len(within) < max(2, len(run[0]) - 1) or len(within) > len(run[0]) + 1:
            continue
        other = stock.part(theirs[within[0]], theirs[within[-1] + 1])
        if fold(other.text).isascii() and other.confidence > own.part(first, end).confidence:
            pieces += [own.part(done, first), other]
            done = end
    return Recognition.joined([*pieces, own.part(done, len(own.shown))]) if pieces else own


def with_kana_of(own: Recognition, stock: Recognition) -> Recognition:
    """PP-OCRv6's reading of vertical Japanese, with the long vowels and small kana of ours."""
    characters, theirs = "".join(own.shown), [entry for entry in stock.shown if entry]
    bounds, their_bounds, places = own.bounds(), stock.bounds(), stock.places()
    nearest, own_places = _nearest(own, places), own.places()
    # Where we have missed a character, theirs is not its neighbour's rival.
    reach = _REACH * np.median(np.diff(own_places)) if len(own_places) > 1 else np.inf
    pieces, done = [], 0
    for number, place in enumerate(own_places):
        character = characters[number]
        there = np.flatnonzero((nearest == number) & (np.abs(places - place) < reach))
        mine = own.part(bounds[number], bounds[number + 1])
        if character in _SMALL and not len(there):  # it would not have passed over a large one
            character, mine = _SMALL[character], _made_small(mine, character)
        if character not in _MISREAD or mine.confidence < 0.5:
            continue
        if all(theirs[n] in _MISREAD[character] + " " for n in there):
            first = there[0] if len(there) else np.searchsorted(places, place)
            pieces += [stock.part(done, their_bounds[first]), mine]
            done = their_bounds[first + len(there)]
    return Recognition.joined([*pieces, stock.part(done, len(stock.shown))]) if pieces else stock


def _made_small(found: Recognition, large: str) -> Recognition:
    """The reading with a kana and its small form exchanged."""
    classes, small = found.evidence.classes, _SMALL[large]
    swapped = np.where(classes == ord(large), ord(small), classes + (classes == ord(small)))
    shown = [small if entry == large else entry for entry in found.shown]
    return Recognition.of(shown, replace(found.evidence, classes=swapped.astype(np.uint32)))


def _nearest(found: Recognition, places: np.ndarray) -> np.ndarray:
    """For each place along the line, the number of the reading's nearest character."""
    own = found.places()
    return np.searchsorted((own[1:] + own[:-1]) / 2, places)
