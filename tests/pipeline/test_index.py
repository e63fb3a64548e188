"""Whole runs, with real models and a real local cluster."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from flow.config import load_settings
from flow.errors import SourceError, StoreError
from flow.models.weights import model_path
from flow.pipeline.events import Advanced, Published
from flow.pipeline.run import index
from flow.search.engine import search
from flow.store.files import open_files
from flow.store.leases import leases_are_seen
from flow.store.snapshot import open_snapshot
from flow.store.status import status
from tests.media_factory import draw_picture, write_video

CAPTIONS = [("FIRST LIGHT", 1, 4), ("OVER THE BORDER", 8, 13), ("LAST WORD", 21, 24)]


def hits(store, queries=("first light", "border", "last word", "harbour", "meadow")):
    snapshot, settings = open_snapshot(store), load_settings().search
    return [
        (query, hit.source, hit.text, hit.score, hit.start, hit.end)
        for query in queries
        for hit in search(snapshot, query, settings, limit=0)
    ]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def media(tmp_path_factory):
    folder = tmp_path_factory.mktemp("media")
    write_video(folder / "film.mp4", CAPTIONS, 24, rate=5)
    draw_picture("HARBOUR").save(folder / "a.png")
    draw_picture("MEADOW").save(folder / "picture-in-disguise.mp4", "JPEG")
    return folder


@pytest.fixture(scope="module")
def clean_hits(media, tmp_path_factory, glyphflow):
    store = tmp_path_factory.mktemp("clean") / "store"
    glyphflow("index", media, "--store", store, "--workers", 2, "--profile", "fast")
    return hits(store)


def test_each_text_is_one_hit_with_its_times(clean_hits):
    assert [hit[0] for hit in clean_hits] == [
        "first light", "border", "last word", "harbour", "meadow",
    ]  # fmt: skip
    for (_, start, end), hit in zip(CAPTIONS, clean_hits, strict=False):
        assert hit[4:] == pytest.approx((start, end), abs=0.3)


def test_workers_and_unit_size_change_no_hit(media, clean_hits, run, tmp_path):
    events = []
    report = run(
        media, tmp_path, on_event=events.append, unit_seconds=1.0, unit_images=1,
        publish_seconds=0.0, merge_factor=2,
    )  # fmt: skip
    assert hits(tmp_path) == clean_hits
    assert (report.indexed, report.pictures, report.workers) == (3, 2, 1)
    assert report.video_seconds == pytest.approx(24)
    assert report.segments > 1 and report.merges and len(open_snapshot(tmp_path).segments) == 1
    assert {"decode", "detect", "recognise", "invert"} <= report.stages.keys()
    assert sum(event.sources for event in events if isinstance(event, Published)) == 3
    last = [event for event in events if isinstance(event, Advanced)][-1]
    assert last.done == pytest.approx(last.total) and last.files_done == 3
    assert not list(tmp_path.glob("parts/*"))


def test_an_interrupted_run_is_resumed_with_other_units(media, clean_hits, run, tmp_path):
    def interrupt(event):
        if isinstance(event, Advanced) and event.video_seconds:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(media, tmp_path, on_event=interrupt, unit_seconds=1.0)
    assert status(open_snapshot(tmp_path)).runs[0]["outcome"] == "interrupted"
    left = len(list(tmp_path.glob("parts/*.part")))
    report = run(media, tmp_path)
    assert report.resumed == left > 0
    assert hits(tmp_path) == clean_hits


def test_a_real_caption_is_found_once(shared_data, glyphflow, tmp_path):
    glyphflow("index", shared_data / "video" / "captions-english.mp4", "--store", tmp_path)
    (hit,) = hits(tmp_path, ["decided", "xylophone"])
    assert hit[0] == "decided" and 0.6 <= hit[4] <= 2.1 and 2.6 <= hit[5] <= 4.1


def test_a_rerun_reads_only_what_has_changed(archive, run, found):
    media, store = archive
    draw_picture("ORCHARD").save(media / "a.png")
    draw_picture("GLACIER").save(media / "new.png")
    report = run(media, store)
    assert (report.indexed, report.unchanged) == (2, 2)
    assert [found(store, word) for word in ("harbour", "orchard", "glacier", "meadow")] == [
        [], ["a.png"], ["new.png"], ["b.png"],
    ]  # fmt: skip
    counted = status(open_snapshot(store))
    assert (counted.sources, counted.stills, counted.profiles) == (4, 4, {"fast": 4})


def test_an_unchanged_rerun_needs_no_cluster_and_commits_nothing(archive):
    media, store = archive
    generation = open_snapshot(store).generation
    script = (
        "import sys; from flow.config import Settings; from flow.pipeline.run import index\n"
        "report = index(sys.argv[1], sys.argv[2], Settings(profile='fast'))\n"
        "assert report.unchanged == 3 and not {'distributed', 'onnxruntime'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, media, store], check=True)
    assert open_snapshot(store).generation == generation


def test_a_script_needs_no_main_guard_and_may_have_an_event_loop(tmp_path, found):
    draw_picture("HARBOUR").save(tmp_path / "a.png")
    (tmp_path / "script.py").write_text(
        "import asyncio\n"
        "from flow.pipeline.run import index\n"
        "async def cell():\n"
        "    print(index('a.png', 'store').indexed)\n"
        "asyncio.run(cell())\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout, done.stderr) == (b"1\n", b"")
    assert found(tmp_path / "store", "harbour") == ["a.png"]


def test_an_unreadable_source_fails_alone_until_it_is_mended(archive, glyphflow, run, found):
    media, store = archive
    broken = media / "[red]\x1b[2J.jpg"
    broken.write_bytes(b"\xff\xd8\xff no picture")
    (media / "notes").write_text("not media")
    draw_picture("GLACIER").save(media / "new.png")
    done = glyphflow("index", media, "--store", store, "--profile", "fast", status=3)
    assert "Indexed 1 source" in done.stdout and "1 skipped" in done.stdout
    assert len(done.stderr.splitlines()) == 1
    shown = glyphflow("status", "--store", store).stdout
    for text in (done.stderr, shown):
        assert "[red]\\x1b[2J.jpg" in text and "\x1b" not in text
    listed = json.loads(glyphflow("status", "--store", store, "--json").stdout)
    assert (listed["sources"], [f["source"] for f in listed["failed"]]) == (4, [str(broken)])

    again = run(media, store)
    assert (again.failures, again.skipped, again.workers) == (1, 1, 0)
    draw_picture("ORCHARD").save(broken)
    assert run(media, store).failures == 0
    assert found(store, "orchard") == [broken.name] and not status(open_snapshot(store)).failed


def test_files_that_are_being_written_wait(archive, run):
    media, store = archive
    growing, stalled = media / "growing.png", media / "stalled.png"
    draw_picture("ORCHARD").save(growing)
    assert run(growing, store, settle_seconds=3600.0).waiting == 1

    def append(_):
        with growing.open("ab") as file:
            file.write(b"more")

    with stalled.open("wb", buffering=0) as file:
        file.write(growing.read_bytes()[:200])
        report = run(media, store, on_event=append)
    writers_are_seen = sys.platform == "linux" and leases_are_seen(open_files(store))
    assert (report.indexed, report.waiting) == (0, 1 + writers_are_seen)


def test_a_truncated_video_is_indexed_with_a_warning(run, found, tmp_path):
    film = write_video(tmp_path / "film.mkv", CAPTIONS, 14, rate=5)
    os.truncate(film, film.stat().st_size * 2 // 3)
    assert run(film, tmp_path / "store").failures == 0
    assert found(tmp_path / "store", "first light") == ["film.mkv"]
    assert "truncated" in status(open_snapshot(tmp_path / "store")).warnings[0]["warning"]


def test_two_writers_both_land(run, found, glyphflow, tmp_path):
    for name, word in {"a": "HARBOUR", "b": "MEADOW", "both": "LANTERN"}.items():
        draw_picture(word).save(tmp_path / f"{name}.png")
    store = tmp_path / "store"

    def write(name):
        glyphflow("index", tmp_path / name, tmp_path / "both.png", "--store", store, "--workers", 1)

    with ThreadPoolExecutor() as threads:
        list(threads.map(write, ["a.png", "b.png"]))
    assert [found(store, word) for word in ("harbour", "meadow", "lantern")] == [
        ["a.png"], ["b.png"], ["both.png"],
    ]  # fmt: skip


def test_a_missing_source_makes_no_store(run, tmp_path):
    with pytest.raises(SourceError, match="nowhere: no such file"):
        run(tmp_path / "nowhere", tmp_path / "store")
    assert not (tmp_path / "store").exists()


def test_a_folder_of_other_files_is_not_made_a_store(archive, run):
    media, _ = archive
    with pytest.raises(StoreError, match="not a store, and not empty"):
        run(media / "a.png", media / "trip")


def test_other_models_are_refused_and_change_nothing(archive):
    media, store = archive
    before = contents(store)
    detector = model_path(load_settings().models, "detector", "tiny")
    with pytest.raises(StoreError, match=r"other models \(detector-small\)"):
        index(media, store, load_settings(None, {"models.detector": str(detector)}))
    assert contents(store) == before


def test_an_unusable_model_makes_no_store(archive, glyphflow, tmp_path):
    media, _ = archive
    (tmp_path / "config.toml").write_text(f"[models]\ndetector = '{media / 'a.png'}'")
    options = "--store", tmp_path / "new", "--config", tmp_path / "config.toml"
    assert "models.detector" in glyphflow("index", media, *options, status=1).stderr
    assert not (tmp_path / "new").exists()


def test_a_newer_format_is_refused_and_changes_nothing(archive, run):
    media, store = archive
    (store / "manifests" / "0000000099.json").write_text('{"format": 99}')
    before = contents(store)
    with pytest.raises(StoreError, match="format 99, newer"):
        run(media, store)
    assert contents(store) == before


@pytest.mark.parametrize("command", ["status", "compact", "verify"])
def test_a_missing_store_is_named(command, glyphflow, tmp_path):
    assert "none: no store" in glyphflow(command, "--store", tmp_path / "none", status=1).stderr
    assert not (tmp_path / "none").exists()
