"""compact and relocate."""

import json
import shutil

import pytest

from flow.errors import SourceError, StoreError
from flow.pipeline.compact import compact
from flow.pipeline.relocate import relocate
from flow.store.snapshot import open_snapshot
from flow.store.status import status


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
    assert relocate(store, media, moved).to_json() == {"moved": 3, "missing": 1, "changed": 1}


def test_relocating_onto_a_stored_source_leaves_one(archive, found):
    media, store = archive
    relocate(store, media / "a.png", media / "b.png")
    assert status(open_snapshot(store)).sources == 2 and found(store, "meadow") == []


def test_a_mistyped_place_changes_nothing(archive):
    media, store = archive
    generation = open_snapshot(store).generation
    with pytest.raises(StoreError, match="holds no source under"):
        relocate(store, str(media)[:-1], media)
    with pytest.raises(SourceError, match="has none of the files"):
        relocate(store, media, media / "trip")
    assert open_snapshot(store).generation == generation
