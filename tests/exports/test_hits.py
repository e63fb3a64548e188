import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from flow.config.limits import LimitSettings
from flow.errors import UsageError
from flow.exports.sheet import write_sheet
from flow.exports.table import write_csv
from flow.search.engine import search
from flow.search.hits import Hit
from flow.store.snapshot import open_snapshot
from tests.exports.stores import add, line
from tests.media_factory import draw_picture, write_video

BOX = ((140.0, 60.0), (340.0, 60.0), (340.0, 100.0), (140.0, 100.0))
HIT = Hit("road", "/a.png", 0.9, "Road", None, None, None, 0, BOX, 480, 160, "s.0", "s.0")


def table(*hits):
    write_csv(hits, stream := io.StringIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "text", ["=1+1", "+44 20", "-2+3", "@SUM(A1)", " =1", "a;=1", "\t=1", "＝1"]
)
def test_no_cell_is_a_formula(text):
    written = table(replace(HIT, text=text, query=text, source=text)).lstrip("\ufeff")
    for separator in ",;":
        cells = [
            cell for row in csv.reader(io.StringIO(written), delimiter=separator) for cell in row
        ]
        assert not any(cell.strip(' \t"').startswith(tuple("=+-@＝")) for cell in cells)


def test_ordinary_text_and_numbers_are_left_alone():
    written = table(replace(HIT, text='Café, "open" 9-5', start=1.5, end=2.0))
    assert written.startswith("\ufeffquery,")
    (row,) = csv.DictReader(io.StringIO(written))
    assert [row[key] for key in ("text", "score", "start")] == ['Café, "open" 9-5', "0.9", "1.5"]
    assert table() == "query,source,score,text,start,end,page,polygon\n"


def test_a_sheet_outlines_stills_and_frames_and_survives_offline_files(tmp_path):
    draw_picture("Road").save(tmp_path / "a.png")
    clip = write_video(tmp_path / "b.mp4", [("Road", 0, 1)], 1)
    sources = {
        tmp_path / "a.png": [line("Road")],
        clip: [line("Road", 0.0, 1.0)],
        tmp_path / "gone.png": [line("Road")],
    }
    snapshot = open_snapshot(add(tmp_path / "store", sources))
    hits = sorted(search(snapshot, "road"), key=lambda hit: hit.source)
    hits[0] = replace(hits[0], text="字幕 " * 99)
    (warning,) = write_sheet(snapshot, hits, tmp_path / "hits.png", LimitSettings())
    assert "gone.png" in warning
    sheet = np.asarray(Image.open(tmp_path / "hits.png"), int)
    yellow = np.abs(sheet - (255, 201, 51)).max(axis=2) < 30
    still, frame, offline = np.array_split(yellow, 3, axis=1)
    assert not offline.any()
    for tile in (still, frame):  # a tile is 400 pixels wide, and the source 480
        assert np.ptp(np.nonzero(tile)[1]) == pytest.approx(200 * 400 / 480, abs=4)


def test_a_text_that_no_font_draws_is_cut_from_the_picture(tmp_path):
    Image.new("RGB", (480, 160), "red").save(tmp_path / "a.png")
    snapshot = open_snapshot(add(tmp_path / "store", {tmp_path / "a.png": [line("Road")]}))
    for text, is_cut in (("Вокзал", False), ("\U000e1000", True)):
        hit = replace(search(snapshot, "road")[0], text=text)
        write_sheet(snapshot, [hit], tmp_path / "hits.png", LimitSettings())
        caption = np.asarray(Image.open(tmp_path / "hits.png"))[245:275]
        assert (caption == (255, 0, 0)).all(axis=2).any() == is_cut


def test_a_sheet_of_nothing_and_a_wrong_ending(tmp_path):
    assert write_sheet(None, [], tmp_path / "none.jpg", LimitSettings()) == []
    assert Image.open(tmp_path / "none.jpg").format == "JPEG"
    with pytest.raises(UsageError, match="must end in"):
        write_sheet(None, [HIT], tmp_path / "hits.txt", LimitSettings())
