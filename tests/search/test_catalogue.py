"""Fields and dates from a user's table, and counting by them."""

import pickle

import pytest

from flow import Archive, GlyphflowError
from flow.pipeline.upkeep.compact import compact
from flow.search.advice import advise
from flow.search.engine import scope_of
from flow.store.files import open_files
from flow.store.snapshot import open_snapshot
from flow.store.upkeep.health import verify
from flow.store.upkeep.renaming import rename_sources
from flow.store.writer import Writer
from flow.times.typed_dates import typed_date
from tests.search.stores import fill, line, names

TABLE = """Tape library

File;Date;Channel;Reel;Notes
one/a.mp4;13/04/2019;BBC;007;"Two
lines; and a ""quote\"\"\"
B;2019;bbc;;
C:\\tapes\\x.mp4;;ITV;;
a.mp4;;ITV;;
later.png;4 March 2020;ITV;;
"""


@pytest.fixture
def archive(tmp_path):
    twice = [
        line("storm", 0, y, times) for y, times in ((0, (0, 10)), (500, (5, 12)), (0, (20, 21)))
    ]
    sources = {"one/a.mp4": twice, "two/a.mp4": [line("storm", times=(0, 2))], "b.png": ["storm"]}
    fill(tmp_path / "store", sources | {"quiet.mp4": []})
    (tmp_path / "t.csv").write_bytes(TABLE.replace("\n", "\r\n").encode("utf-8-sig"))
    archive = Archive(tmp_path / "store")
    archive.done = archive.annotate(tmp_path / "t.csv")
    return archive


def annotate(archive, tmp_path, text, **options):
    (tmp_path / "more.csv").write_text(text)
    return archive.annotate(tmp_path / "more.csv", **options)


def fields(archive):
    return {names([hit])[0]: hit.fields for hit in archive.search("storm")}


def test_rows_are_attached_or_named(archive):
    assert (archive.done.rows, archive.done.matched) == (5, 2)
    assert [row["line"] for row in archive.done.unmatched] == [7, 9]
    (both,) = archive.done.ambiguous
    assert (both["line"], len(both["sources"])) == (8, 2)
    notes = {"Channel": "BBC", "Reel": "007", "Notes": 'Two\nlines; and a "quote"'}
    assert fields(archive) == {"one/a.mp4": notes, "two/a.mp4": {}, "b.png": {"Channel": "bbc"}}
    hits = archive.search("storm", since="2019", until="2019", sort="date")
    assert [hit.date for hit in hits] == ["2019-04-13"] * 3 + ["2019"]
    assert {hit.date_from for hit in hits} == {"catalogue"} and len(set(hits)) == 4


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("channel=BBC", ["b.png", "one/a.mp4"]),
        (["channel=bbc", "reel=007"], ["one/a.mp4"]),
        (["channel=", "Channel=sky"], ["two/a.mp4"]),
        ({"reel": ["007", None]}, ["b.png", "one/a.mp4", "two/a.mp4"]),
        ({"reel": 7}, []),
    ],
)
def test_where(archive, where, expected):
    hits = archive.search("storm", where=where)
    assert sorted(set(names(hits))) == expected
    assert archive.count("storm", where=where) == len(hits)


def test_a_wrong_condition_is_explained(archive, tmp_path):
    for where, words in (("chanel=x", "it has Channel, Reel"), ("x", "FIELD"), ("date=1", "since")):
        with pytest.raises(GlyphflowError, match=words):
            archive.search("storm", where=where)
    store = open_snapshot(tmp_path / "store")
    assert (
        "has Channel='Sky'" in advise(store, "storm", scope_of(store, where="channel=Sky")).reason
    )


def test_a_row_waits_for_its_file_but_never_goes_to_two(archive, tmp_path):
    store = fill(tmp_path / "store", {"x/later.png": ["storm"]})
    (hit,) = archive.search("storm", where="channel=itv", since="2020")
    assert (hit.fields, hit.date) == ({"Channel": "ITV"}, "2020-03-04")
    assert pickle.loads(pickle.dumps(store.notes)).fields(hit.source) == hit.fields
    fill(tmp_path / "store", {"y/later.png": ["storm"]})
    assert archive.search("storm", where="channel=itv") == []


def test_a_table_may_come_before_the_store(tmp_path):
    assert (
        annotate(archive := Archive(tmp_path / "new"), tmp_path, "file,by\nb.png,me").matched == 0
    )
    fill(tmp_path / "new", {"b.png": ["storm"]})
    assert fields(archive) == {"b.png": {"by": "me"}}


