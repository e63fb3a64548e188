"""A broadcast archive's day: from an MXF programme and a catalogue to screen time and an EDL."""

import json
import os
from dataclasses import replace
from fractions import Fraction

import av
import opentimelineio as otio
import pytest

from flow import Archive, GlyphflowError, Settings
from flow.exports.edl import save_edls
from flow.store.segments.table import LineTable
from flow.store.snapshot import open_snapshot
from flow.store.sources.records import SourceRecord
from flow.store.writer import add_sources
from tests.exports.stores import line
from tests.media_factory import draw_picture

RATE, START, SIZE = Fraction(30000, 1001), "10:00:57;00", (640, 360)
SHOWN = [range(30, 75), range(105, 165)]  # frames; the minute's two labels are dropped between
SLACK = 0.25  # seconds, as docs/benchmarks.md has it
SETTINGS = Settings(run={"workers": 1})


def write_programme(path):
    with av.open(str(path), "w") as container:
        container.metadata["timecode"] = START
        stream = container.add_stream("mpeg2video", rate=RATE, width=SIZE[0], height=SIZE[1])
        stream.pix_fmt, stream.bit_rate = "yuv420p", 4_000_000
        for number in range(180):
            texts = {"Markets rally as Okafor resigns": (560 - 2 * number, 338)}
            texts |= {"Amara Okafor": (160, 275)} if any(number in r for r in SHOWN) else {}
            frame = av.VideoFrame.from_image(draw_picture(texts, SIZE, 26, "white", "navy"))
            frame.pts, frame.time_base = number, 1 / RATE
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("broadcast")
    write_programme(folder / "news.mxf")
    Archive(folder / "archive", SETTINGS).index(folder / "news.mxf")
    return folder


def events(path, rate=RATE):
    clips = otio.adapters.read_from_file(str(path), rate=float(rate)).find_clips()
    ranges = ((clip.name, clip.source_range) for clip in clips)
    return [
        (name, r.start_time.to_frames(), r.end_time_exclusive().to_frames()) for name, r in ranges
    ]


def test_a_name_in_the_lower_third_is_counted_and_cut(folder, glyphflow):
    def run(*arguments, **options):
        env = os.environ | {"GLYPHFLOW_STORE": "archive"}
        done = glyphflow(*arguments, "--json", cwd=folder, env=env, **options)
        return [json.loads(row) for row in done.stdout.splitlines()]

    (folder / "tapes.csv").write_text("file,date,channel\nnews.mxf,2019-05-17,One\n")
    assert run("annotate", "tapes.csv")[0]["matched"] == 1
    assert any(hit.polygon[0][1] > 310 for hit in Archive(folder / "archive").search("okafor"))

    third = "--region", "0,0.67,1,0.88"
    options = *third, "--where", "channel=One", "--until", "2019", "--edl", "cut.edl"
    hits = run("search", "--queries", "-", *options, input="okafor -markets\n")
    assert [(hit["fields"], hit["date"]) for hit in hits] == [
        ({"channel": "One"}, "2019-05-17")
    ] * 2

    (row,) = run("count", "okafor", *third, "--by", "channel", "--plot", "time.png")
    assert (row["group"], row["hits"], row["sources"]) == ("One", 2, 1)
    assert row["seconds"] == pytest.approx(sum(map(len, SHOWN)) / RATE, abs=2 * SLACK)
    assert row["indexed_hours"] == pytest.approx(6 / 3600, rel=0.01)
    assert (folder / "time.png").read_bytes().startswith(b"\x89PNG")

    def frame(label):
        return otio.opentime.from_timecode(label, float(RATE)).to_frames()

    cut = events(folder / "cut.edl")
    assert cut == sorted(("news.mxf", frame(hit["tc_in"]), frame(hit["tc_out"])) for hit in hits)
    for (_, *ends), shown in zip(cut, SHOWN, strict=True):
        truth = [frame(START) + shown.start, frame(START) + shown.stop]
        assert ends == pytest.approx(truth, abs=SLACK * float(RATE))


def test_an_earlier_store_gets_timecode_without_reading_text(folder, tmp_path):
    new = open_snapshot(folder / "archive")
    segment = new.segments[0].segment
    old = replace(segment.source(0), frame_rate=None, timecode=None)
    add_sources(tmp_path / "old", [(old, segment.read(segment.line_range(0)))], new.manifest.models)
    archive = Archive(tmp_path / "old", SETTINGS)
    assert {hit.tc_in for hit in archive.search("amara")} == {None}
    with pytest.raises(GlyphflowError, match="`glyphflow index` takes it"):
        save_edls(
            open_snapshot(tmp_path / "old"), archive.search("amara"), tmp_path / "a.edl", print
        )
    report = archive.index(folder / "news.mxf")
    assert (report.dated, report.units) == (1, 0)
    assert sorted(hit.tc_in[:6] for hit in archive.search("amara")) == ["10:00:", "10:01:"]


def test_each_frame_rate_has_a_list_and_no_event_crosses_midnight(tmp_path):
    clocks = {
        "/a/black.mxf": ("25", "23:59:58:00"),
        "/b/black.mxf": ("25", None),
        "/c.mov": ("24", None),
    }
    lines = LineTable.from_lines([line("storm", 1, 3)])
    blank = SourceRecord("", "video", 1, "", "", 480, 160, 9)
    records = (
        replace(blank, url=u, frame_rate=rate, timecode=t) for u, (rate, t) in clocks.items()
    )
    add_sources(store := tmp_path / "store", [(record, lines) for record in records])
    warnings = []
    save_edls(
        open_snapshot(store), Archive(store).search("storm"), tmp_path / "a.edl", warnings.append
    )
    day = 25 * 86400
    assert [ends for _, *ends in events(tmp_path / "a.edl", 25)] == [
        [day - 25, day],
        [0, 25],
        [25, 75],
    ]
    assert events(tmp_path / "a.24fps.edl", 24) == [("c.mov", 24, 72)]
    assert "2 frame rates" in warnings[0]
