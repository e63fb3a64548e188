"""Stores whose lines are written down, not recognised."""

import string

import numpy as np

from flow.errors import SourceError
from flow.lines import Line
from flow.media.listing.sources import list_sources
from flow.media.sources import Source
from flow.store.segments.table import LineTable
from flow.store.sources.records import SourceRecord
from flow.store.writer import add_sources
from tests.media_factory import evidence_for


def line(text, start=None, end=None, box=(140, 60, 340, 100), **fields):
    left, top, right, bottom = box
    polygon = np.float32([(left, top), (right, top), (right, bottom), (left, bottom)])
    fields = {"evidence": evidence_for(text), "confidence": 0.99, **fields}
    at = None if start is None else (start + end) / 2
    return Line(text, polygon=polygon, start=start, end=end, at=at, **fields)


def add(store, sources, fingerprint=None, shape=(480, 160)):
    """`sources` maps each path or URL to its lines. One whose lines have times is a video."""
    entries = []
    for url, lines in sources.items():
        duration = max((each.end for each in lines if each.end), default=None)
        try:
            (listed,) = list_sources([url]).sources
        except (SourceError, ValueError):
            listed = Source(str(url), 1, "1", 0)
        record = SourceRecord(
            url=str(url),
            kind="video" if duration else "still",
            size=listed.size,
            fingerprint=fingerprint or listed.fingerprint,
            recipe="balanced-test",
            width=shape[0],
            height=shape[1],
            duration=duration,
            pages=1 + max((each.page for each in lines), default=0),
            warnings=(),
        )
        grouped = [Line(**{**vars(each), "group": each.group or n}) for n, each in enumerate(lines)]
        entries.append((record, LineTable.from_lines(grouped)))
    add_sources(str(store), entries, alphabet=string.printable + "é字幕")
    return store
