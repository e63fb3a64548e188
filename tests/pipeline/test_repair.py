"""Damage costs no line that has not been replaced."""

import json
import shutil

import pytest

from flow.store.segments.schema import EVIDENCE
from flow.store.snapshot import open_snapshot
from flow.store.status import status
from flow.store.upkeep.health import verify
from tests.faults.changes import add, seen
from tests.media_factory import draw_picture, evidence_for

WORDS = {"harbour": ["a.png"], "meadow": ["b.png"], "lantern": ["c.png"]}


def flip(path):
    data = bytearray(path.read_bytes())
    data[20] ^= 0xFF  # within the first chunk
    path.write_bytes(data)


@pytest.fixture
def unplugged(archive, tmp_path):
    """The store, with its media away, and a folder with nothing in it to index."""
    media, store = archive
    media.rename(tmp_path / "away")
    (tmp_path / "other").mkdir()
    return store, tmp_path / "other"


def everything(found, store):
    return {word: found(store, word) for word in WORDS}


def test_verify_names_damage_and_index_repairs_it(archive, run, found, glyphflow):
    media, store = archive
    assert "intact" in glyphflow("verify", "--store", store).stdout
    flip(victim := next(store.glob("segments/*/evidence/c*")))
    assert str(victim) in glyphflow("verify", "--store", store, status=1).stdout
    assert status(open_snapshot(store)).damaged and found(store, "harbour") == []

    assert run(media / "trip", store).indexed == 3  # also those that this run does not name
    assert not verify(store).problems and not victim.exists()
    assert everything(found, store) == WORDS


@pytest.mark.parametrize("victim", ["evidence", "records"])
@pytest.mark.parametrize("restored_for", ["verify", "index"])
def test_a_segment_waits_for_its_sources_or_its_backup(
    unplugged, run, found, tmp_path, victim, restored_for
):
    store, other = unplugged
    shutil.copytree(store / "segments", tmp_path / "backup")
    flip(next(store.glob(f"segments/*/{victim}/c*")))
    assert len(verify(store).sources) == 3
    for _ in range(2):
        report = run(other, store)
        assert "3 of its sources wait" in report.warnings[-1] and "a.png" in report.warnings[-1]
    assert status(open_snapshot(store)).damaged_sources == 3

    shutil.copytree(tmp_path / "backup", store / "segments", dirs_exist_ok=True)
    verify(store) if restored_for == "verify" else run(other, store)
    assert everything(found, store) == WORDS and not verify(store).problems
    assert run(other, store).failures == 0 and status(open_snapshot(store)).failed == []


def test_lines_are_saved_from_a_segment_whose_index_is_damaged(unplugged, run, found):
    store, other = unplugged
    flip(next(store.glob("segments/*/postings/c*")))
    assert verify(store).damaged
    assert run(other, store).failures == 0
    assert everything(found, store) == WORDS and not verify(store).problems


def test_only_the_sources_in_a_damaged_chunk_wait(tmp_path, run):
    store, words = tmp_path / "store", {f"n{n:03}": f"word{n}" for n in range(300)}
    add(store, **words)
    flip(next(store.glob("segments/*/evidence/c*")))
    verify(store)
    (tmp_path / "other").mkdir()
    run(tmp_path / "other", store)
    waiting = {url.removeprefix("/media/") for url in verify(store).sources}
    assert 0 < len(waiting) <= EVIDENCE.chunk_rows / len(evidence_for("sign word0")) + 1 < 100
    assert seen(store) == {name: word for name, word in words.items() if name not in waiting}


@pytest.mark.parametrize("name", ["zarr.json", "evidence/zarr.json"])
def test_missing_metadata_is_written_again(unplugged, found, name):
    store, _ = unplugged
    (victim := next(store.glob(f"segments/*/{name}"))).unlink()
    (problem,) = verify(store).problems
    assert str(victim) in problem and "written again" in problem
    assert json.loads(victim.read_text())["zarr_format"] == 3
    assert everything(found, store) == WORDS and not verify(store).problems


def test_index_repairs_a_segment_that_has_gone(archive, run, found):
    media, store = archive
    shutil.rmtree(store / "segments")
    report = run(media / "trip", store)
    assert report.indexed == 3 and "is damaged" in report.warnings[0]
    assert not verify(store).problems and everything(found, store) == WORDS


def test_a_source_that_is_gone_stops_waiting_when_it_is_pruned(archive, run):
    media, store = archive
    shutil.rmtree(store / "segments")
    (media / "a.png").unlink()
    assert "1 of its sources wait" in run(media, store).warnings[-1]
    assert run(media, store, prune=True).pruned == 1
    assert not verify(store).problems


def test_a_segment_of_unknown_content_goes_only_when_told(archive, run, glyphflow, found):
    media, store = archive
    shutil.rmtree(store / "segments")
    shutil.rmtree(store / "sources", ignore_errors=True)
    draw_picture("GLACIER").save(media / "new.png")
    assert "--forget-damaged" in run(media, store).warnings[-1]
    assert verify(store).damaged
    glyphflow("verify", "--store", store, "--forget-damaged")
    assert not verify(store).problems and everything(found, store) == WORDS


@pytest.mark.parametrize("pattern", ["manifests/0*.json", "manifests/alphabet-*", "sources/*"])
def test_the_small_objects_are_mended(archive, run, pattern):
    media, store = archive
    flip(victim := max(store.glob(pattern)))
    (problem,) = verify(store).problems
    assert str(victim) in problem
    assert run(media, store).unchanged == 3
    assert not verify(store).problems
