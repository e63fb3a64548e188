"""A store that an earlier Glyphflow wrote still opens. If this fails, the format has changed."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

from flow.pipeline.upkeep.compact import compact
from flow.search.engine import search
from flow.store.files import open_files
from flow.store.manifest import FORMAT
from flow.store.segment import Segment, merge_segments
from flow.store.segments import old_segments
from flow.store.segments.schema import INDEX
from flow.store.segments.segment_writer import segment_metadata
from flow.store.snapshot import open_snapshot
from flow.store.status import status
from flow.store.upkeep.health import verify
from tests.stored.make import PLACE

# Each query's hits: the file, the text, the page, the middle of the outline, the times.
HITS = {
    "cafe lumiere": [("café.png", "Café Lumière", 0, (240, 40), None, None)],
    "5550199": [("café.png", "555 0199", 0, (240, 120), None, None)],
    "epilogue": [("pages.tif", "EPILOGUE", 1, (240, 80), None, None)],
    "harbour": [("film.mp4", "HARBOUR", 0, (240, 80), start, start + 2) for start in (1, 7)],
    "deleted": [],
}


@pytest.fixture(params=[*range(1, FORMAT + 1), "3-without-places"])
def store(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(f"format-{request.param}"), tmp_path / "store")


def assert_hits(snapshot):
    for query, expected in HITS.items():
        hits = sorted(search(snapshot, query), key=lambda hit: hit.start or 0)
        for hit, (name, text, page, middle, *times) in zip(hits, expected, strict=True):
            assert (hit.source, hit.text, hit.page) == (f"{PLACE}/{name}", text, page)
            assert np.mean(hit.polygon, axis=0) == pytest.approx(middle, abs=8)
            assert [hit.start, hit.end] == pytest.approx(times, abs=0.2)


def test_it_opens_whole_and_verifies(store, request):
    assert verify(store).problems == []
    snapshot = open_snapshot(store)
    found = status(snapshot)
    assert (found.stills, found.videos, found.video_seconds, found.segments) == (3, 1, 10, 2)
    assert [failure["source"] for failure in found.failed] == [f"{PLACE}/broken.jpg"]
    assert found.format == int(str(request.node.callspec.params["store"])[0])
    assert set("cafe 0199") <= set(snapshot.alphabet)


def test_it_gives_its_hits(store):
    assert_hits(snapshot := open_snapshot(store))
    found = (search(snapshot, "cafe OR 0199", region=f"0,{y},1,{y + 0.5}") for y in (0, 0.5))
    assert [[hit.text for hit in hits] for hits in found] == [["Café Lumière"], ["555 0199"]]


@pytest.mark.parametrize("store", [3], indirect=True)
def test_it_keeps_its_catalogue_and_timecode(store):
    (hit,) = search(snapshot := open_snapshot(store), "epilogue", where="shelf=007")
    assert (hit.date, hit.fields) == ("1987", {"shelf": "007"})
    assert sorted(hit.tc_in for hit in search(snapshot, "harbour")) == [
        "00:00:01:00",
        "00:00:07:00",
    ]


def test_its_metadata_can_be_made_again(store):
    for live in open_snapshot(store).segments:
        files, info = open_files(live.segment.url), live.segment.info
        stored = {name: files.read(name) for name in info.objects if name.endswith(".json")}
        assert segment_metadata(info) == stored


@pytest.mark.parametrize("store", [1], indirect=True)
def test_a_large_old_segment_is_indexed_once_and_outside_the_store(
    store, tmp_path, monkeypatch, caplog
):
    def notices():
        caplog.clear()
        assert_hits(open_snapshot(store))
        return caplog.text.count("glyphflow compact")

    monkeypatch.setattr(old_segments, "_FEW_LINES", 0)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    before = open_files(store).walk()
    assert [notices(), notices()] == [2, 0]
    next((tmp_path / "cache").rglob("postings")).write_bytes(b"")
    assert [notices(), notices()] == [1, 0]
    monkeypatch.setenv("XDG_CACHE_HOME", str(store / "manifests" / "0000000005.json"))
    assert notices() == 2
    assert open_files(store).walk() == before


def test_a_phrase_that_format_2_could_not_link_is_found(tmp_path):
    """The store is what that release made of `storm` in ``tests/search/test_links.py``."""
    store = shutil.copytree(Path(__file__).with_name("format-2-long-sources"), tmp_path / "store")
    before = open_files(store).walk()
    hits = search(open_snapshot(store), '"storm warning"')
    assert [(hit.source, hit.start) for hit in hits] == [
        ("/media/news.mp4", 110),
        ("/media/page.png", None),
    ]
    assert open_files(store).walk() == before


@pytest.mark.parametrize("store", [2], indirect=True)
def test_the_index_of_short_sources_is_today_s_and_is_not_made_again(store, tmp_path, monkeypatch):
    monkeypatch.delattr("flow.store.segment.current_index")
    assert_hits(snapshot := open_snapshot(store))
    for live in snapshot.segments:
        old, new = live.segment, str(tmp_path / live.name)
        again = Segment(new, merge_segments(new, [(old, [])]))
        for spec in INDEX:
            rows = (zarr.open_array(f"{each.url}/{spec.name}")[:] for each in (old, again))
            assert np.array_equal(*rows)


def test_it_can_be_rewritten(store):
    assert compact(store).segments == 1
    assert status(open_snapshot(store)).format == FORMAT
    assert_hits(open_snapshot(store))
    assert [live.segment.info.format for live in open_snapshot(store).segments] == [FORMAT]
