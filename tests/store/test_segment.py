import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import dask.array
import fsspec
import numpy as np
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

from flow.errors import StoreError
from flow.index import postings
from flow.index.grams import CODE_BITS
from flow.index.invert import invert
from flow.index.links import links
from flow.store.arrays import reading
from flow.store.files import open_files
from flow.store.segment import Segment, SegmentInfo, check_segment, merge_segments, write_segment
from flow.store.segments import schema
from flow.store.segments.merging import copy_segments
from flow.store.segments.segment_writer import invert_sources, segment_metadata, write_inverted
from flow.store.segments.table import LineTable
from flow.store.sources.records import SourceRecord
from flow.store.tensors import open_tensors
from tests.store.line_strategies import plain, random_line, sources

RECORD = SourceRecord("/a.jpg", "still", 1, "fingerprint", "recipe", 640, 480)


@pytest.fixture(scope="module", autouse=True)
def _clear_memory():
    yield
    open_files("memory://segments").remove("")


def in_memory():
    return f"memory://segments/{uuid.uuid4().hex}"


def written(entries, url=None):
    url = url or in_memory()
    info = write_segment(url, ((record, LineTable.from_lines(some)) for record, some in entries))
    return Segment(url, SegmentInfo.from_json(info.to_json()))


def ordered(lines):
    return sorted(lines, key=lambda line: (line.page, line.start or 0, line.group))


@pytest.fixture(scope="module")
def many():
    """More lines than one batch, most of them in one source."""
    random = np.random.default_rng(0)

    def lower(k):
        line = random_line(random, str(k))
        return replace(line, polygon=line.polygon + np.float32([0, 100 * k]))

    return [
        (replace(RECORD, url=f"/{n}"), [lower(k) for k in range(count)])
        for n, count in enumerate((3, 0, 4200, 50))
    ]


@pytest.fixture(scope="module")
def large(many):
    return written(many)


@given(st.lists(sources(), max_size=5))
def test_what_is_written_is_read(entries):
    segment = written(entries)
    assert list(segment.sources()) == [record for record, _ in entries]
    assert segment.info.lines == sum(len(lines) for _, lines in entries)
    for number, (record, lines) in enumerate(entries):
        backwards = segment.line_range(number)[::-1]
        assert segment.source(number) == record
        assert segment.source_of(backwards).tolist() == [number] * len(lines)
        for found, line in zip(segment.read(backwards).lines(), ordered(lines)[::-1], strict=True):
            assert plain(found) == plain(line)
            assert found.evidence.positions == pytest.approx(line.evidence.positions, abs=1e-5)
    assert check_segment(segment.url, segment.info) == []


@settings(max_examples=25)
@given(st.lists(st.lists(st.tuples(sources(), st.booleans()), max_size=3), max_size=3))
def test_merging_equals_writing_the_live_sources(inputs):
    def moved(record):
        return replace(record, url="/moved" + record.url)

    segments = [
        (written(entry for entry, _ in marked), np.flatnonzero([gone for _, gone in marked]))
        for marked in inputs
    ]
    live = [entry for marked in inputs for entry, gone in marked if not gone]
    expected = written((moved(record), lines) for record, lines in live)
    assert merge_segments(in_memory(), segments, edit=moved) == expected.info
    assert copy_segments(in_memory(), segments, edit=moved) == expected.info


def test_copying_a_few_postings_at_a_time_changes_no_byte(large, monkeypatch):
    monkeypatch.setattr("flow.store.segments.merging._POSTINGS_AT_ONCE", 5000)
    monkeypatch.setattr("flow.store.segments.merging._REMOTE_LINES", 1000)
    inputs = [(large, [0]), (large, [2])]
    assert copy_segments(in_memory(), inputs) == merge_segments(in_memory(), inputs)


def test_blocks_that_are_inverted_apart_make_the_same_segment(many, large):
    entries = [(record, LineTable.from_lines(lines)) for record, lines in many]
    blocks = [invert_sources(some) for some in (entries[:1], [], entries[1:3], entries[3:])]
    assert write_inverted(in_memory(), blocks) == large.info


def test_a_segment_s_metadata_can_be_made_again(large):
    files, names = open_files(large.url), [n for n in large.info.objects if n.endswith(".json")]
    assert segment_metadata(large.info) == {name: files.read(name) for name in names}


def test_sorting_postings_on_disk_changes_no_byte(large, monkeypatch):
    monkeypatch.setattr(postings, "_RUN", 5000)
    assert merge_segments(in_memory(), [(large, [])]) == large.info


