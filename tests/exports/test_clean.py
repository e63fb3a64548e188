"""Real text, each once, in reading order; and the formats that hold it."""

import csv
import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from pyarrow.parquet import read_table

from flow.cli.export import export
from flow.errors import UsageError
from flow.exports.text import text_rows
from flow.lines import Scroll
from tests.exports.stores import add, line


def at(text, x, y, width=150, **fields):
    return line(text, box=(x, y, x + width, y + 20), **fields)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    caption = {"kind": "caption", "real": 0.9}
    clock = {"kind": "clock", "real": 0.9, "group": 50, "box": (400, 0, 470, 20)}
    slide = {"kind": "ticker", "real": 0.8, "scroll": Scroll(0, 480, -100, 4, 24)}
    news = [
        line("Mayor", 1.0, 3, (10, 110, 200, 130), **caption),
        line("Ann Lee", 1.1, 3, (10, 80, 200, 100), confidence=0.6, group=60, **caption),
        line("Ann Lce", 1.1, 2, (10, 80, 200, 100), alternative=True, group=60, **caption),
        line("lllIl", 2, 3, kind="scene", real=0.1),
        *(
            line(f"10:0{n}", 60 * n, 60 * n + 60, confidence=0.9 + n % 2 / 99, **clock)
            for n in range(3)
        ),
        replace(line("a long sentence", 4, 24, (480, 140, 2000, 160), **slide), at=4),
    ]
    old = [replace(line("Weather", 0.5, 1), at=1.2), line("xq", 2, 3, confidence=0.3)]
    sign = [at("=007", 0, 50, real=0.7), at("top", 0, 0, real=1), at("mm", 0, 90, real=0.4)]
    sign.append(at("overleaf", 0, 0, real=1, page=2))
    return str(
        add(tmp_path_factory.mktemp("s"), {"/news.mp4": news, "/old.mp4": old, "/a.tif": sign})
    )


@pytest.fixture
def exported(store, tmp_path):
    def run(*sources, form="jsonl", **options):
        export(store, list(sources), form, str(path := tmp_path / "out.txt"), **options)
        text = path.read_text(encoding="utf-8-sig")
        return [*map(json.loads, text.splitlines())] if form == "jsonl" else text

    return run


def test_each_real_text_is_one_row_in_reading_order(exported):
    rows = exported(clean=True)
    assert [(row["text"], row["kind"]) for row in rows] == [
        ("10:01", "clock"),
        *[("Ann Lee", "caption"), ("Mayor", "caption"), ("a long sentence", "ticker")],
        *((text, None) for text in ("Weather", "top", "=007", "overleaf")),
    ]
    assert [rows[0][name] for name in ("start", "at", "end")] == [0, 90, 180]
    assert np.array(rows[3]["polygon"])[:, 0].tolist() == [0, 480, 480, 0]


@pytest.mark.parametrize("form", ["jsonl", "csv"])
def test_every_row_shows_at_its_moment(exported, form):
    rows = exported("*.mp4", form=form)
    rows = list(csv.DictReader(rows.splitlines())) if form == "csv" else rows
    assert len(rows) == 9
    assert all(float(row["start"]) <= float(row["at"]) < float(row["end"]) for row in rows)


def test_subtitles_are_clean_and_a_clock_is_never_stale(exported):
    cues = [cue.splitlines()[1:] for cue in exported("news.mp4", form="srt").split("\n\n")[:-1]]
    assert [cue[1:] for cue in cues[:3]] == [["10:00"], ["Ann Lee", "Mayor"], ["a long sentence"]]
    assert cues[3:] == [[f"00:0{n}:00,000 --> 00:0{n + 1}:00,000", f"10:0{n}"] for n in (1, 2)]
    text = exported("news.mp4", form="srt", min_confidence=0.7)
    assert "lllIl" in text and "Ann" not in text


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"kind": ["caption,scene"]}, ["Mayor", "Ann Lee", "lllIl"]),
        ({"not_kind": ["clock,caption"], "clean": True, "source": ["news"]}, ["a long sentence"]),
        ({"region": "0,0.8,1,1"}, ["a long sentence"]),
        ({"min_height": 0.2}, ["lllIl", "Weather", "xq"]),
    ],
)
def test_filters(exported, options, expected):
    assert [row["text"] for row in exported(**options)] == expected


def test_plain_text_has_pages_and_names_several_sources(exported):
    assert exported("a.tif", form="txt") == "top\n=007\n\f\foverleaf\n"
    assert exported("old.mp4", "a.tif", form="txt").startswith(
        "==> /old.mp4 <==\nWeather\n\n==> /a.tif <==\ntop\n"
    )


def test_parquet_has_the_rows_of_json_lines(store, exported, tmp_path, monkeypatch):
    for _ in range(2):
        export(store, output=str(path := tmp_path / "text.parquet"))
    assert read_table(path).to_pylist() == [row | {"fields": []} for row in exported()]
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(UsageError, match=r"glyphflow\[parquet\]"):
        export(store, output=str(path))
    assert len(read_table(path)) == 13


@pytest.mark.parametrize("degrees", [0, 7, 90, 180])
def test_columns_of_prose_are_read_down_and_a_table_across(degrees):
    page = [at("A title over both columns", 50, 0, 300)]
    page += [
        at(f"{side} column {n}", x, 25 * n)
        for side, x in (("left", 0), ("right", 200))
        for n in (1, 2, 3)
    ]
    page += [at("A heading for the prices", 0, 100, 350)]
    page += [
        at(text, x, y, 60) for y in (125, 150) for text, x in (("green tea", 0), ("2.50", 290))
    ]
    turn = np.exp(1j * np.radians(degrees))
    points = (each.polygon @ [1, 1j] * turn for each in page)
    turned = [replace(x, polygon=np.c_[z.real, z.imag]) for x, z in zip(page, points, strict=True)]
    assert text_rows(turned[::-1]) == [x.text for x in page[:8]] + ["green tea 2.50"] * 2
