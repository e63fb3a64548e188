"""Choosing what a run reads, reusing the lines of copies, and seeing a run from outside."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest

from flow import Archive
from flow.config import load_settings
from flow.media.sources import Source
from flow.pipeline.estimate import estimate
from flow.pipeline.events import Advanced, Published
from flow.pipeline.planning.spool import Spool
from flow.pipeline.upkeep.forget import undo_forget
from flow.pipeline.upkeep.relocate import relocate
from flow.store.files import open_files
from flow.store.runs.active import Beacon, runs_at_work
from flow.store.snapshot import open_snapshot
from tests.media_factory import draw_picture, write_video


def stored(store):
    """The names of the live sources, as they were published."""
    segments = open_snapshot(store).segments
    return [os.path.basename(record.url) for live in segments for _, record in live.sources()]


@pytest.mark.parametrize(
    ("order", "expected"),
    [("path", "abcd"), ("newest", "cadb"), ("oldest", "bdac"), ("any", "dbac")],
)
def test_the_spool_gives_each_order(order, expected):
    facts = {"a.jpg": (9, 30), "b.mp4": (1, 10), "c\udce9.jpg": (5, 40), "d.mp4": (2, 20)}
    sources = [Source(f"/{name}", size, "", time) for name, (size, time) in facts.items()]
    spool = Spool(order)
    spool.add(sources[::-1])
    taken = spool.take(1) + spool.take(9, lambda _: True) + spool.take(9)
    assert "".join(source.url[1] for source in taken) == expected
    assert set(taken) == set(sources) and (len(spool), spool.work) == (0, 0)


def test_the_newest_are_published_first_and_status_follows(archive, run):
    media, store = archive
    for name, age in {"d": 2, "e": 1, "f": 3}.items():
        draw_picture(name * 5).save(media / f"{name}.png")
        os.utime(media / f"{name}.png", (1e9 - age,) * 2)
    seen = []

    def look(event):
        if isinstance(event, Published):
            seen.extend(Archive(store).status().active)

    run(
        media,
        store,
        on_event=look,
        order="newest",
        unit_images=1,
        publish_seconds=0,
        merge_factor=9,
    )
    assert stored(store)[3:] == ["e.png", "d.png", "f.png"]
    assert {(r["phase"] != "listing", r["files"], r["workers"], r["pid"]) for r in seen} == {
        (True, 3, 1, os.getpid())
    }
    assert Archive(store).status().active == [] == open_files(store).names("active")


def test_reading_begins_before_the_listing_ends(archive, run, found, monkeypatch):
    """A stored file that comes late in the listing, under another name, is still recognised."""
    media, store = archive
    monkeypatch.setattr("flow.pipeline.planning.plan._STEP_FILES", 1)
    draw_picture("ORCHARD").save(media / "0.png")
    (media / "trip").rename(media / "voyage")
    (media / "trip").symlink_to("voyage")
    events = []
    report = run(media, store, on_event=events.append, prune=True)
    first, *_, last = (event for event in events if isinstance(event, Advanced))
    assert (first.is_listed, last.is_listed, last.files_done, last.files) == (False, True, 1, 1)
    assert (report.indexed, report.unchanged, report.pruned) == (1, 3, 0)
    assert found(store, "orchard") == ["0.png"]


def test_excluded_files_are_neither_read_nor_pruned(archive, run):
    media, store = archive
    draw_picture("ORCHARD").save(media / "proxy.png")
    for name in ("a.png", "trip/c.png"):
        (media / name).unlink()
    report = run(media, store, prune=True, prune_empty=True, exclude=["trip", "prox*"])
    assert (report.indexed, report.pruned, stored(store)) == (0, 1, ["b.png", "c.png"])


def test_a_list_of_files_stands_for_the_sources(archive, glyphflow):
    media, store = archive
    (listed := store.with_name("list.txt")).write_text(f"a.png\r\n{media}/b.png\r\n\r\nlost.png")
    options = "--store", store, "--profile", "fast", "--json", "--exclude", "b.*"
    report = json.loads(
        glyphflow("index", "--files-from", listed, *options, cwd=media, status=3).stdout
    )
    assert (report["unchanged"], report["failed"][0]["source"]) == (1, f"{media}/lost.png")


def test_equal_bytes_are_read_once_and_like_ones_each(archive, run, found):
    media, store = archive
    (media / "a.png").rename(media / "2019-06-15.png")
    write_video(media / "film.mp4", [("GARDEN", 0, 2)], 2, (256, 64))
    shutil.copyfile(media / "film.mp4", media / "trip" / "backup.mp4")
    for word in ("NORTH", "SOUTH"):  # of one size and time, and alike at both ends
        draw_picture(word, (320, 320)).save(media / f"{word}.bmp")
        os.utime(media / f"{word}.bmp", (1e9, 1e9))
    report = run(media, store, prune=True)
    assert (report.indexed, report.copies, report.pruned) == (5, 2, 1)
    assert (found(store, "north"), found(store, "south")) == (["NORTH.bmp"], ["SOUTH.bmp"])
    (renamed,) = Archive(store).search("harbour")
    assert (renamed.source, renamed.date) == (f"{media}/2019-06-15.png", "2019-06-15")
    master, backup = Archive(store).search("garden")
    assert (master.start, master.end, master.score) == (backup.start, backup.end, backup.score)

    os.utime(media / "b.png")
    again = run(media, store)
    assert (again.indexed, again.copies, again.units) == (1, 1, 0)
    assert run(media / "b.png", store, profile="balanced").copies == 0


def test_a_dead_run_is_told_from_a_slow_one(archive, monkeypatch, glyphflow):
    files = open_files(archive[1])
    killed = "import os, sys; from flow.store import files; from flow.store.runs import active; "
    killed += "active.Beacon(files.open_files(sys.argv[1])).beat(); os._exit(0)"
    subprocess.run([sys.executable, "-c", killed, files.url], check=True)
    with Beacon(files) as slow, Beacon(files) as far:
        slow.state.advanced -= 3600
        far.state.machine = far.state.host = "another"
        slow.beat()
        far.beat()
        alive, dead = runs_at_work(files)
        assert [run["idle_seconds"] > 3000 for run in alive] == [True, False] and len(dead) == 1
        shown = glyphflow("status", "--store", files.url).stdout
        assert "no work has ended for 1:00:0" in shown and "last heard of" in shown
        monkeypatch.setattr("time.time", lambda now=time.time(): now + 120)  # noqa: B008
        slow.beat()
        alive, dead = runs_at_work(files)
        assert (len(alive), dead[-1]["host"]) == (1, "another")


def test_an_estimate_reads_a_sample_and_writes_nothing(archive, run):
    media, store = archive
    for number in range(150):
        draw_picture(f"GATE {number * 7919}").save(media / f"{number}.png")
    (media / "broken.mp4").write_bytes(b"\0no video")
    before = open_files(store).walk()
    guess = estimate(media, store, load_settings(None, {"profile": "fast"}))
    assert open_files(store).walk() == before
    assert (guess.files, guess.unchanged, len(guess.failed)) == (151, 3, 1)
    assert 0 < guess.sampled_stills < 75
    assert 0 < guess.core_seconds_range[0] < guess.core_seconds < guess.core_seconds_range[1]
    run(media, fresh := store.with_name("fresh"))
    size = sum(entry.size for entry in open_files(fresh).walk())
    assert guess.store_bytes_range[0] < size < guess.store_bytes_range[1]


def test_a_forgotten_file_is_passed_over_until_that_is_undone(archive, run, found, glyphflow):
    """Under whatever name it comes: through a link, or after its folder has moved."""
    media, store = archive
    said = glyphflow("forget", "a.png", "--store", store, cwd=media).stdout
    assert "Forgot 1 stored source" in said and "None of the text remains" in said
    moved = media.rename(media.with_name("moved"))
    relocate(store, media, moved)
    (link := media.with_name("link")).symlink_to(moved)
    report = run(link, store)
    assert (report.forgotten, report.unchanged, found(store, "harbour")) == (1, 2, [])
    undo_forget(store, [moved / "a.png"])
    assert run(moved, store).indexed == 1 and found(store, "harbour") == ["a.png"]
