import builtins
import os

import pytest

from flow.errors import SourceError
from flow.media.listing.sources import list_sources


@pytest.fixture
def folder(tmp_path):
    return tmp_path.resolve()


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(b"x")


def names(listing, folder):
    return [os.path.relpath(source.url, folder) for source in listing.sources]


def test_any_name_is_listed_and_no_file_is_opened(folder, monkeypatch):
    awkward = [
        "#1 100%.jpg",
        "UPPER.JPG",
        "a b/[x] (y).png",
        "café.mov",
        "no-extension",
        "x::y.gif",
    ]
    make(folder, *awkward)
    monkeypatch.setattr(builtins, "open", None)
    monkeypatch.setattr(os, "open", None)
    listing = list_sources([folder])
    monkeypatch.undo()
    assert names(listing, folder) == awkward
    assert (listing.skipped, listing.failed) == ([], [])


def test_litter_and_other_types_are_skipped(folder):
    litter = ["._a.jpg", ".DS_Store", "Thumbs.db", "a.xmp", "list.m3u8", "drawing.SVG"]
    make(folder, "a.jpg", "@eaDir/a.jpg/thumb.jpg", *litter)
    os.mkfifo(folder / "pipe.mp4")
    listing = list_sources([folder])
    assert names(listing, folder) == ["a.jpg"]
    assert set(map(os.path.basename, listing.skipped)) == {*litter, "@eaDir", "pipe.mp4"}
    assert listing.failed == []


def test_a_file_that_is_named_outright_is_listed_whatever_its_type(folder):
    make(folder, "really-a-picture.doc")
    assert len(list_sources([folder / "really-a-picture.doc", folder]).sources) == 1


def test_overlapping_arguments_list_a_file_once_in_any_order(folder, monkeypatch):
    make(folder, "in/a.jpg", "in/deep/b.jpg")
    (folder / "alias").symlink_to(folder / "in")
    monkeypatch.chdir(folder)
    arguments = ["alias", "in/deep/", "./in", "in/*.jpg", "in/deep/../a.jpg", f"file://{folder}/in"]
    for order in (arguments, arguments[::-1]):
        assert names(list_sources(order), folder) == ["in/a.jpg", "in/deep/b.jpg"]


def test_links_are_followed_but_not_in_circles(folder):
    make(folder, "in/z/a.jpg", "outside/b.jpg")
    for link, target in {"a-twin": "z", "z/up": "..", "more": "../outside", "self": "self"}.items():
        (folder / "in" / link).symlink_to(target)
    for argument in (folder / "in", f"{folder}/in/**/*.jpg"):
        listing = list_sources([argument])
        assert names(listing, folder) == ["in/more/b.jpg", "in/z/a.jpg"]
        assert listing.failed == []


def test_a_folder_that_two_arguments_reach_is_counted_once(folder):
    make(folder, "a.jpg", "a.xmp", "in/b.jpg")
    (folder / "in" / "up").symlink_to("..")
    listing = list_sources([folder / "in", folder])
    assert (names(listing, folder), listing.skipped) == (["a.jpg", "in/b.jpg"], [f"{folder}/a.xmp"])


def test_a_link_to_an_absent_disk_is_not_taken_for_deleted_files(folder):
    (folder / "disk").symlink_to(folder / "unplugged")
    (folder / "lost.jpg").symlink_to(folder / "unplugged" / "lost.jpg")
    listing = list_sources([folder])
    assert [url for url, _ in listing.failed] == [f"{folder}/lost.jpg"]
    assert not listing.covers(f"{folder}/disk/a.jpg")
    assert listing.covers(f"{folder}/deleted.jpg")


def test_an_unreadable_folder_fails_alone(folder, monkeypatch):
    make(folder, "open/a.jpg", "locked/b.jpg")
    scandir = os.scandir

    def guarded(path):  # permissions do not bind root, which tests may run as
        if path.endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", guarded)
    listing = list_sources([folder])
    assert names(listing, folder) == ["open/a.jpg"]
    assert listing.failed == [(f"{folder}/locked", f"{folder}/locked: permission denied")]
    assert not listing.covers(f"{folder}/locked/b.jpg")
    assert listing.covers(f"{folder}/open/gone.jpg")


def test_the_store_is_left_out(folder):
    make(folder, "a.jpg", "store/segments/0", "store-room/b.jpg")
    (folder / "shortcut").symlink_to("store/segments")
    listing = list_sources([folder], exclude=[f"{folder}/store/"])
    assert names(listing, folder) == ["a.jpg", "store-room/b.jpg"]
    assert listing.skipped == []


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*.jpg", ["1.jpg", "[1].jpg"]),
        ("[1].jpg", ["[1].jpg"]),
        ("[12].jpg", ["1.jpg"]),
        ("**/*.png", ["trip [2019]/day/c.png"]),
        ("trip [2019]/*.jpg", ["trip [2019]/b.jpg"]),
        ("trip*", ["trip [2019]/b.jpg", "trip [2019]/day/c.png"]),
    ],
)
def test_globs_yield_to_literal_names(pattern, expected, folder):
    make(folder, "1.jpg", "[1].jpg", "trip [2019]/b.jpg", "trip [2019]/day/c.png")
    assert names(list_sources([f"{folder}/{pattern}"]), folder) == expected


def test_a_listing_covers_only_what_was_asked_for(folder):
    make(folder, "in/a.jpg")
    assert not list_sources([folder / "in"]).covers(f"{folder}/inner/a.jpg")
    listing = list_sources([f"{folder}/in/*.jpg"])
    assert listing.covers(f"{folder}/in/gone.jpg")
    assert not listing.covers(f"{folder}/in/b.png")
    assert not listing.covers(f"{folder}/in/deep/b.jpg")


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "no such file or folder"), ("*.mov", "no file matches")]
)
def test_a_missing_source_is_an_error(name, cause, folder):
    make(folder, "a.jpg")
    with pytest.raises(SourceError) as raised:
        list_sources([folder, f"{folder}/{name}"])
    assert str(raised.value) == f"{folder}/{name}: {cause}"


def test_the_fingerprint_follows_the_file(folder):
    make(folder, "a.jpg")
    before = list_sources([folder]).sources
    assert list_sources([folder]).sources == before
    os.utime(folder / "a.jpg", (1000, 1000))
    (after,) = list_sources([folder]).sources
    assert (after.size, after.modified) == (1, 1000)
    assert after.fingerprint != before[0].fingerprint
