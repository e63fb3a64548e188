import shutil
import zipfile

import fsspec
import numpy as np
import pytest

from flow.errors import SourceError
from flow.media.listing.contents import Listing
from flow.media.listing.sources import list_sources, stream_sources
from flow.media.probe import probe
from flow.media.sources import Unreachable
from flow.media.stills.pages import read_page
from flow.media.video.file import Video, frame_at
from tests.media.servers import serve
from tests.media.video_forms import Clip, number_of, write_clip


@pytest.fixture
def archive(tmp_path, form):
    folder = tmp_path / "archive"
    (folder / "day 1").mkdir(parents=True)
    shutil.copy(form("h264.mov"), folder / "clip.mov")
    shutil.copy(form("grey.jpg"), folder / "day 1" / "[a] #1.jpg")
    (folder / "._clip.mov").write_bytes(b"litter")
    return folder


@pytest.fixture
def bucket(archive, monkeypatch):
    moto = pytest.importorskip("moto.server", reason="needs the test extra")
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    options = {"key": "dummy", "secret": "dummy", "skip_instance_cache": True}
    options["endpoint_url"] = "http://{}:{}".format(*server.get_host_and_port())
    monkeypatch.setitem(fsspec.config.conf, "s3", options)
    filesystem = fsspec.filesystem("s3")
    filesystem.mkdir("media-forms")
    for file in filter(lambda path: path.is_file(), archive.rglob("*")):
        filesystem.pipe_file(f"media-forms/in/{file.relative_to(archive)}", file.read_bytes())
    yield filesystem
    filesystem.rm("media-forms", recursive=True)
    server.stop()


@pytest.fixture(scope="module")
def long_video(tmp_path_factory):
    clip = Clip("WORD", "rawvideo", numbers=tuple(range(250)))
    return write_clip(tmp_path_factory.mktemp("long") / "long.avi", clip)


def assert_reads_like_the_folder(listing, archive, limits):
    clip, picture = listing.sources
    assert len(listing.skipped) == 1
    assert clip.size == (archive / "clip.mov").stat().st_size
    assert probe(clip.url, limits).duration == 3
    assert np.array_equal(
        frame_at(clip.url, 1.5, limits), frame_at(archive / "clip.mov", 1.5, limits)
    )
    local = read_page(archive / "day 1" / "[a] #1.jpg", 0, limits)
    assert np.array_equal(read_page(picture.url, 0, limits), local)
    assert listing.covers(picture.url)


def test_a_bucket(bucket, archive, limits):
    bucket.pipe_file("media-forms/in/store/chunk", b"x")
    listing = list_sources(["s3://media-forms/in/"], exclude=["s3://media-forms/in/store"])
    assert_reads_like_the_folder(listing, archive, limits)
    assert list_sources(["s3://media-forms/**/*.jpg"]).sources == listing.sources[1:]
    assert list_sources(["s3://media-forms/in/day 1/[a] #1.jpg"]).sources == listing.sources[1:]
    bucket.pipe_file("media-forms/in/clip.mov", bytes(listing.sources[0].size))
    (changed,) = list_sources(["s3://media-forms/in/clip.mov"]).sources
    assert changed.fingerprint != listing.sources[0].fingerprint
    for missing in ("s3://media-forms/out", "s3://media-forms/*.gif", "s3://no-bucket/in"):
        with pytest.raises(SourceError, match=r"no such file|no file matches"):
            list_sources([missing])


@pytest.mark.parametrize("ranges", [True, False])
def test_a_web_server(ranges, archive, limits):
    with serve(archive, ranges) as server:
        assert_reads_like_the_folder(list_sources([server.url + "/"]), archive, limits)
        (signed,) = list_sources([server.url + "/clip.mov?token=[a]"]).sources
        assert probe(signed.url, limits).seekable == ranges
        with pytest.raises(SourceError, match=r"absent\.mp4: no such file"):
            list_sources([server.url + "/absent.mp4"])


def test_a_zip_file(archive, tmp_path, limits):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as packed:
        for file in archive.rglob("*"):
            packed.write(file, file.relative_to(archive))
    for inside in ("", "**"):
        listing = list_sources([f"zip://{inside}::{tmp_path}/all.zip"])
        assert_reads_like_the_folder(listing, archive, limits)


def test_an_unknown_protocol_is_an_error():
    with pytest.raises(SourceError, match="nosuch://a: protocol not known"):
        list_sources(["nosuch://a"])


def test_a_slice_fetches_little_more_than_its_own_bytes(long_video, limits):
    with serve(long_video.parent) as server, Video(f"{server.url}/long.avi", limits) as video:
        assert [number_of(frame) for frame in video.frames(6, 6.1)] == [150, 151, 152]
        assert 0 < server.bytes_sent < long_video.stat().st_size / 3


def test_a_lost_connection_is_not_taken_for_the_end_of_the_video(long_video, limits):
    with serve(long_video.parent) as server, Video(f"{server.url}/long.avi", limits) as video:
        server.broken = True
        with pytest.raises(Unreachable, match=r"long\.avi: 503"):
            list(video.frames())


def test_a_bucket_is_listed_a_page_at_a_time(bucket, monkeypatch):
    pages, call = [], type(bucket)._call_s3

    async def paged(self, method, *arguments, **options):
        if method == "list_objects_v2" and "Delimiter" not in options:
            pages.append(options := options | {"MaxKeys": 1})
        return await call(self, method, *arguments, **options)

    monkeypatch.setattr(type(bucket), "call_s3", fsspec.asyn.sync_wrapper(paged))
    found = stream_sources(Listing(), ["s3://media-forms/in"])
    assert len(pages) == 1
    assert len(list(found)) == len(pages) == 3
