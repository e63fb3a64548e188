"""Clues to a text from the others around it, in place and in time."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from rapidfuzz.fuzz import partial_ratio

from flow.lines import SURE, Line
from flow.progress.heartbeat import beat
from flow.stages.boxes import MOSTLY
from flow.stages.letters import spelling
from flow.stages.polygons import bounds
from flow.stages.video.texts.compare import span
from flow.stages.video.texts.join import LOST

Clues = dict[str, float]

_LATELY, _NEAR = 30.0, 8  # seconds, and heights
_AT_ONCE = 512  # texts whose surroundings are looked up together


def company(lines: Sequence[Line], clues: Sequence[Clues]) -> Iterator[Clues]:
    """For each text's line: how much sure text shows with it; how many captions take turns with
    it in its row; and by how much a better spelling outweighs it.
    """
    times = [(x.page * 99,) * 2 if x.start is None else span([x]) for x in lines]  # pages are apart
    rows = [
        (*shown, *bounds(line.polygon), own["drift"], own["support"], line.confidence > SURE)
        for shown, line, own in zip(times, lines, clues, strict=True)
    ]
    table, words = np.array(rows, np.float64).reshape(-1, 9).T, list(map(spelling, lines))
    for n, (start, end, left, top, right, bottom, _, support, _) in enumerate(rows):
        if not n % _AT_ONCE:
            beat()
            some = table[:2, n : n + _AT_ONCE]
            around = np.flatnonzero(
                (table[0] - _LATELY < some.max()) & (table[1] + _LATELY > some.min())
            )
        is_near = (table[0, around] - _LATELY < end) & (table[1, around] + _LATELY > start)
        near, height = around[is_near & (around != n)], max(bottom - top, 1)
        starts, ends, lefts, tops, rights, bottoms, drifts, supports, sure = table[:, near]
        gap = np.maximum(starts - end, start - ends)
        apart = np.max([lefts - right, left - rights, tops - bottom, top - bottoms], 0) / height
        is_in_row = (abs(tops - top) + abs(bottoms - bottom) < MOSTLY * height) & (apart < 0)
        is_rival = (apart < -1 / 3) | ((gap > -LOST / 5) & (gap < LOST) & (apart < _NEAR))
        rivals = [
            math.log(other / support)
            for m, other in zip(near[is_rival].tolist(), supports[is_rival].tolist(), strict=True)
            if other > support > 0 and partial_ratio(words[m], words[n]) > 100 * MOSTLY
            if words[m] != words[n] and 2 * len(words[m]) > len(words[n])
        ]
        yield {
            "company": sure[(starts <= (start + end) / 2) & ((start + end) / 2 <= ends)].sum(),
            "turns": sure[is_in_row & (gap > -LOST / 5) & (drifts < 1)].sum(),
            "outdone": max(rivals, default=0.0) if lines[n].start is not None else math.nan,
        }
