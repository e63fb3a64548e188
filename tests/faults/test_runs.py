"""Whole runs of `index` that are killed, starved, or fed a file that breaks the decoder."""

import os
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from flow import Archive
from flow.config import load_settings
from flow.errors import GlyphflowError, StoreError
from flow.filesystems.urls import open_filesystem
from flow.pipeline.events import Advanced
from flow.pipeline.upkeep.forget import forget
from flow.store.files import open_files
from flow.store.snapshot import open_snapshot
from flow.store.status import status
from tests.cluster.gate import PATIENCE
from tests.cluster.processes import is_gone, wait_until, wait_until_idle
from tests.cluster.s3 import Fault
from tests.cluster.small_archive import SOURCES, UNITS, assert_read_once, hits_of
from tests.faults.changes import add, assert_sound, seen
from tests.faults.test_forget import holders

MIDWAY = 5  # units; by then, some stills and some slices of the film are done


def midway(gate):
    """Stop the reader as it begins the unit after those."""
    return gate.stop_at(lambda touch: touch.reads_media and len(gate.pieces) >= MIDWAY)


def assert_resumes(archive, store, scheduler, gate):
    """The store opens as it is, and a rerun reads exactly the units that are missing."""
    assert all(hit in archive.clean_hits for hit in hits_of(store))
    finished = len(gate.pieces)
    report = archive.index(store, scheduler=scheduler.address)
    assert report.units == UNITS - finished
    assert_read_once(gate.pieces)
    archive.check(store)
    assert open_files(store).names("parts") == []


def test_sigkill_of_a_worker(archive, gate, processes, tmp_path):
    """Once in the middle of a unit, and once in the middle of a segment. The run goes on.

    Dask makes the lost results again, from the parts.
    """
    store, own = tmp_path / "store", processes.scheduler()
    worker, stopped = processes.worker(own), midway(gate)
    client = processes.start(*archive.command(store, "--scheduler", own.address))
    for following in (lambda touch: "segments" in touch.path.parts, lambda _: False):
        stopped.result(PATIENCE)
        family = worker.family()
        worker.kill()
        wait_until(lambda: all(map(is_gone, family)))  # noqa: B023
        stopped = gate.stop_at(following)
        worker = processes.worker(own)
    assert "Traceback" not in client.expect(0)
    assert_read_once(gate.pieces)
    archive.check(store)
    assert len(open_files(store).names("segments")) == 1, "the torn segment is collected"


def test_sigkill_of_the_scheduler(archive, scheduler, gate, processes, tmp_path):
    store, own = tmp_path / "store", processes.scheduler()
    worker, stopped = processes.worker(own), midway(gate)
    client = processes.start(*archive.command(store, "--scheduler", own.address, connect_seconds=4))
    stopped.result(PATIENCE)
    own.kill()
    output = client.expect(1)
    assert "lost the connection to the scheduler" in output
    assert "Traceback" not in output
    assert status(open_snapshot(store)).runs[0]["outcome"] == "error"
    worker.end()
    gate.release()
    assert_resumes(archive, store, scheduler, gate)


@pytest.mark.parametrize("moment", ["reading", "before-commit", "after-commit"])
def test_sigkill_of_the_client(moment, archive, scheduler, gate, processes, tmp_path):
    store = tmp_path / "store"
    name = {"before-commit": "0000000002.json", "after-commit": "0000000002.copy"}.get(moment)
    stopped = gate.stop_at(lambda touch: touch.path.name == name) if name else midway(gate)
    client = processes.start(*archive.command(store, "--workers", 1))
    stopped.result(PATIENCE)
    family = client.family()
    client.kill()
    wait_until(lambda: all(map(is_gone, family)))  # no reader is left behind
    gate.release()
    assert hits_of(store) == (archive.clean_hits if moment == "after-commit" else [])
    assert_resumes(archive, store, scheduler, gate)


def test_a_file_that_crashes_or_hangs_its_reader_fails_alone(archive, gate, processes, tmp_path):
    """Through the command, in a batch with sound files. The run's other hits are all there."""
    store, tries = tmp_path / "store", {"anchor.png": [], "film.mp4": []}

    def sabotage(touch):
        if touch.reads_media and touch.path.name in tries:
            tries[touch.path.name].append(touch.pid)
            if touch.path.name == "anchor.png":
                os.kill(touch.pid, signal.SIGSEGV)
            return True
        return False

    gate.rule = sabotage
    command = archive.command(store, "--workers", 1, hang_seconds=3, tries=2)
    assert "Traceback" not in processes.start(*command).expect(3)
    assert [len(pids) for pids in tries.values()] == [2, 2]
    assert not any(
        psutil.pid_exists(pid) and not is_gone(psutil.Process(pid)) for pid in tries["film.mp4"]
    )
    crashed, hung = status(open_snapshot(store)).failed
    assert "anchor.png: a worker process crashed" in crashed["error"]
    assert "film.mp4: no progress for 3 s" in hung["error"]
    assert hits_of(store) == [hit for hit in archive.clean_hits if hit["source"] not in tries]
    assert "Segmentation fault" in log_of(crashed["error"]) and "in open_file" in log_of(
        hung["error"]
    )


