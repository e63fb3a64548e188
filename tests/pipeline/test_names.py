"""One file is one source, and two files are two, however they are named."""

import os
import zipfile
from dataclasses import replace

import pytest

from flow.store.snapshot import open_snapshot
from flow.store.writer import add_sources
from tests.cluster.fixtures import s3  # noqa: F401
from tests.media_factory import draw_picture


def contents(store):
    return [
        (record, live.segment.read(live.segment.line_range(number)))
        for live in open_snapshot(store).segments
        for number, record in live.sources()
    ]


def urls(store):
    return sorted(record.url for record, _ in contents(store))


def store_as(store, origin, rename):
    """Store the sources of `origin` under other names, as the first release would have."""
    snapshot = open_snapshot(origin)
    entries = [(replace(r, url=rename(r.url)), table) for r, table in contents(origin)]
    add_sources(store, entries, snapshot.manifest.models, snapshot.alphabet)


def test_zip_files_of_one_name_in_two_folders(archive, run, tmp_path, monkeypatch):
    media, _ = archive
    store = tmp_path / "new"
    for year, name in {"2023": "a.png", "2024": "b.png"}.items():
        (tmp_path / year).mkdir()
        monkeypatch.chdir(tmp_path / year)
        with zipfile.ZipFile("photos.zip", "w") as packed:
            packed.write(media / name, "1.png")
        run("zip://::photos.zip", store)
        if year == "2024":
            break
        store_as(tmp_path / "old", store, lambda url: url.replace(f"{tmp_path}/2023/", ""))
    both = [f"zip://1.png::{tmp_path}/{year}/photos.zip" for year in (2023, 2024)]
    assert urls(store) == both

    # A stored relative name is given to the archive that it fits, and nothing is read again.
    assert run("zip://::photos.zip", tmp_path / "old", prune=True).indexed == 1
    monkeypatch.chdir(tmp_path / "2023")
    assert run("zip://::photos.zip", tmp_path / "old").unchanged == 1
    assert urls(tmp_path / "old") == both


def test_a_folder_and_a_link_to_it_are_stored_once(archive, run, found, tmp_path):
    media, store = archive
    (link := tmp_path / "link").symlink_to(media)
    (tmp_path / "alias.png").symlink_to(media / "b.png")
    before = urls(store)
    assert run(tmp_path / "alias.png", store).unchanged == 1
    draw_picture("ORCHARD").save(media / "a.png")
    report = run(link, store, prune=True)
    assert (report.indexed, report.unchanged, report.pruned) == (1, 2, 0)
    assert urls(store) == before
    assert (found(store, "orchard"), found(store, "harbour")) == (["a.png"], [])


def test_pruning_drops_the_second_name_of_a_file(archive, run, tmp_path):
    media, store = archive
    before = urls(store)
    (link := tmp_path / "link").symlink_to(media)
    store_as(store, store, lambda url: url.replace(str(media), str(link)))
    assert run(media, store, prune=True).pruned == 3
    assert urls(store) == before


@pytest.mark.parametrize("inside", ["", "in::side/a::b.png"])
def test_a_key_may_hold_two_colons(archive, run, s3, tmp_path, inside):  # noqa: F811
    media, _ = archive
    os.renames(media / "a.png", tmp_path / "up" / "in::side" / "a::b.png")
    bucket = s3.bucket(tmp_path / "up")
    report = run(f"{bucket}/{inside}", tmp_path / "new")
    assert (report.indexed, report.failed) == (1, [])
    assert urls(tmp_path / "new") == [f"{bucket}/in::side/a::b.png"]
