"""Compare readings character by character: the same text, more of it, or another?"""

from dataclasses import dataclass
from difflib import SequenceMatcher
from enum import IntEnum
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from flow.alphabet import is_spelling
from flow.lines import Evidence, Line

_SURE = 0.75  # a character this likely...
_RULED_OUT = 0.02  # ...and its rival this unlikely


class Relation(IntEnum):
    """What one reading is to an earlier one."""

    OTHER = 0
    VARIANT = 1
    """Mostly the same, but some character surely differs."""
    PART = 2
    """One has more at an end, as when text scrolls, grows or is partly hidden."""
    SAME = 3
    """They differ only where the recogniser was in doubt."""


@dataclass(frozen=True, eq=False)
class Letters:
    """The letters and digits of a reading's likeliest path, folded."""

    text: str
    columns: NDArray[np.intp]
    """(letters,) the column in which each is likeliest."""
    guesses: list[dict[str, float]]
    """For each, the probability of every character that its column lists."""

    def certainty(self, place: int) -> float:
        """The probability of one of the letters."""
        return self.guesses[place][self.text[place]]

    @cached_property
    def weakest(self) -> float:
        """The probability of the least likely letter; 0 if there is none."""
        return min(map(self.certainty, range(len(self.text))), default=0.0)


@lru_cache(maxsize=256)
def letters_of(evidence: Evidence) -> Letters:
    """Spaces and punctuation are left out: they come and go from frame to frame."""
    best = np.where(evidence.costs[:, 0] <= evidence.blank, evidence.classes[:, 0], 0).tolist()
    costs, runs = evidence.costs[:, 0].tolist(), groupby(range(len(best)), best.__getitem__)
    peaks = [min(run, key=costs.__getitem__) for code, run in runs if is_spelling(chr(code))]
    columns = np.array(peaks, np.intp)
    classes, chances = evidence.classes[columns].tolist(), evidence.probabilities[columns].tolist()
    guesses = [
        {chr(code): chance for code, chance in zip(*column, strict=True) if code}
        for column in zip(classes, chances, strict=True)
    ]
    return Letters("".join(chr(column[0]) for column in classes), columns, guesses)


def is_text(line: Line) -> bool:
    """Whether a reading is more than the recogniser's guess at a shape."""
    return line.confidence >= (0.7 if len(line.text) > 2 else 0.9)


def is_worth_keeping(line: Line, score: float) -> bool:
    """Every frame has shapes that pass for one character; a real one is detected surely too."""
    count = len(letters_of(line.evidence).text)
    if count < 2:
        return count == 1 and line.confidence > (0.8 if score > 0.7 else 0.97) and score > 0.5
    if not score:  # no detector saw it
        return line.confidence > 0.8
    return line.confidence > 0.5 or (count > 2 and score > 0.6)


def likeness(a: Letters, b: Letters) -> float:
    """The share of two readings' letters that they have in common, in order."""
    return 2 * common(a, b) / max(1, len(a.text) + len(b.text))


def common(a: Letters, b: Letters, least: int = 1) -> int:
    """How many letters two readings share, in runs of at least some length."""
    return sum(len(here) for same, here, _ in aligned(a, b) if same and len(here) >= least)


@lru_cache(maxsize=256)
def aligned(a: Letters, b: Letters) -> list[tuple[bool, range, range]]:
    """Stretches of two readings that stand for each other, and whether they are equal."""
    # Equal ends come first: difflib would pair the longest run, even if it is out of step.
    head = _equal_start(a.text, b.text)
    tail = _equal_start(a.text[head:][::-1], b.text[head:][::-1])
    a_end, b_end = len(a.text) - tail, len(b.text) - tail
    middle = SequenceMatcher(None, a.text[head:a_end], b.text[head:b_end], autojunk=False)
    stretches = [
        (True, range(head), range(head)),
        *(
            (kind == "equal", range(head + a0, head + a1), range(head + b0, head + b1))
            for kind, a0, a1, b0, b1 in middle.get_opcodes()
        ),
        (True, range(a_end, a_end + tail), range(b_end, b_end + tail)),
    ]
    return [stretch for stretch in stretches if stretch[1] or stretch[2]]


def _equal_start(a: str, b: str) -> int:
    shorter = min(len(a), len(b))
    return next((n for n in range(shorter) if a[n] != b[n]), shorter)


def only_digits_differ(a: Letters, b: Letters, least: float) -> bool:
    """Whether all that two readings do not share are digits, each at least so likely."""
    return all(
        side.text[place].isdigit() and side.certainty(place) >= least
        for same, *stretches in aligned(a, b)
        for side, places in zip((a, b), stretches, strict=True)
        for place in (() if same else places)
    )


def relation(a: Letters, b: Letters) -> Relation:
    """What reading b is to reading a."""
    if a.text == b.text:
        return Relation.SAME
    if common(a, b) < max(2, 0.55 * min(len(a.text), len(b.text))):
        return Relation.OTHER
    found = Relation.SAME
    for same, here, there in aligned(a, b):
        if same or not _surely_differ(a, here, b, there):
            continue
        at_start = here.start == there.start == 0
        at_end = here.stop == len(a.text) and there.stop == len(b.text)
        # The character that an edge cuts through is read as anything.
        shorter, longer = sorted((len(here), len(there)))
        is_extra = (at_start or at_end) and (shorter == 0 or (shorter == 1 and longer > 2))
        found = min(found, Relation.PART if is_extra else Relation.VARIANT)
    return Relation.PART if found == Relation.SAME and likeness(a, b) < 0.7 else found


def _surely_differ(a: Letters, here: range, b: Letters, there: range) -> bool:
    if len(here) == len(there):
        return any(
            min(a.certainty(i), b.certainty(j)) >= _SURE
            and max(a.guesses[i].get(b.text[j], 0), b.guesses[j].get(a.text[i], 0)) < _RULED_OUT
            for i, j in zip(here, there, strict=True)
        )
    sure = [sum(x.certainty(i) >= _SURE for i in run) for x, run in ((a, here), (b, there))]
    return sure[0] > len(there) or sure[1] > len(here) or min(sure) > 0
