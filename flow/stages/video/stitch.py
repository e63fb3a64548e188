"""Consolidate a whole video: one record for each text, wherever the blocks' borders fell."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from statistics import median

from flow.lines import Kind, Line
from flow.stages.gutters import split_at_gutters
from flow.stages.video.texts.clocks import with_clocks
from flow.stages.video.texts.join import joined
from flow.stages.video.texts.logos import with_logos
from flow.stages.video.texts.text import Text
from flow.stages.video.texts.verdict import Case, cases_of, probabilities, reading_clues

_SENTENCE = 20  # letters; a sign that slides by so level is seldom longer


def stitch(sightings: Iterable[Text], duration: float) -> list[Line]:
    """A video's final lines, in order of their start, from what `read_slice` gave for each unit."""
    records = [record for cases in gathered(sightings, duration) for record in _records(cases)]
    records.sort(key=lambda lines: (lines[0].start, lines[0].polygon[0, 1]))
    return split_at_gutters(grouped(records))


def gathered(sightings: Iterable[Text], duration: float) -> list[list[Case]]:
    """The case of each text of a video; and for each clock, those of its readings."""
    return cases_of(with_logos(with_clocks(joined(sightings)), duration))


def grouped(records: Iterable[list[Line]]) -> list[Line]:
    """Their lines, with a group for each record."""
    return [replace(line, group=group) for group, lines in enumerate(records) for line in lines]


def record_of(cases: list[Case], kind: Kind | None = None) -> list[Line]:
    """The lines of one text or one clock, with its probability of being real."""
    real = median(probabilities("real", [case.clues for case in cases]))
    return [replace(line, kind=kind, real=real) for case in cases for line in case.lines]


def _records(cases: list[Case]) -> Iterator[list[Line]]:
    """One, unless it is a ticker, which has one for each sentence."""
    text, _, band, clues = case = cases[0]
    is_laid_over = max(probabilities("overlay", [each.clues for each in cases])) > 1 / 2
    if len(cases) == 1 and band.crawls and (is_laid_over or clues["letters"] > _SENTENCE):
        for own in band.records(text.trace.start, text.trace.end):
            sentence = case._replace(lines=own, clues=clues | reading_clues(own[0]))
            yield record_of([sentence], "ticker" if own[0].scroll else "caption")
    else:
        kind: Kind = "clock" if len(cases) > 1 else "logo" if text.stays else "caption"
        yield record_of(cases, kind if is_laid_over else "scene")
