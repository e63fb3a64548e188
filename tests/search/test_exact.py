"""The index changes no answer: it only spares lines that could not have been hits."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from flow.index import building
from flow.index.candidates import bounded, proven
from flow.index.sharpen import sharpen
from flow.lines import MAX_COST, TOP_K, Evidence, Scroll, quantise
from flow.search import inquiry
from flow.search.engine import results, scope_of, search
from flow.search.match.terms import _best_in_each
from flow.search.query import parse
from flow.search.rank.variants import spellings
from flow.store.segments import segment_writer
from tests.search.stores import HEIGHT, PITCH, fill, line, names

WORDS = ["an", "ban", "nab", "anna", "bob", "oboe", "banana", "bonobo", "nonanobean", "a", "o"]
WORDS += ["b0b", "10", "1.0", "108", "a+", "ab1", "中国", "国", "國中", "an中", "ßo", "sso", "lib"]
WORDS += ["b0a1", "80 ab1o"]
RIVALS = "abno0e1 .中国"


def misread(random, text):
    """Evidence with second guesses, faint and wide letters, and stray ones between them."""
    columns = [{}]
    for character in text:
        share = random.choice([1, 0.97, 0.8, 0.5, 0.1], p=[0.65, 0.15, 0.1, 0.06, 0.04])
        rival = {random.choice(list(RIVALS)): (1 - share) * random.random()}
        columns.append(rival | {character: share})
        for _ in range(random.choice(3, p=[0.25, 0.65, 0.1])):
            stray = random.choice([character, *RIVALS], p=[0.45] + [0.05] * len(RIVALS))
            columns.append({stray: random.choice([0, 0.03, 0.4, 0.95], p=[0.7, 0.1, 0.1, 0.1])})
    classes = np.zeros((len(columns), TOP_K), np.uint32)
    costs = np.full(classes.shape, MAX_COST, np.uint8)
    for n, column in enumerate(columns):
        for k, guess in enumerate(sorted(filter(column.get, column), key=column.get)[::-1]):
            classes[n, k], costs[n, k] = ord(guess), quantise(np.array(column[guess]))
    blank = quantise(np.array([1 - sum(column.values()) for column in columns]))
    return Evidence(classes, costs, blank, np.linspace(0, 1, len(columns), dtype=np.float32))


def random_source(random, kind):
    lines = []
    for n in range(random.integers(1, 30 if kind == "mp4" else 7)):
        text = random.choice([" ", ""], p=[0.8, 0.2]).join(
            random.choice(WORDS, random.integers(1, 3))
        )
        start = float(random.integers(20) * 2)
        fields = {"times": (start, start + random.choice([0.8, 1, 3, 9]))} if kind == "mp4" else {}
        fields |= {"page": random.integers(3) if kind == "tif" else 0, "group": n}
        if kind == "mp4" and n % 3:
            slide = Scroll(0, 100, -40, *fields["times"]) if n % 3 == 1 else None
            fields |= {"kind": "ticker" if slide else "caption", "scroll": slide}
        one = line(text, PITCH * random.integers(4), HEIGHT * random.integers(4), **fields)
        for _ in range(random.choice([1, 2], p=[0.8, 0.2])):
            confidence = random.choice([1, 0.95, 0.6])
            lines.append(replace(one, evidence=misread(random, text), confidence=confidence))
    return lines


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """The same sources in one segment, and shuffled over three in which some were replaced."""
    random = np.random.default_rng(0)
    kinds = random.choice(["jpg", "tif", "mp4"], 240, p=[0.8, 0.1, 0.1])
    sources = {f"{n:03}.{kind}": random_source(random, kind) for n, kind in enumerate(kinds)}
    sources |= {f"copy-{n}.jpg": ["anna", "bob"] for n in range(30)}
    whole, folder = fill(tmp_path_factory.mktemp("one"), sources), tmp_path_factory.mktemp("many")
    shuffled = np.array_split(random.permutation(list(sources)), 3)
    fill(
        folder,
        {name: sources[name] for name in shuffled[0]} | dict.fromkeys(shuffled[1][:9], ("anna",)),
    )
    for some in shuffled[1:]:
        parted = fill(folder, {name: sources[name] for name in some})
    return whole, parted


WORD = st.sampled_from(WORDS)
JOINED = st.builds(str.__add__, WORD, WORD)
TERM = st.one_of(
    WORD,
    JOINED,
    st.builds('"{} {}"'.format, WORD, WORD),
    st.builds('"{} {} {}"'.format, WORD, WORD, WORD),
    st.builds(str.format, st.sampled_from(["{}*", "*{}", "{}~", "{}?", "b?{}", "a*{}"]), WORD),
    st.builds(str.format, st.sampled_from(['"{}* {}"', '"{} *{}"', '"?{} {}*"']), WORD, WORD),
    st.sampled_from(["b*", "???", "?.?"]),
)
QUERY = st.builds(
    str.format, st.sampled_from(["{}", "{}", "{} {}", "{} OR {}", "{} -{}"]), TERM, TERM
)
FILTER = st.sampled_from([{}, {}, {}, {"not_kind": "ticker"}, {"region": "0,0.05,1,1"}])


def without_ids(hits):
    return [replace(hit, source_id="", line="") for hit in hits]


@settings(max_examples=100)
@given(
    QUERY, st.sampled_from([0.5, 0.5, 0.5, 0.8, 0.3, 0]), st.integers(1, 12), st.booleans(), FILTER
)
def test_the_best_hits_are_the_first_of_the_exhaustive_search(
    stores, query, least, limit, every, filters
):
    options = {"min_score": least, "every": every, **filters}
    all_hits = without_ids(search(stores[0], query, limit=0, exhaustive=True, **options))
    assert without_ids(search(stores[1], query, limit=0, **options)) == all_hits
    for store, offset in zip(stores, (0, limit), strict=True):
        found = results(store, query, scope_of(store, limit=limit, counted=True, **options), offset)
        assert without_ids(found.hits) == all_hits[offset : offset + limit]
        assert (found.total, found.is_exact) == (len(all_hits), True)


@given(TERM)
@example("boa1")
@example("b0ai")
@example("boab10")
@example('"b0 ablo"')
def test_the_index_brackets_the_score_of_every_line(stores, typed):
    segment = stores[0].segments[0].segment
    lines = np.arange(segment.info.lines, dtype=np.int32)
    columns = sharpen(segment.evidence(lines))
    for spelling in spellings(parse(typed).wanted[0][0], ""):
        scores = spelling.scale.spelled(*_best_in_each(spelling, columns)[:2])
        lookup = segment.postings.lists(spelling.pattern.keys), spelling.pattern
        assert (bounded(*lookup, spelling.scale.spelled, lines).bounds >= scores - 1e-9).all()
        if spelling.is_plain:
            sure = proven(*lookup, spelling.scale.spelled, lines)
            assert (sure <= scores + 1e-9)[sure >= 0.5].all()


def test_the_index_spares_most_lines(stores, monkeypatch):
    segment, asked = stores[0].segments[0].segment, []
    read = segment.evidence
    monkeypatch.setattr(segment, "evidence", lambda lines: asked.extend(lines) or read(lines))
    found = results(stores[0], "ban", scope_of(stores[0], limit=3))
    assert len(found.hits) == 3 and len(asked) < len(search(stores[0], "ban", limit=0)) / 2


@settings(max_examples=20)
@given(QUERY)
def test_a_large_store_has_fewer_weak_hits_but_the_same_in_any_layout(stores, query):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inquiry, "SMALL_STORE", 0)
        hits = without_ids(search(stores[0], query, limit=0, min_score=0))
        assert without_ids(search(stores[1], query, limit=9, min_score=0)) == hits[:9]
    found = [hit for hit in hits if hit.score >= 0.5]
    assert found == without_ids(search(stores[0], query, limit=0))


def test_pages_neither_repeat_nor_skip(stores):
    every = search(stores[1], "anna", limit=0)
    pages = (search(stores[1], "anna", limit=7, offset=n) for n in range(0, len(every) + 7, 7))
    assert list(itertools.chain(*pages)) == every and len(every) > 70


def test_counting_stops_somewhere(stores, monkeypatch):
    monkeypatch.setattr("flow.search.engine.MOST_COUNTED", 40)
    found = results(stores[1], "bob", scope_of(stores[1], limit=2, counted=True))
    assert (found.total, found.is_exact) == (40, False)


def test_a_phrase_is_found_where_a_long_source_is_cut_into_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(segment_writer, "BLOCK_LINES", 50)
    monkeypatch.setattr(building, "BLOCK_LINES", 50)
    lines = [line(f"w{n:03}x", 0, HEIGHT * n) for n in range(300)]
    snapshot = fill(tmp_path, {"page.png": lines})
    for n in (48, 49, 50, 103, 104, 149, 298):
        assert names(search(snapshot, f'"w{n:03}x w{n + 1:03}x"')) == ["page.png"]