def all_postings(segment):
    table = segment.read(range(segment.info.lines))
    return invert(table.columns, links(segment.owners, table.heads, table.centrelines))


def test_the_index_holds_exactly_the_postings_of_the_lines(large):
    expected = all_postings(large)
    keys = np.unique(expected >> np.uint64(32)).tolist()
    lists = large.postings.lists(keys)
    found = [
        key << 32 | (lists[key].lines << CODE_BITS | lists[key].codes).astype(np.uint64)
        for key in keys
    ]
    assert np.array_equal(np.concatenate(found), expected)
    absent = [0, keys[9] + 2, (1 << 32) - 1]
    assert [len(large.postings.lists(absent)[key].lines) for key in absent] == [0, 0, 0]


def test_threads_read_scattered_lines(many, large):
    expected = [line for _, lines in many for line in ordered(lines)]
    picks = np.random.default_rng(1).integers(len(expected), size=(16, 40))
    with ThreadPoolExecutor(8) as pool:
        tables = pool.map(Segment(large.url, large.info).read, picks)
    for rows, table in zip(picks, tables, strict=True):
        assert [plain(line) for line in table.lines()] == [plain(expected[row]) for row in rows]


def test_a_line_s_evidence_is_read_without_the_rest(large, monkeypatch):
    asked, read_ranges = [], reading.read_ranges
    monkeypatch.setattr(reading, "read_ranges", lambda f, r: asked.extend(r) or read_ranges(f, r))
    Segment(large.url, large.info).evidence([2000])
    assert {name.partition("/")[0] for name, _, _ in asked} == {"lengths", "chunks", "evidence"}
    assert sum(size for _, _, size in asked) < large.info.objects["evidence/c.0.0"][0] / 20


def test_zarr_and_dask_read_a_segment(large):
    group = zarr.open_group(large.url, mode="r")
    assert {name: array.shape[0] for name, array in group.arrays()} == large.info.rows
    fields = np.dtype([tuple(field) for field in group["evidence"].attrs["fields"]])
    columns = np.ascontiguousarray(group["evidence"][:2000]).view(fields)[:, 0]
    assert np.array_equal(columns["classes"], large.evidence(range(100)).classes)
    total = dask.array.from_zarr(group["lengths"])[:, 0].sum().compute(scheduler="sync")
    assert total == large.info.rows["evidence"]


def test_tensors_are_the_stored_fields(many, tmp_path):
    segment = written(many[3:], str(tmp_path))
    tensors, table = open_tensors(segment), segment.read(range(segment.info.lines))
    assert tensors["costs"].shape == table.costs.shape
    assert np.array_equal(tensors["classes"].compute(), table.classes)
    assert np.array_equal(tensors["confidence"].compute(), table.heads["confidence"])


def read_everything(segment):
    segment.places_of(np.arange(segment.info.lines))
    keys = np.unique(all_postings(segment) >> np.uint64(32)).tolist()
    lists = segment.postings.lists(keys)
    return list(segment.sources()), [lists[key] for key in keys]


DAMAGE = {
    "flipped": lambda data: data[:12] + bytes([data[12] ^ 4]) + data[13:],
    "index": lambda data: data[:-16] + b"\xee" * 16,
    "short": lambda data: data[:-1],
    "missing": lambda data: None,
}


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_to_any_array_is_named(many, tmp_path, remote, damage):
    segment = written(many[:2], in_memory() if remote else str(tmp_path))
    filesystem, root = fsspec.url_to_fs(segment.url)
    for name in (spec.shard_name(0) for spec in schema.ARRAYS):
        intact = filesystem.cat_file(path := f"{root}/{name}")
        filesystem.rm(path)
        if damaged := DAMAGE[damage](intact):
            filesystem.pipe_file(path, damaged)
        (problem,) = check_segment(segment.url, segment.info)
        assert name in problem
        with pytest.raises(StoreError, match=f"{name}: damaged"):
            read_everything(reopened := Segment(segment.url, segment.info))
        filesystem.pipe_file(path, intact)
        assert read_everything(reopened)[0] == [record for record, _ in many[:2]]


def test_a_failure_to_read_is_not_taken_for_damage(large, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("Access denied")

    monkeypatch.setattr(type(fsspec.filesystem("memory")), "cat_file", refuse)
    with pytest.raises(StoreError, match="cannot read: Access denied"):
        check_segment(large.url, large.info)
    with pytest.raises(StoreError, match="cannot read: Access denied"):
        Segment(large.url, large.info).read([0])


def test_segments_need_no_slow_import():
    code = "import sys, flow.store.segment; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "zarr", "fsspec", "dask", "cv2"} & set(loaded)
