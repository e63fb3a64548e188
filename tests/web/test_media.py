import io
import os
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import numpy as np
import pytest
from PIL import Image

from flow.pipeline.upkeep.compact import compact
from flow.web.routes import media
from tests.exports.stores import add, line
from tests.media_factory import draw_picture, write_video


def source_of(client, query):
    return "/api/sources/" + client.get(f"/api/search?q={query}").json()["hits"][0]["source_id"]


def pixels(answer):
    return np.asarray(Image.open(io.BytesIO(answer.raise_for_status().content)), float)


@pytest.fixture
def bucket(monkeypatch):
    moto = pytest.importorskip("moto.server", reason="needs the test extra")
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    options = {"key": "dummy", "secret": "dummy"}
    options["endpoint_url"] = "http://{}:{}".format(*server.get_host_and_port())
    monkeypatch.setitem(fsspec.config.conf, "s3", options)
    fsspec.filesystem("s3").makedirs("served", exist_ok=True)
    yield "s3://served"
    server.stop()


@pytest.fixture(params=["folder", "s3"])
def place(request, tmp_path):
    return request.getfixturevalue("bucket") if request.param == "s3" else str(tmp_path / "place")


def test_media_is_served_by_range_from_folders_and_s3(place, serve, store, tmp_path):
    data = (tmp_path / "clip.mp4").read_bytes() + np.random.default_rng(0).bytes(2**21)
    size, url = len(data), f"{place}/a clip.mp4"
    with fsspec.open(url, "wb") as file:
        file.write(data)
    client = serve(add(f"{place}/store", {url: [line("open sea", 1.0, 2.0)]}))
    source = source_of(client, "sea")

    def ask(header):
        return client.get(f"{source}/media", headers={"Range": header})

    for header, first, stop in [
        ("bytes=0-0", 0, 1),
        ("bytes=1000000-1400000", 1000000, 1400001),
        ("bytes=2000000-", 2000000, size),
        ("bytes=-500", size - 500, size),
        (f"bytes={size - 1}-{2 * size}", size - 1, size),
    ]:
        answer = ask(header)
        assert (answer.status_code, answer.headers["content-type"]) == (206, "video/mp4")
        assert answer.headers["content-range"] == f"bytes {first}-{stop - 1}/{size}"
        assert answer.content == data[first:stop]
    for ignored in ("bytes=5-2", "bytes=0-1,4-5", "lines=1-2"):
        assert (ask(ignored).status_code, ask(ignored).content) == (200, data)
    past = ask(f"bytes={size}-")
    assert (past.status_code, past.headers["content-range"]) == (416, f"bytes */{size}")
    assert client.head(f"{source}/media").headers["content-length"] == str(size)
    assert pixels(client.get(f"{source}/picture?at=1.5")).shape == (160, 480, 3)


def test_a_picture_is_the_frame_that_was_asked_for(serve, store):
    client = serve(store)
    source = source_of(client, "sea")
    shown = {0.9: "harbour lights", 1.0: "open sea", 2.5: "old harbour", 99: "old harbour"}
    for at, text in shown.items():
        truth = np.asarray(draw_picture(text, ink="white", paper="navy"))
        assert np.abs(pixels(client.get(f"{source}/picture?at={at}")) - truth).mean() < 4
    steps = {0: (None, 0, 0.1), 1.0: (0.9, 1, 1.1), 1.04: (0.9, 1, 1.1), 99: (2.8, 2.9, None)}
    for at, expected in steps.items():
        assert tuple(client.get(f"{source}/neighbours?at={at}").json().values()) == expected
    for wrong in ("at=inf", "at=nan", "size=99999", "around=1,2,3"):
        assert client.get(f"{source}/picture?{wrong}").status_code == 422
    for odd in ("9,9,0,0", "-999999999,0,999999999,1", "5000,5000,5001,5001"):
        assert pixels(client.get(f"{source}/picture?around={odd}&close=true&size=16")).size


def test_small_text_is_shown_with_only_its_surroundings(serve, tmp_path):
    draw_picture({"tiny": (2800, 100)}, (3000, 2000), 14).save(tmp_path / "large.jpg")
    sources = {tmp_path / "large.jpg": [line("tiny")]}
    client = serve(add(tmp_path / "store", sources, shape=(3000, 2000)))
    source = source_of(client, "tiny")
    assert client.get(f"{source}/picture").headers["picture-box"] == "0,0,3000,2000"
    answer = client.get(f"{source}/picture?around=2785,92,2815,108")
    left, top, right, bottom = map(int, answer.headers["picture-box"].split(","))
    assert 2500 < left < 2785 < 2815 < right and top < 92 < 108 < bottom < 300
    assert pixels(answer).min() < 100


