import csv
import io
import json
import subprocess
import sys

import pytest
from PIL import Image

from flow.search.advice import advise
from flow.search.engine import scope_of
from flow.store.snapshot import open_snapshot
from tests.in_process import glyphflow  # noqa: F401
from tests.search.stores import fill, line


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    sources = {
        "[red]\x1b[2J\udce9.jpg": ["[bold]hotel\x1b[31m"],
        "film.mp4": [line("Grand Hotel", times=(65.0, 3725.5)), line("spa", times=(4000, 4001))],
    }
    fill(folder, sources, alphabet="abcdefghijklmnopqrstuvwxyz")
    return folder


def test_the_table_has_timecodes_and_obeys_no_text(glyphflow, store):
    shown = glyphflow("search", "hotel", "--store", store).stdout
    assert "1:05.0 - 1:02:05.5" in shown and "\x1b" not in shown
    assert r"[red]\x1b[2J\xe9.jpg" in shown and r"[bold]hotel\x1b[31m" in shown


def test_without_a_hit_the_table_has_the_closest_matches(glyphflow, store):
    done = glyphflow("search", "hovel", "--source", "film", "--store", store)
    _, row = done.stdout.splitlines()
    assert "No hits" in done.stderr and "doubtful" in row and "Grand Hotel" in row
    snapshot = open_snapshot(store)
    assert not advise(snapshot, "quay", scope_of(snapshot)).doubtful


def test_a_file_of_queries_gives_json_lines_and_outlives_a_bad_one(glyphflow, store, tmp_path):
    (tmp_path / "q.txt").write_text("SPA\r\n\r\nмир\r\nzebra\r\nhotel\r\n", "utf-16")
    done = glyphflow("search", "--queries", tmp_path / "q.txt", "--store", store, "--json")
    hits = [json.loads(row) for row in done.stdout.splitlines()]
    assert [hit["query"] for hit in hits] == ["SPA", "hotel", "hotel"]
    assert (hits[0]["start"], hits[0]["end"], hits[0]["text"]) == (4000, 4001, "spa")
    assert hits[0]["polygon"] == [[0, 0], [60, 0], [60, 40], [0, 40]]
    assert hits[1]["score"] >= hits[2]["score"] and "models.recogniser" in done.stderr


def test_the_table_says_how_many_hits_there_are_or_why_none(glyphflow, store, tmp_path):
    (tmp_path / "q.txt").write_text("hotel\nhotle\n")
    told = glyphflow(
        "search", "--queries", tmp_path / "q.txt", "--store", store, "--limit", 1
    ).stderr
    assert "the best 1 of 2 hits" in told and "Did you mean: hotel?" in told


def test_a_repeated_option_adds_to_the_first(glyphflow, store, tmp_path):
    options = ["--store", store, "--json", "--source", "film", "--source", "*.jpg"]
    for name, query in (("a.txt", "hotel"), ("b.txt", "spa")):
        (tmp_path / name).write_text(query)
    done = glyphflow("search", "--queries", "a.txt", "--queries", "b.txt", *options, cwd=tmp_path)
    assert [json.loads(row)["query"] for row in done.stdout.splitlines()] == ["hotel"] * 2 + ["spa"]
    (tmp_path / "t.tsv").write_text("query\tfile\nspa\tfilm.mp4\n")
    assert json.loads(glyphflow("evaluate", tmp_path / "t.tsv", *options).stdout)["sources"] == 2


def test_csv_and_sheet_with_filters(glyphflow, store, tmp_path):
    options = ["--csv", "--sheet", tmp_path / "s.png", "--after", "1:00", "--source", "*.mp4"]
    done = glyphflow("search", "grand", "hotel", "--store", store, *options)
    assert [row["text"] for row in csv.DictReader(io.StringIO(done.stdout))] == ["Grand Hotel"]
    assert Image.open(tmp_path / "s.png").width > 400


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "QUERY"),
        ([" "], "empty"),
        (["мир"], "models.recogniser"),
        (["a", "--jsno"], "no such option"),
    ],
)
def test_wrong_usage(glyphflow, store, arguments, cause):
    done = glyphflow("search", *arguments, "--store", store, status=2)
    assert cause in done.stderr and not done.stdout


def test_a_missing_store_is_named_and_not_made(glyphflow, tmp_path):
    assert "nowhere" in glyphflow("search", "a", "--store", tmp_path / "nowhere", status=1).stderr
    assert not (tmp_path / "nowhere").exists()


def test_evaluate_reports_and_plots(glyphflow, store, tmp_path):
    (tmp_path / "t.tsv").write_text("query\tfile\nspa\tfilm.mp4\n[b]quick\tfilm.mp4\n")
    command = ["evaluate", tmp_path / "t.tsv", "--store", store]
    shown = glyphflow(*command, "--plot", tmp_path / "pr.png").stdout
    assert "mAP    75.00" in shown and "P@20" in shown and "[b]quick" in shown
    assert Image.open(tmp_path / "pr.png").size == (900, 675)
    assert json.loads(glyphflow(*command, "--json").stdout)["map"] == 0.75


def test_searching_imports_neither_dask_nor_the_networks(store):
    script = (
        "import sys, flow.cli.search as c; c.search(sys.argv[1], ['spa'], as_json=True);"
        "assert not {'dask', 'distributed', 'onnxruntime', 'cv2', 'av'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script, store], capture_output=True, check=True)
    assert json.loads(done.stdout)["text"] == "spa"
