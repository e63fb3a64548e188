import csv
import os

import pytest

from tests.exports.stores import add, line

SENTENCE = "=The evening ferry leaves the harbour, weather permitting, shortly after sundown"


@pytest.mark.parametrize("name", ["a.mp4", "a-recording-with-a-rather-long-name-2020.mp4"])
def test_a_terminal_wraps_hits_between_words(name, glyphflow, tmp_path):
    store = add(tmp_path / "store", {f"/media/{name}": [line(SENTENCE, 1, 2)]})
    narrow = {**os.environ, "COLUMNS": "80", "FORCE_COLOR": "1"}
    _, *rows = glyphflow("search", "harbour", "--store", store, env=narrow).stdout.splitlines()
    assert len(rows) > 1 and max(map(len, rows)) <= 80
    assert " ".join(" ".join(rows).split()).endswith(f"/media/{name} {SENTENCE}")


def test_a_name_that_ends_in_csv_gets_csv(glyphflow, tmp_path):
    store = add(tmp_path / "store", {"/a.mp4": [line(SENTENCE, 1, 2)], "/b.png": [line("Café")]})
    glyphflow("export", "--store", store, "-o", tmp_path / "x.csv")
    with (tmp_path / "x.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [(row["source"], row["text"], row["end"]) for row in csv.DictReader(file)]
    assert rows == [("/a.mp4", f"'{SENTENCE}", "2.0"), ("/b.png", "Café", "")]


@pytest.mark.parametrize("command", [(), ("index",)])
def test_help_shows_no_value_for_a_flag(command, glyphflow):
    shown = glyphflow(*command, "--help").stdout
    assert "--help" in shown and "bool" not in shown


def test_a_search_by_date_has_dates_in_its_csv(glyphflow, tmp_path):
    store = add(tmp_path / "store", {f"/{day}.png": [line("exit")] for day in (20190615, 20210101)})
    table = glyphflow("search", "exit", "--store", store, "--csv", "--until", "2020").stdout
    assert [row["date"] for row in csv.DictReader(table.splitlines())] == ["2019-06-15"]
