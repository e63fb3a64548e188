"""Consolidate a whole video: one record for each text, wherever the blocks' borders fell."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from statistics import median
from typing import NamedTuple

from flow.lines import Kind, Line
from flow.stages.gutters import split_at_gutters
from flow.stages.video.texts.clocks import with_clocks
from flow.stages.video.texts.company import Clues
from flow.stages.video.texts.join import joined
from flow.stages.video.texts.logos import with_logos
from flow.stages.video.texts.text import Text
from flow.stages.video.texts.verdict import Case, cases_of, probabilities, reading_clues

_SENTENCE = 20  # letters; a sign that slides by so level is seldom longer


class Record(NamedTuple):
    """The lines of one text, with the best first; and the clues to each reading of it."""

    lines: list[Line]
    clues: list[Clues]
    kind: Kind | None = None

    @classmethod
    def of(cls, cases: list[Case]) -> "Record":
        """That of one text, or of the readings of a clock."""
        return cls([line for case in cases for line in case.lines], [case.clues for case in cases])


def stitch(sightings: Iterable[Text], duration: float) -> list[Line]:
    """A video's final lines, in order of their start, from what `read_slice` gave for each unit."""
    chains, logos = with_logos(with_clocks(joined(sightings)), duration)
    cases = cases_of([text for chain in chains for text in chain])
    records = [
        r for own in chains for r in _records([cases[t] for t in own], own[0], own[0] in logos)
    ]
    records.sort(key=lambda record: (record.lines[0].start, record.lines[0].polygon[0, 1]))
    return split_at_gutters(lines_of(records))


def lines_of(records: list[Record]) -> list[Line]:
    """Their lines, each with its record's group, kind and probability of being real."""
    chances = iter(probabilities("real", [case for record in records for case in record.clues]))
    return [
        replace(line, group=group, kind=kind, real=real)
        for group, (lines, cases, kind) in enumerate(records)
        for real in [median(islice(chances, len(cases)))]
        for line in lines
    ]


def _records(cases: list[Case], text: Text, stays: bool) -> Iterator[Record]:
    """Those of one text, or of the readings of a clock."""
    record, (_, band, clues) = Record.of(cases), cases[0]
    is_laid_over = max(probabilities("overlay", record.clues)) > 1 / 2
    if len(cases) == 1 and band.crawls and (is_laid_over or clues["letters"] > _SENTENCE):
        for own in band.records(text.trace.start, text.trace.end):
            yield Record(
                own, [clues | reading_clues(own[0])], "ticker" if own[0].scroll else "caption"
            )
    else:
        kind: Kind = "clock" if len(cases) > 1 else "logo" if stays else "caption"
        yield record._replace(kind=kind if is_laid_over else "scene")
