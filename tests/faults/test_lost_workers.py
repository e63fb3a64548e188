"""Workers that die under a task, on a scheduler with Dask's default limit of failures."""

import queue
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from flow.config import load_settings
from flow.pipeline.dispatch.losses import Losses
from flow.pipeline.job import Job
from flow.scheduling.cluster import ClusterError, connect
from tests.cluster.gate import PATIENCE
from tests.cluster.processes import is_gone, wait_until
from tests.cluster.small_archive import hits_of


def test_a_run_outlasts_four_workers_and_only_the_killing_file_fails(
    archive, gate, processes, tmp_path, monkeypatch
):
    """The first batch has two files. One always kills its worker; under the other, one is lost."""
    # A killed worker keeps the suspects' turn until its lease ends, by default after 30 to 40 s.
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__LOCKS__LEASE_TIMEOUT", "3s")
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__LOCKS__LEASE_VALIDATION_INTERVAL", "200ms")
    store, media = tmp_path / "store", tmp_path / "media"
    shutil.copytree(archive.media, media, ignore=shutil.ignore_patterns("film.mp4"))
    fatal, doomed = ["anchor.png"] * 3 + ["bridge.png"], queue.SimpleQueue()

    def rule(touch):
        is_fatal = touch.reads_media and touch.path.name in ("anchor.png", *fatal[:1])
        if is_fatal:
            doomed.put(touch.path.name)
        return is_fatal

    gate.rule, own = rule, processes.scheduler()
    worker = processes.worker(own)
    run = {"media": media, "scheduler": own.address, "unit_images": 2, "worker_losses": 3}
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(archive.index, store, wait_seconds=PATIENCE, **run)
        while fatal:
            assert doomed.get(timeout=PATIENCE) == fatal.pop(0)
            family = worker.family()
            worker.kill()
            wait_until(lambda: all(map(is_gone, family)))  # noqa: B023
            worker = processes.worker(own)
        (failure,) = running.result(PATIENCE).failed
    assert failure["error"].startswith(f"{media}/anchor.png: 3 workers died while they read it")
    unread = ("anchor.png", "film.mp4")
    assert hits_of(store) == [hit for hit in archive.clean_hits if hit["source"] not in unread]
    again = archive.index(store, **run)
    assert (again.failed, again.workers, doomed.empty()) == ([failure], 0, True)


JOB = Job("/store", load_settings(None, {"run.scheduler": "a scheduler"}), {})
_INSIDE = threading.Lock()


def is_alone():
    with Losses(JOB).attempt("work"):
        if found_free := _INSIDE.acquire(blocking=False):
            time.sleep(0.2)
            _INSIDE.release()
        return found_free


def test_suspects_take_turns_and_work_that_always_kills_is_given_up():
    """Or a sound file would die beside the killing one each time, and share the blame."""
    with connect(load_settings().run, 3) as client:
        for key, count in {"a": 2, "b": 3, "c": JOB.settings.run.worker_losses}.items():
            client.set_metadata(key, {"work": count})
        *suspects, hopeless = (client.submit(is_alone, key=key) for key in "abc")
        assert client.gather(suspects) == [True, True]
        assert client.get_metadata("a") == {"work": 2}
        with pytest.raises(ClusterError, match="work: 8 workers died"):
            hopeless.result()
