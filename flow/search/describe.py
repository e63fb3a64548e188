"""From answers, which are numbers, to hits, which have names, text and outlines."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np

from flow.lines import Line, Polygon
from flow.search.dates import newest_first
from flow.search.hits import Hit, make_id
from flow.search.inquiry import Scope
from flow.search.match.matches import Matches
from flow.search.moving import moment_within, outline_at
from flow.search.ranking import last_score

if TYPE_CHECKING:
    from flow.store.snapshot import LiveSegment
    from flow.store.sources.records import SourceRecord

Point = tuple[float, float]


def order(hit: Hit, by_date: bool = False) -> tuple[object, ...]:
    """The key that sorts hits, best first.

    Ties go by name, page, time and place, so the order never depends on how the store was built.
    """
    return (
        newest_first(hit.date) if by_date else 0,
        -hit.score,
        hit.source,
        hit.page,
        hit.start or 0,
        int(hit.line.rpartition(".")[2]),
        hit.polygon,
    )


def best_hits(
    query: str, answers: "Mapping[LiveSegment, Matches]", first: int, scope: Scope
) -> list[Hit]:
    """The hits from place `first` up to the scope's limit; to the last if that is 0."""
    stop, by_date = scope.settings.limit, scope.by_date
    scores = np.concatenate([np.empty(0), *(rows["score"][:, 0] for rows in answers.values())])
    lowest, ranked = 0.0 if by_date else last_score(scores, stop), []
    for live, rows in answers.items():
        if len(numbers := np.flatnonzero(rows["score"][:, 0] >= lowest)):
            numbers = numbers[rows["source"][numbers, 0].argsort(kind="stable")]  # as stored
            wholes = rows[numbers, 0]
            records = live.segment.records(wholes["source"])
            facts = np.c_[-wholes["score"], wholes["page"], np.nan_to_num(wholes["start"])].tolist()
            for number, record, (score, *when) in zip(
                numbers.tolist(), records, facts, strict=True
            ):
                age = newest_first(live.notes.dated(record).date) if by_date else 0
                ranked.append(((age, score, record.url, *when), live, number, record))
    ranked.sort(key=itemgetter(0))
    # Hits that only their lines and outlines tell apart are described together.
    keys = [entry[0] for entry in ranked]
    low = bisect_left(keys, keys[first]) if first < len(keys) else len(keys)
    high = bisect_right(keys, keys[stop - 1]) if 0 < stop < len(keys) else len(keys)
    chosen: dict[LiveSegment, dict[int, SourceRecord]] = defaultdict(dict)
    for _, live, number, record in ranked[low:high]:
        chosen[live][number] = record
    hits = [
        hit
        for live, records_of in chosen.items()
        for hit in _describe(
            live, query, answers[live][list(records_of)], list(records_of.values()), scope
        )
    ]
    return sorted(hits, key=partial(order, by_date=by_date))[
        first - low : stop - low if stop else None
    ]


def _describe(
    live: "LiveSegment", query: str, answers: Matches, records: "list[SourceRecord]", scope: Scope
) -> list[Hit]:
    """One hit for each row of matches, given the record of each one's source."""
    numbers = np.unique(answers["lines"][answers["lines"] >= 0])
    lines = dict(zip(numbers.tolist(), live.segment.read(numbers).lines(), strict=True))
    hits = []
    for row, record in zip(answers, records, strict=True):
        first, pieces = row[0], _pieces(row)
        start, end, at = _times(first)
        outlines = [outline_at(lines[number], at, *ends) for number, ends in pieces.items()]
        (date, origin), (tc_in, tc_out) = live.notes.dated(record), record.timecodes(start, end)
        hit = Hit(
            query=query,
            source=record.url,
            score=float(first["score"]),
            text=_text([lines[number] for number in pieces]),
            start=start,
            end=end,
            at=at,
            page=int(first["page"]),
            polygon=_around(outlines),
            width=record.width,
            height=record.height,
            source_id=make_id(live.name, int(first["source"])),
            line=make_id(live.name, int(first["lines"][0])),
            date=date,
            date_from=origin,
            kind=lines[int(first["lines"][0])].kind,
            tc_in=tc_in,
            tc_out=tc_out,
            fields=live.notes.fields(record.url),
            copies=scope.copies.get(record.url, ()),
        )
        hits.append(hit)
    return hits


def _pieces(row: Matches) -> dict[int, tuple[float, float]]:
    """The stretch of each line that the matches cover, in the order of the store."""
    pieces: dict[int, tuple[float, float]] = {}
    for match in sorted(row, key=lambda match: match["lines"][0]):
        numbers = [number for number in match["lines"].tolist() if number >= 0]
        for number in numbers:
            head, tail = match["ends"].tolist()
            left, right = (
                head if number == numbers[0] else tail if number == numbers[-1] else (0, 1)
            )
            known = pieces.get(number, (left, right))
            pieces[number] = (min(known[0], left), max(known[1], right))
    return pieces


def _times(match: np.void) -> tuple[float, float, float] | tuple[None, None, None]:
    start, end, at = (float(match[name]) for name in ("start", "end", "at"))
    if math.isnan(start):
        return None, None, None
    # Other terms may have cut the line's own frame out of the hit.
    return start, end, moment_within(start, end, at)


def _text(lines: list[Line]) -> str:
    return " / ".join(dict.fromkeys(line.text for line in lines))


def _around(outlines: list[Polygon]) -> tuple[Point, ...]:
    """The outline of one piece, or the convex hull of several."""
    points = [(x, y) for x, y in np.concatenate(outlines).astype(float).round(1).tolist()]
    if len(outlines) == 1:
        return tuple(points)
    points.sort()
    return (*_half_hull(points), *_half_hull(points[::-1]))


def _half_hull(points: list[Point]) -> list[Point]:
    """One side of the convex hull of some sorted points, by Andrew's monotone chain.

    SciPy has a hull, but importing it would take longer than a whole search.
    """
    hull: list[Point] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull[:-1]