def test_fields_outlast_reading_again_renaming_and_merging(archive, tmp_path):
    fill(store := tmp_path / "store", {"b.png": ["storm"], "later.png": ["storm"]})
    before = fields(archive)
    moves = {"b.png": "two.png", "later.png": "b.png"}
    with Writer(open_files(store)) as writer:
        rename_sources(writer, {f"/media/{old}": f"/media/{new}" for old, new in moves.items()})
    compact(store)
    assert fields(archive) == {moves.get(name, name): values for name, values in before.items()}
    compact(store)
    assert len(list((store / "annotations").iterdir())) == 1


def test_a_later_table_changes_only_its_own_cells(archive, tmp_path):
    annotate(archive, tmp_path, "file,NOTES,date\n/media/one/a.mp4,,\ntwo/a.mp4,new,")
    assert fields(archive)["one/a.mp4"] == {"Channel": "BBC", "Reel": "007"}
    assert fields(archive)["two/a.mp4"] == {"Notes": "new"}
    assert names(archive.search("storm", since="2019")) == ["b.png"]
    annotate(archive, tmp_path, "file,by\nb.png,me", replace=True)
    assert [values for values in fields(archive).values() if values] == [{"by": "me"}]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,date\nb.png,2020\nquiet,03/04/2019", "line 3: the date '03/04/2019' is ambiguous"),
        ("file,by\nb.png,me\n/media/b.png,you", "lines 2 and 3: both name"),
        ("file,by,By\nb.png,1,2", "two columns are called 'by'"),
        ("file\nb.png", "no column beside"),
    ],
)
def test_a_bad_table_changes_nothing(archive, tmp_path, text, words):
    before = archive.status().generation
    with pytest.raises(GlyphflowError, match=words):
        annotate(archive, tmp_path, text)
    assert archive.status().generation == before


def test_damage_is_found_and_the_copy_stands_in(tmp_path):
    fill(store := tmp_path / "store", {"b.png": ["storm"]})
    annotate(archive := Archive(store), tmp_path, "file,by\nb.png,me")
    next(store.glob("annotations/*/table*")).write_bytes(b"\x1f\x8b")
    assert "table.json.gz" in verify(store).problems[0]
    assert fields(archive) == {"b.png": {"by": "me"}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((text, "2019-03-04") for text in ("20190304", "2019/3/4", "4.3.2019", "2019年3月4日")),
        *((text, "2019-03-04") for text in ("04-Mar-2019", "March 4, 2019", "2019-03-04 00:00:00")),
        *[("3/24/2019 6:30 PM", "2019-03-24T18:30:00"), ("5/5/2019", "2019-05-05")],
        *[("2019-03-04T18:30Z", "2019-03-04T18:30:00+00:00"), ("March 2019", "2019-03")],
        *(
            (text, None)
            for text in ("3/4/2019", "3/4/19", "43528", "4 March", "2019-02-30", "1980s")
        ),
        *((text, None) for text in ("4 Mar 19", "c. 1985", "0000-00-00", "Monday 2019")),
    ],
)
def test_dates_as_people_write_them(text, expected):
    if expected:
        assert typed_date(text) == expected
    else:
        with pytest.raises(ValueError, match="YYYY-MM-DD"):
            typed_date(text)
    assert [typed_date("3/4/2019", order) for order in ("dmy", "mdy")] == [
        "2019-04-03",
        "2019-03-04",
    ]


def test_counts_take_overlaps_once_and_give_the_hours_searched(archive):
    def rows(**options):
        return [tuple(row.to_json().values())[1:] for row in archive.tally("storm", **options)]

    assert rows() == [(None, 15, 5, 3, 7.5, 4)]
    assert rows(by="channel") == [("BBC", 13, 4, 2, 2.5, 2), (None, 2, 1, 1, 5, 2)]
    assert [row[:2] for row in rows(by="month")] == [("2019", 0), ("2019-04", 13), (None, 2)]
    assert rows(by="source", after=9, before=20.5) == [("/media/one/a.mp4", 3.5, 3, 1, 0.003194, 1)]
    assert rows(by="year", source="quiet") == [(None, 0, 0, 0, 2.5, 1)]


def test_a_count_has_no_cap(tmp_path):
    fill(tmp_path, {"a.mp4": [line("ab", times=(n * 0.8, n * 0.8 + 0.25)) for n in range(10_100)]})
    (row,) = Archive(tmp_path).tally("ab")
    assert (row.hits, row.seconds) == (10_100, 2525)
