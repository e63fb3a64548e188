"""Commits, merges and garbage, on stores of made-up lines."""

import errno
import gc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from flow.errors import StoreError
from flow.lines import Line
from flow.pipeline.upkeep.compact import compact
from flow.store.files import open_files
from flow.store.manifest import Manifest, SegmentEntry
from flow.store.segments.table import LineTable
from flow.store.snapshot import open_snapshot
from flow.store.sources.records import SourceRecord
from flow.store.status import status
from flow.store.upkeep.compaction import due_merges, merge
from flow.store.upkeep.garbage import collect_garbage
from flow.store.writer import Writer, add_sources, build_segment
from tests.media_factory import evidence_for


def entries(**texts):
    box = np.float32([[0, 0], [9, 0], [9, 9], [0, 9]])
    return [
        (
            SourceRecord(f"/{name}", "still", 1, text, "made-up", 10, 10, None, 1, ()),
            LineTable.from_lines([Line(text, evidence_for(text), box, 1.0)]),
        )
        for name, text in texts.items()
    ]


def texts(snapshot):
    return sorted(
        (record.url, line.text)
        for live in snapshot.segments
        for number, record in live.sources()
        for line in live.segment.read(np.array(live.segment.line_range(number))).lines()
    )


@pytest.fixture
def store(tmp_path):
    add_sources(tmp_path, entries(a="one", b="two"))
    add_sources(tmp_path, entries(c="three"))
    return tmp_path


@pytest.mark.parametrize("has_links", [True, False])
def test_writers_at_once_all_land(tmp_path, has_links, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no hard links on this file system")

    if not has_links:
        monkeypatch.setattr("os.link", refuse)
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda n: add_sources(tmp_path, entries(**{n: n, "z": "z"})), "abcdef"))
    assert texts(open_snapshot(tmp_path)) == [(f"/{name}", name) for name in "abcdefz"]


def test_a_source_replaced_during_a_merge_stays_replaced(store):
    files = open_files(store)
    with Writer(files) as writer:
        inputs = writer.manifest.segments
        merged = merge(files, inputs)
        add_sources(store, entries(a="new", c="newer"))
        writer.swap(inputs, merged)
    assert texts(open_snapshot(store)) == [("/a", "new"), ("/b", "two"), ("/c", "newer")]
    assert status(open_snapshot(store)).lines == 3


def test_status_is_right_without_reading_every_record(store, monkeypatch):
    def video(name, seconds, *warnings):
        ((record, table),) = entries(**{name: name})
        changes = {"kind": "video", "duration": seconds, "warnings": warnings, "recipe": "fast-x"}
        return replace(record, **changes), table

    def facts():
        found = status(open_snapshot(store))
        counts = found.stills, found.videos, found.video_seconds, found.lines
        return counts, found.profiles, found.warnings

    add_sources(store, [video("d", 0.1, "cut"), video("e", 0.2, "torn"), video("f", 7.25)])
    add_sources(store, [*entries(d="still"), video("a", 1.5)])
    warnings = [{"source": "/e", "warning": "torn"}]
    expected = (3, 3, 8.95, 6), {"made": 3, "fast": 3}, warnings
    with monkeypatch.context() as patch:
        patch.delattr("flow.store.segment.Segment.sources")
        assert facts() == expected
    compact(store)
    monkeypatch.delattr("flow.store.segment.Segment.sources")
    assert facts() == expected


def test_two_merges_of_the_same_segments_duplicate_nothing(store):
    files, before = open_files(store), texts(open_snapshot(store))
    with Writer(files) as writer:
        inputs = writer.manifest.segments
        whole, partial = merge(files, inputs), merge(files, inputs[:1])
        writer.swap(inputs[:1], partial)
        writer.swap(inputs, whole)
    assert texts(open_snapshot(store)) == before


def test_garbage_is_not_taken_from_under_a_reader(store):
    snapshot = open_snapshot(store)
    compact(store)
    assert len(texts(snapshot)) == 3 and len(snapshot.refresh().segments) == 1
    del snapshot
    gc.collect()
    collect_garbage(open_files(store), keep_seconds=0)
    assert len(list(store.glob("segments/*"))) == 1


def test_where_readers_cannot_be_seen_garbage_goes_by_age(store, monkeypatch):
    monkeypatch.setattr("flow.store.upkeep.garbage.leases_are_seen", lambda _: False)
    compact(store)
    assert len(list(store.glob("segments/*"))) == 3
    collect_garbage(open_files(store), keep_seconds=1e-6)
    assert len(list(store.glob("segments/*"))) == 1


def test_a_segment_about_to_be_published_is_no_orphan(store):
    files = open_files(store)
    with Writer(files):
        entry = build_segment(files, entries(d="four"))
        collect_garbage(files, keep_seconds=0)
        assert files.names(entry.folder)


def test_a_manifest_with_no_intact_copy_is_named(store):
    for path in store.glob("manifests/0*"):
        path.write_text("{")
    with pytest.raises(StoreError, match="manifest is damaged"):
        open_snapshot(store)


def test_only_segments_of_like_size_are_merged_and_none_twice():
    def due(*sizes, most=10**7, busy=()):
        segments = tuple(SegmentEntry(str(s), {"lines": s, "sources": 1}) for s in sizes)
        groups = due_merges(Manifest({}, "", segments), 3, most, busy)
        return [[entry.info["lines"] for entry in group] for group in groups]

    large = [10**6 + n for n in range(3)]
    assert due(10**6, 50, 70) == []
    assert due(10**6, 50, 70, 60) == [[50, 60, 70]]
    assert due(*large, most=1_500_000) == []
    assert due(*large, 50, 60, 70) == [[50, 60, 70], large]
    assert due(*large, 50, 60, 70, busy={"60"}) == [large]
