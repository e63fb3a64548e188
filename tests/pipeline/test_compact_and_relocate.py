"""compact and relocate."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from flow.errors import SourceError, StoreError
from flow.lines import Line
from flow.media.listing.sources import list_sources
from flow.pipeline.upkeep.compact import compact
from flow.pipeline.upkeep.relocate import relocate
from flow.store.segments.table import LineTable
from flow.store.snapshot import open_snapshot
from flow.store.sources.records import SourceRecord
from flow.store.status import status
from flow.store.writer import add_sources
from tests.faults.disk import before_writes, paused_at_writes
from tests.media_factory import draw_picture, evidence_for


def test_compact_frees_pruned_sources(archive, run, found, glyphflow):
    media, store = archive
    (media / "a.png").unlink()
    run(media, store, prune=True)
    lines = status(open_snapshot(store)).lines
    assert json.loads(glyphflow("compact", "--store", store, "--json").stdout)["segments"] == 1
    (entry,) = open_snapshot(store).manifest.segments
    assert (entry.info["sources"], entry.info["lines"], entry.deletions) == (2, lines, "")
    assert [path.name for path in store.glob("segments/*")] == [entry.name]
    assert found(store, "meadow") == ["b.png"]
    generation = open_snapshot(store).generation
    compact(store)
    assert open_snapshot(store).generation == generation


def test_a_moved_archive_is_not_read_again(archive, run, found, glyphflow, tmp_path):
    media, store = archive
    moved = shutil.copytree(media, tmp_path / "new mount", copy_function=shutil.copyfile)
    shutil.rmtree(media)
    assert "3 sources" in glyphflow("relocate", media, moved, "--store", store).stdout
    report = run(moved, store, prune=True)
    assert (report.unchanged, report.indexed) == (3, 0)
    urls = [record.url for live in open_snapshot(store).segments for _, record in live.sources()]
    assert sorted(urls) == sorted(map(str, moved.rglob("*.png")))
    assert found(store, "lantern") == ["c.png"]


def test_relocate_counts_what_is_not_the_same(archive, tmp_path):
    media, store = archive
    moved = media.rename(tmp_path / "moved")
    (moved / "a.png").unlink()
    (moved / "b.png").write_bytes(b"other")
    counts = {"moved": 3, "missing": 1, "changed": 1, "left": 0}
    assert relocate(store, media, moved).to_json() == counts


def test_relocating_onto_a_stored_source_leaves_one(archive, found):
    media, store = archive
    (media / "a.png").replace(media / "b.png")
    relocate(store, media / "a.png", media / "b.png")
    assert status(open_snapshot(store)).sources == 2 and found(store, "meadow") == []
    assert found(store, "harbour") == ["b.png"]


def scans(folder, words):
    """Files of one size, each with a time of its own. They are stored as `index` would."""
    entries = []
    for name, word in words.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        draw_picture(word).save(path)
        os.utime(path, (stamp := len(list(folder.rglob("*.tif"))), stamp))
        (source,) = list_sources([path]).sources
        record = SourceRecord(source.url, "still", source.size, source.fingerprint, "", 480, 160)
        line = Line(word, evidence_for(word), np.float32([[0, 0], [9, 0], [9, 9], [0, 9]]), 1.0)
        entries.append((record, LineTable.from_lines([line])))
    add_sources(folder / "store", entries)
    return folder / "store"


def texts(store):
    """The word of each source, by its name beside the store."""
    return {
        os.path.relpath(record.url, store.parent): line.text
        for live in open_snapshot(store).segments
        for number, record in live.sources()
        for line in live.segment.read(live.segment.line_range(number)).lines()
    }


@pytest.mark.parametrize("since", ["unchanged", "touched", "removed"])
def test_a_stored_source_keeps_its_lines_when_another_has_its_name(tmp_path, since):
    words = {"a/scan.tif": "apple", "b/scan.tif": "berry", "a/copy.tif": "c", "b/copy.tif": "c"}
    store = scans(tmp_path, words | {"a/only.tif": "olive"})
    (tmp_path / "a/only.tif").rename(tmp_path / "b/only.tif")
    {"touched": Path.touch, "removed": Path.unlink}.get(since, str)(tmp_path / "b/scan.tif")
    done = relocate(store, tmp_path / "a", tmp_path / "b")
    del words["a/copy.tif"]
    assert texts(store) == words | {"b/only.tif": "olive"} and (done.moved, done.left) == (2, 1)


def test_a_source_that_stays_is_not_replaced_from_below(tmp_path, glyphflow):
    words = {"a/x.tif": "apple", "a/a/x.tif": "berry", "a/a/a/x.tif": "cherry"}
    store = scans(tmp_path, words)
    warned = glyphflow("relocate", tmp_path / "a/a", tmp_path / "a", "--store", store).stderr
    assert texts(store) == words and "2 sources kept" in warned


def test_a_file_that_index_has_rejected_is_not_taken_for_the_one_that_moved(archive, run, found):
    media, store = archive
    (other := media.with_name("other")).mkdir()
    (other / "a.png").write_bytes(b"\x89PNG".ljust((media / "a.png").stat().st_size, b"x"))
    run(other, store)
    relocate(store, media, other)
    assert run(other, store).unchanged == 0 and found(store, "harbour") == ["a.png"]


def test_what_another_writer_stores_under_the_new_name_meanwhile_is_kept(tmp_path):
    store = scans(tmp_path, {"a/scan.tif": "apple"})
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    with pytest.raises(StoreError, match="another writer"):
        for pause in paused_at_writes(
            store, lambda: relocate(store, tmp_path / "a", tmp_path / "b")
        ):
            if "segments" in pause and "b/scan.tif" not in texts(store):
                with before_writes(store, lambda *_: None):
                    scans(tmp_path, {"b/scan.tif": "berry"})
    assert texts(store) == {"a/scan.tif": "apple", "b/scan.tif": "berry"}


def test_a_mistyped_place_changes_nothing(archive):
    media, store = archive
    generation = open_snapshot(store).generation
    with pytest.raises(StoreError, match="holds no source under"):
        relocate(store, str(media)[:-1], media)
    with pytest.raises(SourceError, match="has none of the files"):
        relocate(store, media, media / "trip")
    assert open_snapshot(store).generation == generation