def log_of(error):
    return Path(error.rpartition("; see ")[2]).read_text()


def test_a_stall_is_not_held_against_a_file(archive, scheduler, gate, tmp_path):
    """The reader waits, as it does for a network or a mount that has gone quiet."""
    run = {"scheduler": scheduler.address, "hang_seconds": 2, "tries": 1}
    picture, store = archive.media / "anchor.png", tmp_path / "store"
    gate.stop_at(lambda touch: touch.reads_media)
    assert "no progress" in archive.index(store, media=picture, **run).failed[0]["error"]
    assert archive.index(store, media=picture, **run).indexed == 1


def test_building_and_merging_that_hang_are_ended(archive, scheduler, gate, tmp_path):
    run = {"scheduler": scheduler.address, "hang_seconds": 2, "tries": 1, "merge_factor": 2}
    store, (first, second, *_) = tmp_path / "store", sorted(archive.media.glob("*.png"))
    gate.stop_at(lambda touch: "segments" in touch.path.parts)
    with pytest.raises(GlyphflowError, match="segment: no progress for 2 s") as error:
        archive.index(store, media=first, **run)
    assert "building.py" in log_of(str(error.value))
    assert archive.index(store, media=first, **run).resumed == 1

    # The third segment is the merged one.
    gate.stop_at(lambda t: "segments" in t.path.parts and len(list(store.glob("segments/*"))) == 3)
    report = archive.index(store, media=second, **run)
    assert "segments were not merged: merge: no progress" in report.warnings[0]
    assert [hit["text"] for hit in hits_of(store)] == ["ANCHOR", "BRIDGE"]


def test_a_reader_that_is_killed_once_costs_nothing(archive, scheduler, gate, tmp_path):
    """As when the kernel runs out of memory."""
    stopped = midway(gate)
    stopped.add_done_callback(lambda done: os.kill(done.result().pid, signal.SIGKILL))
    report = archive.index(tmp_path / "store", scheduler=scheduler.address)
    assert stopped.done()
    assert report.failed == []
    archive.check(tmp_path / "store")


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_disk_that_really_fills_up(archive, scheduler, gate, small_disk):
    """First under the parts, and then, with a little more room, under the segment."""
    store, ballast = small_disk / "store", small_disk / "ballast"

    def leave_free(pages):
        ballast.unlink(missing_ok=True)
        ballast.write_bytes(bytes(shutil.disk_usage(small_disk).free - pages * 4096))

    stopped = midway(gate)
    stopped.add_done_callback(lambda _: (leave_free(0), gate.release()))
    with pytest.raises(StoreError, match=r"parts/.*No space left on device"):
        archive.index(store, scheduler=scheduler.address)
    wait_until_idle(scheduler)
    leave_free(UNITS - len(gate.pieces) + 1)
    with pytest.raises(StoreError, match=r"segments/.*No space left on device"):
        archive.index(store, scheduler=scheduler.address)
    assert open_files(store).names("segments") == []
    ballast.unlink()
    assert_resumes(archive, store, scheduler, gate)


def test_s3_refuses_writes_in_the_middle_of_a_run(archive, scheduler, s3):
    store, stored = s3.bucket() + "/store", []

    def rule(call):
        if call.writes and len(stored) >= MIDWAY:
            return Fault(403)
        stored.extend([call] * (call.method == "PUT" and "/parts/" in call.path))
        return None

    with s3.failing(rule):
        with pytest.raises(StoreError, match=f"{store}/parts/.*AccessDenied"):
            archive.index(store, scheduler=scheduler.address)
        wait_until_idle(scheduler)
    assert hits_of(store) == []
    report = archive.index(store, scheduler=scheduler.address)
    assert (report.resumed, report.units) == (MIDWAY, UNITS - MIDWAY)
    archive.check(store)