def test_search_works_when_media_is_gone_or_changed(serve, store, tmp_path):
    (tmp_path / "clip.mp4").unlink()
    draw_picture("Something else entirely").save(tmp_path / "sign.png")
    client = serve(store)
    for query, status, reason in [("sea", 502, "no such file"), ("road", 409, "index it again")]:
        for part in ("media", "picture"):
            answer = client.get(f"{source_of(client, query)}/{part}")
            assert answer.status_code == status
            assert reason in answer.json()["detail"]


def test_a_stalled_decoder_holds_up_no_search_and_a_picture_is_made_once(serve, store, monkeypatch):
    begun, release, calls, load = threading.Event(), threading.Event(), [], media.load_pixels

    def stalled(*arguments):
        calls.append(arguments)
        begun.set()
        assert release.wait(120)
        return load(*arguments)

    monkeypatch.setattr(media, "load_pixels", stalled)
    client = serve(store, picture_threads=1)
    url = f"{source_of(client, 'road')}/picture"
    with ThreadPoolExecutor(3) as pool:
        waiting = [pool.submit(client.get, url) for _ in range(3)]
        assert begun.wait(120)
        assert client.get("/api/search?q=sea").json()["hits"]
        release.set()
    assert [each.result().status_code for each in waiting] == [200] * 3
    assert len(calls) == 1


def test_a_picture_named_as_a_page_is_not_served_as_one(serve, tmp_path):
    draw_picture("Harbour").save(tmp_path / "a.html", "PNG")
    client = serve(add(tmp_path / "store", {tmp_path / "a.html": [line("Harbour")]}))
    headers = client.get(f"{source_of(client, 'harbour')}/media").headers
    assert headers["content-type"] == "application/octet-stream"
    assert headers["x-content-type-options"] == "nosniff"


def swap_for_link(path, target):
    """The target gets the size and the time of the file that it replaces."""
    status = path.stat()
    target.write_bytes(target.read_bytes().ljust(status.st_size)[: status.st_size])
    os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
    path.unlink()
    path.symlink_to(target)


@pytest.mark.parametrize("swap", ["content", "link", "folder link", "link, then merge", "pipe"])
def test_only_the_file_that_was_indexed_is_served(serve, tmp_path, swap):
    (album := tmp_path / "album").mkdir()
    clip = write_video(album / "clip.mp4", [("sea", 0, 1)], 1)
    store = add(tmp_path / "store", {clip: [line("sea", 0.0, 1.0)]})
    time.sleep(0.02)  # a file system's clock ticks coarsely
    private = Path(shutil.copytree(album, tmp_path / "private"), "clip.mp4")
    if swap == "content":
        clip.write_bytes(clip.read_bytes())
    elif swap == "link":
        swap_for_link(clip, private)
    elif swap == "folder link":
        shutil.rmtree(album)
        album.symlink_to(private.parent)
    elif swap == "pipe":
        clip.unlink()
        os.mkfifo(clip)
    else:
        private.write_text("a private note")
        swap_for_link(clip, private)
        compact(add(store, {"/other.png": [line("other")]}))
    client = serve(store)
    for part in ("media", "picture", "neighbours?at=0"):
        assert client.get(f"{source_of(client, 'sea')}/{part}").status_code == 409


def test_a_source_that_was_indexed_through_links_is_served(serve, tmp_path):
    (tmp_path / "disk").mkdir()
    draw_picture("Road").save(tmp_path / "disk" / "object", "PNG")
    (tmp_path / "disk" / "sign.png").symlink_to("../disk/object")
    (tmp_path / "album").symlink_to(tmp_path / "disk")
    client = serve(add(tmp_path / "store", {tmp_path / "album" / "sign.png": [line("Road")]}))
    source = source_of(client, "road")
    assert client.get(f"{source}/media").content == (tmp_path / "disk" / "object").read_bytes()
    assert pixels(client.get(f"{source}/picture")).shape == (160, 480, 3)


def test_a_remote_file_that_was_replaced_is_not_served(serve, bucket, tmp_path):
    url = f"{bucket}/sign.png"
    fsspec.filesystem("s3").pipe_file(url, b"one")
    client = serve(add(tmp_path / "store", {url: [line("Road")]}))
    assert client.get(f"{source_of(client, 'road')}/media").content == b"one"
    fsspec.filesystem("s3").pipe_file(url, b"two")
    assert client.get(f"{source_of(client, 'road')}/media").status_code == 409
