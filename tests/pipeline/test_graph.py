"""The shape of a wave's graph, and the cluster that runs it."""

import gc
import weakref
from collections import defaultdict

import httpx
import psutil
from dask.utils import key_split
from hypothesis import given
from hypothesis import strategies as st

from flow.config import Settings
from flow.media.sources import Source
from flow.pipeline.dispatch.graph import wave_graph
from flow.pipeline.events import Dashboard
from flow.pipeline.job import Job
from flow.pipeline.planning.units import Probe, ProbedVideo
from flow.pipeline.planning.waves import Backlog, steps_to_read
from flow.scheduling.cluster import connect
from flow.store.snapshot import open_snapshot
from flow.store.sources.records import SourceRecord
from tests.media_factory import draw_picture

JOB = Job("/store", Settings(), {}, name="0123456789ab")


def backlog_of(pictures, durations):
    opened = [Source(f"/{n}.jpg", 1, "", 0) for n in range(pictures)]
    for n, duration in enumerate(durations):
        record = SourceRecord(f"/{n}.mp4", "video", 1, "", "", 64, 48, duration)
        opened.append(ProbedVideo(Source(record.url, 1, "", 0), record, True))
    backlog = Backlog()
    backlog.fill(steps_to_read(opened, {}, 0, JOB.settings))
    return backlog


def test_each_stage_depends_on_the_one_before():
    graph = wave_graph(JOB, backlog_of(3, [20]).next_wave(1000))
    needs = defaultdict(set)
    for key, task in graph.tasks.items():
        needs[key_split(key)] |= set(map(key_split, task.dependencies))
    assert needs == {
        "read": set(),
        "stitch": {"read"},
        "invert": {"read", "stitch"},
        "segment": {"invert"},
    }


@given(st.integers(0, 300), st.lists(st.floats(0, 900), max_size=4), st.floats(0, 500))
def test_waves_are_bounded_and_every_read_leads_to_one_segment(pictures, durations, work):
    backlog, reads, used = backlog_of(pictures, durations), [], []
    while wave := backlog.next_wave(work):
        assert sum(read.unit.work for read in wave.reads[:-1]) <= work + 1e-9
        graph = wave_graph(JOB, wave)
        reads += graph.reads
        needed = [key for task in graph.tasks.values() for key in task.dependencies]
        used += [key for key in needed if key_split(key) == "read"]
    assert sorted(used) == sorted(reads) and len(set(reads)) == len(reads)


def test_files_keep_their_turn_while_they_are_probed():
    first, second = (Source(f"/{name}.jpg", 1, "", 0) for name in "ab")
    backlog = Backlog()
    slow, quick = (backlog.reserve(Probe((source,), 1)) for source in (first, second))
    backlog.fill(steps_to_read([second], {}, 0, JOB.settings), quick)
    assert backlog.next_wave(10) is None
    backlog.fill(steps_to_read([first], {}, 0, JOB.settings), slow)
    assert backlog.next_wave(10).sources == (first, second)


def test_a_merge_leaves_out_what_a_new_segment_replaces(archive, run, found):
    media, store = archive
    draw_picture("ORCHARD").save(media / "a.png")
    assert run(media, store, merge_factor=2).merges == 1
    (entry,) = open_snapshot(store).manifest.segments
    assert (entry.info["sources"], entry.deletions) == (3, "")
    assert (found(store, "harbour"), found(store, "orchard")) == ([], ["a.png"])


def test_the_dashboard_is_served_on_loopback(archive, run):
    media, store = archive
    pages = []

    def look(event):
        if isinstance(event, Dashboard):
            pages.append(httpx.get(event.url, trust_env=False, timeout=60))
            listening = [c for c in psutil.Process().net_connections() if c.status == "LISTEN"]
            assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}

    draw_picture("ORCHARD").save(media / "a.png")
    assert run(media, store, on_event=look, dashboard=True).indexed == 1
    assert pages[0].status_code == 200 and "Dask" in pages[0].text


def test_a_closed_cluster_is_freed():
    """Or `watch` would grow with every run."""
    with connect(Settings().run) as client:
        assert client.submit(abs, -1).result() == 1
        scheduler = weakref.ref(client.cluster.scheduler)
    del client
    with connect(Settings().run):  # Dask's globals name the latest nodes
        gc.collect()
        assert scheduler() is None
