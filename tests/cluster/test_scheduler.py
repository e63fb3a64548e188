"""`--scheduler` against real `dask scheduler` and `dask worker` processes."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import av
import numpy as np
import pytest
from distributed import Client

import flow
from flow.config import load_settings
from flow.errors import GlyphflowError
from flow.pipeline.events import Published, Warned
from flow.pipeline.run import index
from tests.cluster.gate import PATIENCE
from tests.cluster.processes import wait_until
from tests.cluster.small_archive import SOURCES, UNITS, assert_read_once, hits_of


def test_a_shared_folder_by_scheduler_file(archive, scheduler, gate, processes, tmp_path):
    """The client reads no picture and no line: workers do, and they build and merge."""
    store, options = tmp_path / "store", ("--scheduler", scheduler.file, "--json")
    client = processes.start(*archive.command(store, *options, publish_lines=1, merge_factor=2))
    report = json.loads(client.expect(0).splitlines()[-1])
    assert (report["indexed"], report["units"], report["workers"]) == (SOURCES, UNITS, 1)
    assert report["merges"] > 0
    archive.check(store)
    heavy = [t for t in gate.touches if t.reads_media or t.path.suffix == ".part"]
    heavy += [t for t in gate.touches if t.verb != "read" and "segments" in t.path.parts]
    assert {touch.pid for touch in heavy} <= {process.pid for process in scheduler.worker.family()}


def test_sources_and_store_on_s3(archive, scheduler, s3):
    bucket = s3.bucket(archive.media)
    store, run = f"{bucket}/store", {"media": bucket, "scheduler": scheduler.address}
    assert archive.index(store, **run).indexed == SOURCES
    archive.check(store)
    s3.sent.clear()
    assert archive.index(store, **run).unchanged == SOURCES
    assert [call for call, _ in s3.sent if call.path.endswith((".png", ".mp4"))] == []


def test_video_on_s3_is_read_by_ranges(archive, scheduler, s3, tmp_path):
    """Whole downloads would fetch the file seven times: for the probe, and for each slice."""
    (media := tmp_path / "media").mkdir()
    random, size = np.random.default_rng(0), 400
    with av.open(str(media / "grain.mov"), "w") as container:
        stream = container.add_stream("rawvideo", 6, width=size, height=size, pix_fmt="rgb24")
        for _ in range(6 * 12):
            grain = random.integers(120, 123, (size, size, 3), np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(grain)))
    bucket = s3.bucket(media)
    s3.sent.clear()
    assert archive.index(tmp_path / "store", media=bucket, scheduler=scheduler.address).units == 6
    gets = [(c, sent) for c, sent in s3.sent if c.method == "GET" and c.path.endswith("grain.mov")]
    assert all(call.ranged for call, _ in gets)
    assert sum(sent for _, sent in gets) < 2.5 * (media / "grain.mov").stat().st_size


def test_tasks_go_in_waves_and_results_are_published_early(archive, scheduler, gate, tmp_path):
    store, held, found = tmp_path / "store", [], []

    def count_tasks(dask_scheduler):
        """The reads that are yet to be done, and all: one that is done stays for its segment."""
        reads = [task for task in dask_scheduler.tasks.values() if task.prefix.name == "read"]
        return sum(task.state not in ("memory", "released") for task in reads), len(reads)

    with Client(scheduler.address, set_as_default=False) as observer:

        def note(event):
            held.append(observer.run_on_scheduler(count_tasks))
            if isinstance(event, Published):
                found.append((len(hits_of(store)), len(gate.pieces)))

        archive.index(store, note, scheduler=scheduler.address, publish_seconds=0)
        wait_until(lambda: not any(observer.run_on_scheduler(count_tasks)))
    unread, every = map(max, zip(*held, strict=True))
    assert 0 < unread < UNITS / 2 and every < UNITS
    hits, units = found[0]
    assert hits > 0 and units < UNITS
    archive.check(store)


def test_workers_join_and_leave(archive, gate, processes, tmp_path):
    """The run starts with none, gains one, gains another, and loses the first."""
    store, own, events = tmp_path / "store", processes.scheduler(), []
    stopped = gate.stop_at(lambda touch: touch.reads_media and len(gate.pieces) >= 3)
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(archive.index, store, events.append, scheduler=own.address)
        try:
            wait_until(lambda: run.done() or any(isinstance(event, Warned) for event in events))
            first = processes.worker(own)
            stopped.result(PATIENCE)
            processes.worker(own)
            wait_until(lambda: len(gate.pieces) > 3)  # while the first stands still
            first.terminate()
            report = run.result(PATIENCE)
        finally:
            own.end()
    assert "has no workers" in report.warnings[0]
    assert_read_once(gate.pieces)
    archive.check(store)


def test_a_worker_with_other_code_is_refused(archive, processes, tmp_path):
    other = tmp_path / "other"
    package = shutil.copytree(Path(flow.__file__).parent, other / "flow", ignore=_not_indexing)
    with (package / "stages" / "detect" / "lines.py").open("a") as source:
        source.write("# edited\n")
    own = processes.scheduler()
    processes.worker(own, environment={"PYTHONPATH": str(other)})
    client = processes.start(*archive.command(tmp_path / "store", "--scheduler", own.address))
    output = client.expect(1)
    assert "worker tcp://127.0.0.1:" in output and "is refused: its Glyphflow code" in output
    assert not (tmp_path / "store").exists()


def _not_indexing(_folder, names):
    return {"readers", "web"} & set(names)


def test_a_worker_with_other_models_is_refused(archive, scheduler, tmp_path, monkeypatch):
    """One path, and a different file on each side: here, because it is a relative one."""
    monkeypatch.chdir(tmp_path)
    Path("detector.onnx").write_bytes(b"the client's")
    scheduler.worker.log.with_name("detector.onnx").write_bytes(b"the worker's")
    overrides = {"models.detector": "detector.onnx", "run.scheduler": scheduler.address}
    with pytest.raises(GlyphflowError, match="is refused: its model files are not the client's"):
        index(archive.media, "store", load_settings(overrides=overrides))
    assert not Path("store").exists()
