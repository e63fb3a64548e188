"""Consolidate a whole video: one record for each text, wherever the blocks' borders fell."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from statistics import median
from typing import NamedTuple

from flow.lines import Kind, Line
from flow.progress.heartbeat import beat
from flow.stages.gutters import split_at_gutters
from flow.stages.video.texts.clocks import with_clocks
from flow.stages.video.texts.fuse import fuse
from flow.stages.video.texts.join import joined
from flow.stages.video.texts.logos import with_logos
from flow.stages.video.texts.text import Text
from flow.stages.video.texts.ticker import Band
from flow.stages.video.texts.verdict import (
    Clues,
    clues,
    holds,
    probabilities,
    reading_clues,
    still_clues,
)

_SENTENCE = 20  # letters; a sign that slides by so level is seldom longer


class Record(NamedTuple):
    """The lines of one text, with the best first; and the clues to each reading of it."""

    lines: list[Line]
    clues: list[Clues]
    kind: Kind | None


def stitch(sightings: Iterable[Text], duration: float) -> list[Line]:
    """A video's final lines, in order of their start, from what `read_slice` gave for each unit."""
    texts, logos = with_logos(joined(sightings), duration)
    records = [record for own in with_clocks(texts) for record in _records(own, own[0] in logos)]
    records.sort(key=lambda record: (record.lines[0].start, record.lines[0].polygon[0, 1]))
    return split_at_gutters(_lines_of(records))


def judged(lines: Iterable[Line]) -> list[Line]:
    """The lines of one source that were stored without a verdict, as records that have one.

    Only the lines themselves are known, so they get no kind, and a ticker stays in pieces.
    """
    texts = list(_texts_of(lines))
    if any(text.best.start is not None for text in texts):
        texts, _ = with_logos(joined(texts), max(text.trace.end for text in texts))
        return _lines_of([_fused(own, None) for own in with_clocks(texts)])
    return _lines_of([Record(text.readings, [own], None) for text, own in still_clues(texts)])


def _lines_of(records: list[Record]) -> list[Line]:
    chances = iter(probabilities("real", [case for record in records for case in record.clues]))
    return [
        replace(line, group=group, kind=kind, real=real)
        for group, (lines, cases, kind) in enumerate(records)
        for real in [median(islice(chances, len(cases)))]
        for line in lines
    ]


def _texts_of(lines: Iterable[Line]) -> Iterator[Text]:
    readings: dict[tuple[int, int, float | None], list[Line]] = defaultdict(list)
    for line in sorted(lines, key=lambda line: line.alternative):
        readings[line.page, line.group, line.start].append(line)
    for first, *others in readings.values():
        yield Text.of([replace(first, alternative=False), *others])


def _fused(texts: list[Text], kind: Kind | None) -> Record:
    beat()
    fused = [fuse(text.readings, text.trace.start, text.trace.end) for text in texts]
    cases = [clues(own[0], text) for own, text in zip(fused, texts, strict=True)]
    return Record([line for own in fused for line in own], cases, kind)


def _records(texts: list[Text], stays: bool) -> Iterator[Record]:
    """Those of one text, or of the readings of a clock."""
    if len(texts) > 1:
        record = _fused(texts, "clock")
        yield record if any(holds("overlay", record.clues)) else record._replace(kind="scene")
        return
    beat()
    (text,) = texts
    lines, band = fuse(text.readings, text.trace.start, text.trace.end), Band(text.voters)
    cases = [clues(lines[0], text, band.travel)]
    (is_laid_over,) = holds("overlay", cases)
    if not (band.crawls and (is_laid_over or cases[0]["letters"] > _SENTENCE)):
        yield Record(lines, cases, ("logo" if stays else "caption") if is_laid_over else "scene")
    else:
        for own in band.records(text.trace.start, text.trace.end):
            kind: Kind = "ticker" if own[0].scroll else "caption"
            yield Record(own, [cases[0] | reading_clues(own[0])], kind)
