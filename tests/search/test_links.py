"""A phrase runs from one line into another by their place and time, however the two are stored."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flow.index import building
from flow.index.invert import invert
from flow.index.links import links
from flow.index.moments import Moments
from flow.numeric.centrelines import Centrelines
from flow.search.engine import search
from flow.store.segments.table import LineTable
from tests.search.stores import HEIGHT, PITCH, fill, line, names, times


def clock(seconds, x=1500, y=0):
    return [line(f"{n // 60}:{n % 60:02}", x, y, (n, n + 1)) for n in range(seconds)]


def storm():
    """Sources in which over a hundred lines are stored between STORM and the WARNING under it."""
    columns = [line(f"item {n}", 400 + 300 * (n % 10), 100 * (n // 10)) for n in range(150)]
    above, below = line("STORM", times=(0, 130)), line("WARNING", 0, HEIGHT, (110, 130))
    return {
        "news.mp4": [above, below, *clock(130)],
        "page.png": [line("STORM"), *columns, line("WARNING", 0, HEIGHT)],
    }


@pytest.mark.parametrize("exhaustive", [False, True])
def test_a_phrase_is_found_however_many_lines_are_stored_between(tmp_path, exhaustive):
    hits = search(fill(tmp_path, storm()), '"storm warning"', exhaustive=exhaustive)
    assert [(hit.text, hit.start) for hit in hits] == [
        ("STORM / WARNING", 110),
        ("STORM / WARNING", None),
    ]


def test_a_lasting_line_is_part_of_every_phrase_that_it_shows(tmp_path):
    shown = [(10 * n, 10 * n + 2) for n in range(12)]
    lines = [line("STORM", times=when) for when in shown]
    lines += [line("WARNING", 0, HEIGHT, (0, 200)), line("TONIGHT", 0, 2 * HEIGHT, (0, 200))]
    assert times(search(fill(tmp_path, {"news.mp4": lines}), '"storm warning tonight"')) == shown


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (0, 2, 1)])
def test_a_word_interrupts_a_phrase_wherever_it_is_stored(tmp_path, order):
    lines = [line(["OPEN", "FOR", "HOUSE"][n], 0, HEIGHT * n) for n in order]
    assert search(fill(tmp_path, {"sign.png": lines}), '"open house"') == []


@pytest.mark.parametrize(
    ("between", "expected"),
    [
        ([(0, 30)], []),
        ([(9, 14), (14, 19.9)], []),
        ([(6, 9)], ["sign.mp4"]),
        ([(6, 17)], ["sign.mp4"]),
    ],
)
def test_a_word_interrupts_a_phrase_only_while_it_is_shown(tmp_path, between, expected):
    lines = [line("OPEN", times=(5, 20)), line("HOUSE", 0, 2 * HEIGHT, (10, 20))]
    lines += [line("FOR", 0, HEIGHT, when) for when in between]
    assert names(search(fill(tmp_path, {"sign.mp4": lines}), '"open house"')) == expected


def scattered(random, count):
    """Lines of many sizes, slopes and durations, in a video and on two pages of a still."""
    sources, lines = np.sort(random.integers(2, size=count)), []
    for source in sources:
        start = float(random.integers(30))
        when = {"times": (start, start + random.choice([0.5, 2, 40]))}
        text = "".join(random.choice(list("abא"), random.choice([1, 2, 9, 30])))
        one = line(text, **when if source else {"page": random.integers(2)})
        turn = random.choice([0.3, 1, 1, 3]) * np.exp(1j * random.choice([0, 0, 0.1, 1.5, 3]))
        corners = one.polygon @ [1, 1j] * turn + random.uniform(-300, 300, 2) @ [1, 1j]
        one.polygon[:] = np.c_[corners.real, corners.imag]
        lines.append(one)
    return sources, LineTable.from_lines(lines)


@settings(max_examples=30)
@given(st.integers(0, 1 << 30).map(np.random.default_rng), st.sampled_from([0, 1, 2, 17, 300]))
def test_the_links_are_those_that_trying_every_pair_gives(random, count):
    sources, table = scattered(random, count)
    (first, second), (low, high) = np.nonzero(1 - np.eye(count)), Moments.of(sources, table.heads)
    linked = (low[first] < high[second]) & (low[second] < high[first])
    linked &= table.centrelines.follows(first, second)
    found = links(sources, table.heads, table.centrelines)
    assert np.array_equal(found, [first[linked], second[linked]])


def test_the_size_of_blocks_changes_no_posting(monkeypatch):
    sources, table = scattered(np.random.default_rng(0), 300)
    whole = invert(table.columns, links(sources, table.heads, table.centrelines))
    monkeypatch.setattr(building, "BLOCK_LINES", 16)
    blocks = building.index_lines(table.columns, table.heads, table.centrelines, sources)
    moved = [block.moved(16 * n) for n, block in enumerate(blocks)]
    assert np.array_equal(np.sort(np.concatenate(moved)), whole)


def dense_page(side):
    places = np.random.default_rng(0).permutation(side * side).tolist()
    return [line("ab", 3 * PITCH * (n % side), HEIGHT * (n // side)) for n in places]


def long_video(side):
    label = line("A", 1500, HEIGHT, (0, side * side))
    return [label, *clock(side * side), *clock(side * side, y=2 * HEIGHT)]


@pytest.mark.parametrize("source", [dense_page, long_video])
def test_the_work_for_each_line_does_not_grow_with_its_source(source, monkeypatch):
    tried, follows = [], Centrelines.follows
    monkeypatch.setattr(
        Centrelines, "follows", lambda self, a, b: tried.append(len(a)) or follows(self, a, b)
    )

    def pairs_a_line(side):
        tried.clear()
        table = LineTable.from_lines(source(side))
        links(np.zeros(len(table), int), table.heads, table.centrelines)
        return sum(tried) / len(table)

    assert 0 < pairs_a_line(80) < 1.3 * pairs_a_line(40)
