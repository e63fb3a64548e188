import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import av
import pytest

from flow.errors import GlyphflowError
from flow.exports import selection
from flow.exports.saving import names_for, save
from flow.exports.subtitles import cues, srt, webvtt
from flow.store.snapshot import open_snapshot
from tests.exports.stores import add, line
from tests.in_process import glyphflow  # noqa: F401


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    doubtful = line("Mr Kowalskl speaks", 3661.5, 3663.0)
    column = 2 * doubtful.text.index("l speaks") + 1
    doubtful.evidence.classes[column, :2] = ord("l"), ord("i")
    doubtful.evidence.costs[column, :2] = 4, 8
    talk = [
        line("Café 字幕", 0.5, 2.0),
        line("Cafe ??", 0.5, 2.0, alternative=True),
        line("xq", 2.5, 3.0, confidence=0.3),
        doubtful,
    ]
    sources = {
        "/films/talk.mp4": talk,
        "/films/2020/news.mkv": [line("Weather", 0.0, 1.0)],
        "/signs/[a] road.png": [line("Harbour Road")],
        "/signs/blank.png": [],
    }
    folder = add(tmp_path_factory.mktemp("store"), {"/signs/[a] road.png": [line("Replaced")]})
    return add(folder, sources, fingerprint="2")


def texts(done):
    return [json.loads(row)["text"] for row in done.stdout.splitlines()]


def test_the_store_as_json_lines_has_each_live_text_once(store, glyphflow):
    done = glyphflow("export", "--store", store)
    assert texts(done) == ["Café 字幕", "xq", "Mr Kowalskl speaks", "Weather", "Harbour Road"]
    assert json.loads(done.stdout.splitlines()[-1]) == {
        "source": "/signs/[a] road.png",
        "text": "Harbour Road",
        "confidence": pytest.approx(0.99, abs=0.005),
        **dict.fromkeys(("start", "end", "at")),
        "page": 0,
        "polygon": [[140, 60], [340, 60], [340, 100], [140, 100]],
        **dict.fromkeys(("kind", "tc_in", "tc_out", "date")),
        "width": 480,
        "height": 160,
        "fields": {},
    }


def test_sources_are_named_by_path_folder_or_name(store, glyphflow):
    names = ("/signs/[a] road.png", "/films/2020", "news.mkv")
    assert texts(glyphflow("export", *names, "--store", store)) == ["Harbour Road", "Weather"]


@pytest.mark.parametrize("ending", ["srt", "vtt"])
def test_ffmpeg_reads_the_subtitles_back(store, glyphflow, tmp_path, ending):
    glyphflow("export", "talk.mp4", "--store", store, "--output", tmp_path / f"out.{ending}")
    with av.open(str(tmp_path / f"out.{ending}")) as container:
        read = [(p.pts, p.duration, bytes(p).decode()) for p in container.demux() if p.size]
    assert read == [(500, 1500, "Café 字幕"), (3661500, 1500, "Mr Kowalskl speaks")]


def test_a_folder_gets_a_file_for_each_video(store, glyphflow, tmp_path):
    glyphflow("export", "--store", store, "--format", "srt", "--output", tmp_path / "new")
    written = sorted(str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*.*"))
    assert written == ["new/2020/news.srt", "new/talk.srt"]


def test_a_lexicon_respells_names_and_leaves_the_rest(store, glyphflow, tmp_path):
    (tmp_path / "names.txt").write_text("Kowalski\nHarborough\n")
    done = glyphflow("export", "--store", store, "--lexicon", tmp_path / "names.txt")
    assert texts(done) == ["Café 字幕", "xq", "Mr Kowalski speaks", "Weather", "Harbour Road"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--format", "srt"], 2, "give a folder"),
        (["*.png", "--format", "vtt"], 2, "need a video"),
        (["other.mp4"], 1, "other.mp4: matches no source"),
        (["talk.mp4", "--output", "talk.mp4"], 2, "another --output"),
    ],
)
def test_mistakes_are_explained(store, glyphflow, tmp_path, arguments, status, words):
    done = glyphflow("export", *arguments, "--store", store, status=status, cwd=tmp_path)
    assert words in done.stderr
    assert not done.stdout and not os.listdir(tmp_path)


def test_blocks_keep_lines_with_their_sources(store, monkeypatch):
    monkeypatch.setattr(selection, "_BLOCK_LINES", 2)
    pairs = selection.with_lines(selection.choose(open_snapshot(str(store))))
    assert [len(lines) for _, lines in pairs] == [4, 1, 1, 0]


def test_lines_shown_together_make_one_cue_in_reading_order():
    lines = [
        line("second row", 1.1, 3.0, (0, 50, 200, 80)),
        line("right", 1.0, 3.1, (120, 12, 200, 42)),
        line("left", 1.0, 3.0, (0, 14, 100, 44)),
        line("LOGO", 0.0, 9.0),
    ]
    assert [cue.rows for cue in cues(lines)] == [["LOGO"], ["left right", "second row"]]


def test_rows_that_start_at_the_right():
    hebrew = [line("3 רציף", 0, 1, (120, 0, 200, 30)), line("סגור.", 0, 1, (0, 0, 100, 30))]
    assert cues(hebrew)[0].rows == ["\u200f3 רציף סגור.\u200f"]
    columns = [line("駅前で", 0, 1, (0, 0, 200, 30)), line("明日は", 0, 1, (0, 40, 200, 70))]
    columns = [replace(each, polygon=each.polygon[:, ::-1]) for each in columns]
    assert cues(columns)[0].rows == ["明日は 駅前で"]


def test_text_cannot_become_subtitle_markup():
    lines = [line("<b>a --> b & {\\an8}\n\n2", 0.0, 1.0)]
    assert "".join(webvtt(lines)).splitlines()[3] == r"&lt;b&gt;a --&gt; b &amp; {\an8}\n\n2"
    _, _, text, _ = "".join(srt(lines)).splitlines()
    assert not any(markup in text for markup in ("<b", "-->", "{\\"))


def test_names_stay_apart_and_inside_the_folder():
    urls = ["/v/a.mp4", "/v/a.mov", "/v/A.mov", "/v/b.mp4", "/v/../../c.mp4"]
    expected = ["a.mp4.srt", "a.mov.srt", "A.mov~2.srt", "b.srt", "c.srt"]
    assert names_for(urls, "srt") == [Path(name) for name in expected]


def test_a_failed_export_leaves_the_old_file(tmp_path):
    def pieces():
        yield "new"
        raise GlyphflowError("the store has gone")

    (tmp_path / "out.vtt").write_text("WEBVTT old")
    with pytest.raises(GlyphflowError, match="has gone"):
        save(pieces(), tmp_path / "out.vtt", "vtt")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["WEBVTT old"]


def test_the_documented_example_opens_the_tensors_without_glyphflow(store):
    page = (Path(__file__).parents[2] / "docs/reference/tensors.md").read_text()
    example = page.split("```python\n")[-1].split("```")[0].replace('"STORE"', repr(str(store)))
    program = f"import sys; sys.modules['flow'] = None\n{example}"
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    pairs = selection.with_lines(selection.choose(open_snapshot(str(store))))
    columns = sum(len(each.evidence) for _, lines in pairs for each in lines)
    assert printed == f"1 of {columns} columns are in doubt\n"
