"""Stores of invented lines, whose every reading is known."""

from dataclasses import replace

import numpy as np

from flow.lines import Line, quantise
from flow.store.segments.table import LineTable
from flow.store.snapshot import open_snapshot
from flow.store.sources.records import SourceRecord
from flow.store.writer import add_sources
from tests.media_factory import evidence_for

PITCH, HEIGHT = 20, 40


def line(text, x=0, y=0, times=None, doubts=(), **fields):
    """A line with its top left at x, y. A doubt is (index in the text, rival, its probability)."""
    evidence = evidence_for(text)
    for index, rival, probability in doubts:
        evidence.classes[2 * index + 1, 1] = ord(rival)
        evidence.costs[2 * index + 1, :2] = quantise(np.array([1 - probability, probability]))
    right, bottom = x + PITCH * len(text), y + HEIGHT
    polygon = np.array([(x, y), (right, y), (right, bottom), (x, bottom)], np.float32)
    if times:
        fields |= {"start": times[0], "end": times[1], "at": times[0]}
    return Line(text, evidence, polygon, **{"confidence": 1.0, "group": -1, **fields})


def fill(store, sources, alphabet=""):
    """Add one segment, from each source's name to its lines or to texts set far apart."""
    entries = []
    for name, given in sources.items():
        lines = [line(g, y=500 * n) if isinstance(g, str) else g for n, g in enumerate(given)]
        lines = [replace(g, group=100 + n) if g.group < 0 else g for n, g in enumerate(lines)]
        kind, duration = ("video", 9000.0) if name.endswith(".mp4") else ("still", None)
        record = SourceRecord(f"/media/{name}", kind, 1, "", "", 1920, 1080, duration)
        entries.append((record, LineTable.from_lines(lines)))
    add_sources(store, entries, alphabet=alphabet)
    return open_snapshot(store)


def names(hits):
    return [hit.source.removeprefix("/media/") for hit in hits]


def times(hits):
    return sorted((hit.start, hit.end) for hit in hits)
