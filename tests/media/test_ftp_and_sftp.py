"""Sources and stores on FTP and SFTP."""

import os
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from flow.errors import SourceError, StoreError
from flow.media.listing.remote import is_absent
from flow.media.listing.sources import list_sources
from flow.media.sources import Unreachable, open_source
from flow.media.stills.pages import read_page
from flow.media.video.file import frame_at
from flow.store.files import open_files
from tests.faults.changes import add, assert_sound, seen
from tests.media.file_servers import KINDS, SECRET, serve_files

NOON = 1_600_000_000


@pytest.fixture(params=KINDS)
def server(request, tmp_path):
    with serve_files(request.param, tmp_path) as started:
        yield started


def names(sources):
    return [source.url.split("/", 3)[3] for source in sources]


def test_sources_read_like_those_of_a_folder(server, tmp_path, form, limits):
    (folder := tmp_path / "day 1").mkdir()
    shutil.copy(form("h264.mov"), folder / "clip.mov")
    shutil.copy(form("grey.jpg"), folder / "[é] #1?.jpg")
    clip, picture = sorted(list_sources([server.url]).sources, key=lambda s: "#" in s.url)
    assert picture.url == f"{server.name}/day 1/[é] #1?.jpg"
    assert np.array_equal(read_page(picture.url, 0, limits), read_page(form("grey.jpg"), 0, limits))
    assert np.array_equal(frame_at(clip.url, 1.5, limits), frame_at(form("h264.mov"), 1.5, limits))
    for argument in ("day 1/clip.mov", "**/*.mov"):
        assert list_sources([f"{server.url}/{argument}"]).sources == [clip]
    assert is_absent(f"{server.name}/day 1/gone.jpg") and is_absent(f"{server.name}/gone/a.jpg")
    assert not is_absent(clip.url)
    with pytest.raises(SourceError, match="/gone: no such file"):
        list_sources([f"{server.url}/gone"])
    with pytest.raises(Unreachable, match=r"gone\.jpg: no such file"):
        open_source(f"{server.url}/gone.jpg")

    shutil.make_archive(tmp_path / "all", "zip", folder)
    (member,) = list_sources([f"zip://*.mov::{server.url}/all.zip"]).sources
    assert member.url == f"zip://clip.mov::{server.name}/all.zip"
    with open_source(member.url) as file:
        assert file.read() == form("h264.mov").read_bytes()


def test_the_time_of_a_file_dates_it_and_shows_a_change(server, tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(b"first")
    os.utime(path, (NOON, NOON))
    (before,) = list_sources([server.url]).sources
    assert before.modified == NOON
    os.utime(path, (NOON + 1, NOON + 1))
    (after,) = list_sources([server.url]).sources
    assert after.fingerprint != before.fingerprint


def test_links_are_followed_and_loops_are_not(server, tmp_path):
    for folder in ("in/own", "elsewhere"):
        (tmp_path / folder).mkdir(parents=True)
    for name in ("in/own/a.jpg", "elsewhere/b.jpg", "c.jpg"):
        (tmp_path / name).write_bytes(bytes(1000))
    links = {"linked": "../elsewhere", "c.jpg": "../c.jpg", "own/loop": "..", "second": "own"}
    for name, target in {**links, "broken.jpg": "../unplugged/d.jpg"}.items():
        (tmp_path / "in" / name).symlink_to(target)
    if server.kind == "ftp-without-mlsd":  # nothing there tells which folder a link leads to
        (tmp_path / "in/second").unlink()
        (tmp_path / "in/own/loop").unlink()
    listing = list_sources([f"{server.url}/in"])
    assert names(listing.sources) == ["in/c.jpg", "in/linked/b.jpg", "in/own/a.jpg"]
    assert {source.size for source in listing.sources} == {1000}
    if server.kind != "ftp":  # whose listing leaves a broken link out
        assert [url for url, _ in listing.failed] == [f"{server.name}/in/broken.jpg"]
        assert not listing.covers(f"{server.name}/in/broken.jpg")


def test_threads_read_ranges_at_once(server, tmp_path):
    (tmp_path / "a.mp4").write_bytes(data := random.Random(0).randbytes(3_000_000))
    files = [open_source(f"{server.url}/a.mp4") for _ in range(4)]

    def read(file, start):
        file.seek(start)
        return file.read(5000) == data[start : start + 5000]

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(read, files, (0, 1_048_000, 2_000_000, 2_999_000), timeout=60))


def test_threads_share_a_store(server):
    store = f"{server.url}/deep/store"
    add(store, a="apple")
    files = open_files(store)

    def use(number):
        files.write(f"parts/{number}", bytes([number]))
        return files.read(f"parts/{number}") == bytes([number]) and seen(store) == {"a": "apple"}

    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(use, range(3), timeout=60))
        assert sum(pool.map(lambda n: files.create("one/only", bytes([n])), range(3))) == 1
    files.write("parts/0", b"again")
    assert {entry.name: entry.size for entry in files.walk("parts")}["parts/0"] == 5
    assert all(NOON < entry.modified < float("inf") for entry in files.walk("parts"))
    files.remove_objects(["parts/0", "parts/absent", "parts/1"])
    assert files.names("parts") == ["2"]
    for folder in ("parts", "one", "absent"):
        files.remove(folder)
        assert folder not in files.names() and files.read(f"{folder}/2") is None
    assert_sound(store)


def test_a_connection_that_the_server_has_closed_is_made_again(server):
    files = open_files(f"{server.url}/store")
    files.write("a", b"kept")
    server.hang_up()
    assert files.read("a") == b"kept"
    server.hang_up()
    assert files.names() == ["a"]


@pytest.mark.parametrize("kind", ["ftp", "sftp"])
def test_a_server_that_is_away_or_refuses_has_lost_nothing(kind, tmp_path):
    with serve_files(kind, tmp_path) as server:
        with pytest.raises(SourceError, match=r"(?i)authentication failed") as refused:
            list_sources([server.url.replace(SECRET, "wrong")])
        assert "wrong" not in str(refused.value)
        (files := open_files(f"{server.url}/store")).write("a", b"kept")
    assert not is_absent(f"{server.name}/store/a")
    for use in (lambda: files.read("a"), files.names, files.walk):
        with pytest.raises(StoreError, match=f"{server.name}/store"):
            use()
