"""Random lines and sources, and plain values to compare them by."""

from dataclasses import astuple

import numpy as np
from hypothesis import strategies as st

from flow.lines import MAX_COST, TOP_K, Evidence, Line, Scroll
from flow.store.segments.table import KINDS
from flow.store.sources.records import SourceRecord

_CODES = np.array([ord(c) for c in "abc 1-é中\U00020000"], np.uint32)
_ANY_TEXT = st.text(st.characters() | st.sampled_from('\udcff\n"\\'), max_size=8)


def random_line(random, text="", columns=20, timed=False):
    classes = random.permuted(np.tile(_CODES, (columns, 1)), axis=1)[:, :TOP_K]
    costs = np.sort(random.integers(0, MAX_COST, (columns, TOP_K), np.uint8))
    unused = np.arange(TOP_K) >= random.integers(0, TOP_K + 1, (columns, 1))
    classes[unused], costs[unused] = 0, MAX_COST
    blank = random.integers(0, 30, columns, np.uint8)
    evidence = Evidence(classes, costs, blank, random.random(columns, np.float32))
    polygon = random.normal(0, 900, (2 * random.integers(2, 6), 2)).astype(np.float32)
    group, alternative, page = random.integers(0, (9, 2, 2)).tolist()
    times = random.uniform(0, 1e5, 3).tolist() if timed else ()
    kind, real = KINDS[random.integers(len(KINDS))], random.integers(-4, 9) / 8
    scroll = Scroll(*random.integers(-900, 900, 5).tolist()) if kind == "ticker" else None
    nature = {"kind": kind, "scroll": scroll} if timed else {}
    facts = (random.random(), group, bool(alternative), page, *times)
    return Line(text, evidence, polygon, *facts, real=real if real >= 0 else None, **nature)


def lines(timed):
    seeds = st.integers(0, 1 << 30).map(np.random.default_rng)
    columns = st.sampled_from((0, 1, 7, 40, 300))
    return st.lists(st.builds(random_line, seeds, _ANY_TEXT, columns, st.just(timed)), max_size=6)


@st.composite
def sources(draw):
    timed = draw(st.booleans())
    record = SourceRecord(
        draw(_ANY_TEXT),
        "video" if timed else "still",
        draw(st.integers(0, 1 << 50)),
        draw(_ANY_TEXT),
        "recipe",
        640,
        480,
        draw(st.floats(0, 1e6)) if timed else None,
        2,
        tuple(draw(st.lists(_ANY_TEXT, max_size=2))),
    )
    return record, draw(lines(timed))


def plain(line):
    """All of a line but its columns' positions, which a segment rounds."""
    text, (classes, costs, blank, _), polygon, *rest = astuple(line)
    return [text, *(array.tolist() for array in (classes, costs, blank, polygon)), *rest]
