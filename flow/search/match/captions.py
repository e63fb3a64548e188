"""Whether a line that takes another's place in a video is the next caption, or the same display.

Only scoreboards need this, and video that version 0.2 or an earlier one read.
"""

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flow.numeric.ragged import Numbers, offsets_of
from flow.search.match.matches import Matches
from flow.text.alphabet import fold

if TYPE_CHECKING:
    from flow.store.segments.table import LineTable

_UNSURE = 0.9  # a reading with less confidence may differ from the next by flicker alone
_TICK = 1.2  # seconds; a number that lasts no longer is a counter
_CLOCK = re.compile(r"\d:\d\d")
_SENTENCE = re.compile(r"\D*[^\W\d]\W*\d+\W*[^\W\d]\D*")  # one number, between words
_NO_SPELLING, _NO_LETTERS = re.compile(r"[\W_]"), re.compile(r"[\W\d_]")


class Caption(NamedTuple):
    """The line in which a match begins."""

    text: str
    """Folded."""
    digits: bytes
    """Those within the match."""
    seconds: float

    def goes_on_as(self, other: "Caption") -> bool:
        """Whether nothing differs but a clock, a score or a counter beside the match."""
        if _NO_SPELLING.sub("", self.text) == _NO_SPELLING.sub("", other.text):
            return True
        if self.digits != other.digits:
            return False
        texts = self.text, other.text
        shorter, longer = sorted((_NO_LETTERS.sub("", text) for text in texts), key=len)
        if shorter != longer:  # a scoreboard is cut into lines differently from time to time
            return shorter in longer and any(map(_CLOCK.search, texts))
        return min(self.seconds, other.seconds) <= _TICK or not all(map(_SENTENCE.fullmatch, texts))


def go_on_as_one(table: "LineTable", matches: Matches, a: Numbers, b: Numbers) -> list[bool]:
    """For pairs of matches that follow each other in one place, given the first line of each."""
    captions, unsure = _captions_of(table, matches), matches["confidence"] < _UNSURE
    pairs = zip(a.tolist(), b.tolist(), strict=True)
    return [unsure[m] or unsure[n] or captions[m].goes_on_as(captions[n]) for m, n in pairs]


def _captions_of(table: "LineTable", matches: Matches) -> list[Caption]:
    counts = table.heads["columns"]
    best = np.where(table.costs[:, 0] <= table.blank, table.classes[:, 0], 0)
    low, high = np.sort(matches["ends"][:, 0]).repeat(counts, axis=0).T
    kept = (best >= ord("0")) & (best <= ord("9")) & (best != np.roll(best, 1))
    kept &= (table.positions >= low) & (table.positions <= high)
    digits, ends = best[kept].astype(np.uint8).tobytes(), offsets_of(kept)[offsets_of(counts)]
    seconds = (matches["end"] - matches["start"]).tolist()
    return [
        Caption(fold(text), digits[ends[row] : ends[row + 1]], seconds[row])
        for row, text in enumerate(table.texts())
    ]
