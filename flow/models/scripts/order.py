"""From the order in which a recogniser meets characters to that in which they are typed."""

import re
import unicodedata
from dataclasses import replace
from itertools import takewhile

import numpy as np

from flow.models.ctc import Recognition
from flow.text.plaintext import is_right_to_left

# A character is Right-to-left, Left-to-right, a Number, a separator within numbers, or other.
_KINDS = {"R": "R", "AL": "R", "NSM": "R", "L": "L", "EN": "N", "AN": "N", "CS": "s", "ES": "s"}
_LEFTWARDS = re.compile("R(?:[soN]*R)*")
_RIGHTWARDS = re.compile("N*L(?:[so]*[LN])*|N(?:s?N)*")
_MIRRORED = str.maketrans("()", ")(")


def in_logical_order(found: Recognition) -> Recognition:
    """Reverse Arabic and Hebrew, but not the numbers and Latin words among them."""
    characters = [entry[0] for entry in found.shown if entry]
    if not any(map(is_right_to_left, characters)):
        return found
    kinds = "".join(_KINDS.get(unicodedata.bidirectional(c), "o") for c in characters)
    whole = is_right_to_left(found.text)
    bounds, order = found.bounds(), np.arange(len(found.shown))
    is_reversed = np.zeros(len(order), bool)
    for first, end in (
        [(0, len(kinds))] if whole else (m.span() for m in _LEFTWARDS.finditer(kinds))
    ):
        span = slice(bounds[first], bounds[end])
        is_reversed[span] = True
        for run in _RIGHTWARDS.finditer(kinds, first, end):
            inner = _with_faint_digits(found, bounds[run.start()], bounds[run.end()], span)
            order[inner], is_reversed[inner] = order[inner][::-1], False
        order[span] = order[span][::-1]
    evidence, turned = found.evidence[order], is_reversed[order]
    brackets = np.isin(evidence.classes, (ord("("), ord(")"))) & turned[:, None]
    evidence = replace(evidence, classes=evidence.classes ^ brackets)  # their codes differ by a bit
    shown = [found.shown[n].translate(_MIRRORED if is_reversed[n] else {}) for n in order.tolist()]
    return replace(found, text="".join(shown).strip(), shown=shown, evidence=evidence)


def _with_faint_digits(found: Recognition, first: int, end: int, within: slice) -> slice:
    """A run's columns, and those beside it in which a digit only just lost to the blank."""
    ends = [first, end - 1]
    for side, columns in enumerate((range(within.start, first)[::-1], range(end, within.stop))):
        for column in takewhile(lambda column: not found.shown[column], columns):
            if chr(found.evidence.classes[column, 0]).isdecimal():
                ends[side] = column
    return slice(ends[0], ends[1] + 1)