def test_s3_refuses_reads_of_sources(archive, scheduler, s3, tmp_path):
    """A source that cannot be fetched is no damaged file: the next run takes it up, unasked."""
    store, media = tmp_path / "store", s3.bucket(archive.media)
    run = {"media": media, "scheduler": scheduler.address}
    with s3.failing(lambda call: Fault(403) if call.ranged and "film" in call.path else None):
        report = archive.index(store, **run)
    assert [failure["source"] for failure in report.failed] == [f"{media}/film.mp4"]
    assert archive.index(store, **run).indexed == 1
    archive.check(store)


def test_two_runs_at_once_both_land(archive, scheduler, gate, tmp_path):
    """They share the film, and each has stills of its own. Neither starts reading alone."""
    store, stills = tmp_path / "store", sorted(archive.media.glob("*.png"))
    stopped = gate.stop_at(lambda touch: touch.reads_media)
    submitted = set()

    def run(half):
        def note(event):
            submitted.update([half] * isinstance(event, Advanced))

        media = [archive.media / "film.mp4", *stills[half::2]]
        return archive.index(store, note, media, scheduler=scheduler.address, publish_seconds=0)

    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(run, half) for half in (0, 1)]
        stopped.result(PATIENCE)
        wait_until(lambda: len(submitted) == 2 or any(run.done() for run in runs))
        gate.release()
        assert [run.result().failed for run in runs] == [[], []]
    assert status(open_snapshot(store)).sources == SOURCES
    archive.check(store)


def test_merges_overlap_while_their_sources_change(archive, gate, tmp_path):
    """Two are due. One stands still, while the other lands and a second writer replaces sources."""
    store, other = tmp_path / "store", tmp_path / "notes.bin"
    other.write_bytes(b"no media, so only merges write segments")
    add(store, a="old", b="old", c="cherry", d="old")
    add(store, e="old", f="old", g="grape", h="old")
    add(store, a="apple", b="berry", e="elder", f="fig")
    due = {entry.name for entry in open_snapshot(store).manifest.segments if entry.deletions}
    stopped = gate.stop_at(lambda touch: touch.verb == "rename" and "segments" in touch.path.parts)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(archive.index, store, media=other, workers=2, merge_factor=9)
        stopped.result(PATIENCE)
        wait_until(lambda: len(due & {live.name for live in open_snapshot(store).segments}) == 1)
        add(store, d="dune", h="heath")
        gate.release()
        assert running.result(PATIENCE).merges >= 2
    words = ["apple", "berry", "cherry", "dune", "elder", "fig", "grape", "heath"]
    assert seen(store) == {word[0]: word for word in words} | {str(other): "rejected"}
    assert_sound(store)


def test_forget_while_a_run_reads_the_file(archive, scheduler, gate, tmp_path):
    """The file is in a part already, and the run raises alerts for its word."""
    store, queries, sent = tmp_path / "store", tmp_path / "queries.txt", tmp_path / "alerts.jsonl"
    queries.write_text("anchor\nbridge\n")
    alerts = {"alerts.queries": str(queries), "alerts.to": str(sent)}
    settings = load_settings(archive.config, {"run.scheduler": scheduler.address, **alerts})
    stopped = gate.stop_at(lambda touch: touch.verb == "rename" and "segments" in touch.path.parts)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(Archive(store, settings).index, sorted(archive.media.glob("[ab]*")))
        stopped.result(PATIENCE)
        done = forget(store, [archive.media / "anchor.png"])
        gate.release()
        report = running.result(PATIENCE)
    assert done.parts == 1 and "a run is at work" in done.remains[-1]["why"]
    assert (report.indexed, report.forgotten, report.alerts) == (1, 1, 1)
    assert holders(store, "ANCHOR") == [] != holders(store, "BRIDGE")
    assert "ANCHOR" not in sent.read_text()


def test_cold_storage_is_named_and_copies_raise_no_alert(archive, scheduler, s3, tmp_path):
    media, picture = s3.bucket(), (archive.media / "anchor.png").read_bytes()
    filesystem, root = open_filesystem(media)
    for name, kind in {"a": "STANDARD", "b": "STANDARD", "cold": "GLACIER"}.items():
        filesystem.pipe_file(f"{root}/{name}.png", picture, StorageClass=kind)
    (queries := tmp_path / "queries.txt").write_text("anchor\n")
    alerts = {"alerts.queries": str(queries), "alerts.to": str(tmp_path / "alerts.jsonl")}
    settings = load_settings(archive.config, {"run.scheduler": scheduler.address, **alerts})
    report = Archive(tmp_path / "store", settings).index(media)
    assert (report.indexed, report.copies, report.units, report.alerts) == (2, 1, 1, 1)
    assert report.failed[0]["error"].startswith(f"{media}/cold.png: it is on cold storage")
