"""Join and judge the lines that were stored without a verdict: stills', and older videos'."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from flow.lines import Line
from flow.stages.video.stitch import gathered, grouped, record_of
from flow.stages.video.texts.text import Text
from flow.stages.video.texts.verdict import cases_of


def judged(lines: Iterable[Line]) -> list[Line]:
    """The lines of one source, as records that have a probability of being real.

    Only the lines themselves are known, so they get no kind, and a ticker stays in pieces.
    """
    readings: dict[tuple[int, int, float | None], list[Line]] = defaultdict(list)
    for line in sorted(lines, key=lambda line: line.alternative):
        readings[line.page, line.group, line.start].append(line)
    texts = [
        Text.of([replace(first, alternative=False), *rest]) for first, *rest in readings.values()
    ]
    if any(text.best.start is not None for text in texts):
        chains = gathered(texts, max(text.trace.end for text in texts))
    else:
        chains = cases_of([[text] for text in texts])
    return grouped(map(record_of, chains))
