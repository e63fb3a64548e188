"""Finding one term among some lines of a segment."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.index.sharpen import sharpen
from flow.lines import MAX_COST
from flow.numeric.ragged import Columns, Numbers, spans
from flow.search.match.breaks import across_lines
from flow.search.match.matches import Matches, joined, new_matches
from flow.search.rank.align import USED, Alignment, align
from flow.search.rank.extent import extents
from flow.search.rank.mistakes import credible
from flow.search.rank.spelling import INSIDE, Spelling
from flow.search.score import FOUND, PART_SCORE, weighed
from flow.text.alphabet import fold

if TYPE_CHECKING:
    from flow.store.segment import Segment

_LINES_AT_ONCE = 8192
_HIDDEN_PART = 2 * INSIDE + 2  # a line whose best match costs more holds no clear part of a word
_MOST_IN_A_LINE = 32


class Offer(NamedTuple):
    """Where one spelling of a term may be, by rising line numbers."""

    spelling: Spelling
    lines: NDArray[np.int32]
    """Those that may hold all of it."""
    pieces: NDArray[np.int32]
    """Those that may hold a piece of it, with the rest in others."""


def find(segment: "Segment", offers: Sequence[Offer], floor: float, every: bool = False) -> Matches:
    """A term's matches that score `floor` or more: the best in each line, or `every` one.

    A line that scrolls always gives every one, for each shows at a time of its own.

    The offers must hold all that score FOUND in a picture, or none: they bear one another out.
    """
    found: list[Matches] = []
    for spelling, lines, pieces in offers:
        own: list[Matches] = []
        for first in range(0, len(lines), _LINES_AT_ONCE):
            some = lines[first : first + _LINES_AT_ONCE].astype(np.int64)
            own += _within_lines(segment, spelling, some, floor, every)
        if len(pieces) > 1:
            own.append(across_lines(segment, spelling, pieces.astype(np.int64)))
        found += [credible(segment, spelling, joined(own))] if spelling.mistake else own
    matches = joined(found)
    matches = matches[np.argsort(matches["lines"][:, 0], kind="stable")]
    lines, pictures = matches["lines"][:, 0], matches["source"] << 32 | matches["page"]
    matches["score"] = weighed(matches["score"], lines, pictures, segment.traits_of(lines))
    return matches[matches["score"] >= floor]


def _within_lines(
    segment: "Segment", spelling: Spelling, lines: Numbers, floor: float, every: bool
) -> Iterator[Matches]:
    columns = sharpen(segment.evidence(lines))
    whole_words = spelling.inside[0] == 0, spelling.inside[1] == 0
    for _ in range(_MOST_IN_A_LINE):
        found = _best_in_each(spelling, columns)
        scores = spelling.scale.spelled(found.characters, found.cost)
        rows = np.flatnonzero((scores >= floor) & (scores > 0))
        rows = rows[_applies(segment, spelling, lines, columns, found, rows)]
        if not len(rows):
            return
        first, last = found.first[rows], found.last[rows]
        matches = new_matches(segment, lines[rows], scores[rows])
        matches["ends"][:, 0] = extents(columns, rows, first, last, whole_words)
        matches["whole"] = (found.cost - found.characters)[rows] < INSIDE / 2
        yield matches
        if not (again := matches["scrolls"] | every).any():
            return
        first, last, lines = first[again], last[again], lines[rows[again]]
        columns = columns.take(rows[again])
        used = spans(columns.offsets[:-1] + first, last + 1 - first)
        columns.classes[used], columns.costs[used] = USED, 0
        columns.blank[used], floor = MAX_COST, max(floor, FOUND)


def _best_in_each(spelling: Spelling, columns: Columns) -> Alignment:
    """The match with the highest score in each line.

    That is not always the cheapest: a clear part of a word can cost more than a bad whole word, and
    yet score higher.
    """
    found = align(spelling, columns)
    scores = spelling.scale._replace(share=1).spelled(found.characters, found.cost)
    rows = np.flatnonzero((scores < PART_SCORE) & (found.cost < _HIDDEN_PART))
    if len(rows) and spelling.scale.parts:
        part = align(spelling.as_part(), columns.take(rows))
        part = part._replace(cost=part.cost + 2 * INSIDE)
        new = spelling.scale.spelled(part.characters, part.cost)
        better = (new >= FOUND) & (new > spelling.scale.spelled(found.characters, found.cost)[rows])
        for old, values in zip(found, part, strict=True):
            old[rows[better]] = values[better]
    return found


def _applies(
    segment: "Segment",
    spelling: Spelling,
    lines: Numbers,
    columns: Columns,
    found: Alignment,
    rows: Numbers,
) -> NDArray[np.bool_]:
    """Whether each of some lines was stored in the way that the spelling is meant for."""
    if spelling.only_in == "visual":
        first, last = (columns.offsets[rows] + ends[rows] for ends in (found.first, found.last))
        return columns.positions[first] < columns.positions[last]
    if spelling.only_in == "v1":  # its text has letters that its evidence has not
        return np.array(
            [
                any(c in fold(line.text) and ord(c) not in line.evidence.classes for c in "йїўѓќ")
                for line in segment.read(lines[rows]).lines()
            ],
            bool,
        )
    return np.ones(len(rows), bool)
