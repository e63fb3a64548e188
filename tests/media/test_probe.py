import os
import subprocess
import sys

import av
import numpy as np
import pytest
from PIL import Image

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.media.probe import NotMedia, probe
from flow.media.sources import OverLimit
from flow.media.stills.pages import read_pages
from flow.media.video.file import Video
from tests.media.oversized import oversized, png_header
from tests.media.servers import serve
from tests.media.still_forms import STILLS
from tests.media.video_forms import CLIPS, write_joined

NOISE = np.random.default_rng(0).bytes(50_000)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("notes.txt", b"BM is how a bitmap starts, and P1 a portable one.\n" * 40),
        ("app.ts", b"export const greeting: string = 'hello';\n"),
        ("empty", b""),
        ("noise.bin", NOISE),
        ("figure", b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_not_media(name, content, tmp_path, limits):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(NotMedia):
        probe(tmp_path / name, limits)


def test_sound_alone_is_not_media(tmp_path, limits):
    with av.open(str(tmp_path / "talk.mp4"), "w") as container:
        stream = container.add_stream("aac", rate=8000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 8000), np.float32), "fltp", "mono")
        frame.sample_rate = 8000
        container.mux(stream.encode(frame) + stream.encode())
    with pytest.raises(NotMedia, match="sound but no picture"):
        probe(tmp_path / "talk.mp4", limits)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.jpg", b"", "the file is empty"),
        ("empty.TS", b"", "the file is empty"),
        ("page.png", b"<html>Not found</html>", "not a picture or video in a known format"),
        ("noise.mkv", NOISE, "not a picture or video in a known format"),
        ("cut.mp4", b"\0\0\0\x10ftypisom\0\0\0\0\0\1\0\0mdat" + NOISE, "index is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_claims_to_be_media_fails(name, content, cause, tmp_path, limits):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(SourceError, match=f"{name}: .*{cause}") as raised:
        probe(tmp_path / name, limits)
    assert not isinstance(raised.value, NotMedia)


@pytest.mark.parametrize("name", ["list.mp4", "list.m3u8", "list.ffconcat"])
@pytest.mark.parametrize(
    "text",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\n{}\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile {}\n",
    ],
    ids=["hls", "concat"],
)
def test_a_playlist_opens_nothing(name, text, form, tmp_path, limits, monkeypatch):
    folder = form("h264.ts").parent
    monkeypatch.chdir(folder)
    with serve(folder) as server:
        for target in ("h264.ts", f"{server.url}/h264.ts"):
            (tmp_path / name).write_text(text.format(target))
            with pytest.raises(SourceError, match="playlists are not followed"):
                Video(tmp_path / name, limits)
        assert server.requests == []


def test_each_limit_refuses_by_name(form, tmp_path):
    page = Image.new("L", (8, 8))
    page.save(tmp_path / "three.tif", save_all=True, append_images=[page, page])
    for path, setting, enough in [
        (form("grey.jpg"), "max_pixels", 320 * 128),
        (form("h264.mp4"), "max_frame_pixels", 320 * 128),
        (tmp_path / "three.tif", "max_pages", 3),
    ]:
        probe(path, LimitSettings(**{setting: enough}))
        with pytest.raises(OverLimit, match=f"limits.{setting}"):
            probe(path, LimitSettings(**{setting: enough - 1}))


@pytest.mark.parametrize("size", [(384, 160), (1280, 720)])
def test_a_video_that_outgrows_the_limit_midway_is_refused(size, tmp_path):
    path = write_joined(tmp_path / "grows.ts", "WORD", size, second_first=500)
    limits = LimitSettings(max_frame_pixels=320 * 128)
    with pytest.raises(OverLimit, match="max_frame_pixels"), Video(path, limits) as video:
        list(video.frames())


@pytest.mark.parametrize("size", [(16320, 12240), (60_000, 4000), (1440, 100_000)])
def test_the_largest_that_people_bring_is_within_the_limits(size, tmp_path, limits):
    (tmp_path / "large.png").write_bytes(png_header(*size))
    found = probe(tmp_path / "large.png", limits)
    assert (found.width, found.height) == size


CAPPED = """
import resource, sys
from flow.config.limits import LimitSettings
from flow.media import probe
from flow.media import sources
from flow.media.video import file as video
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        print(probe.probe(path, LimitSettings()))
    except sources.OverLimit as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_what_is_past_a_limit_is_refused_under_a_cap_on_memory_and_time(form, tmp_path):
    files = oversized(form)
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    output = subprocess.check_output(
        [sys.executable, "-c", CAPPED, *files], cwd=tmp_path, text=True
    )
    for name, line in zip(files, output.splitlines(), strict=True):
        assert f"limits.{name.partition('.')[0]}" in line


def decode(path, limits):
    if probe(path, limits).kind == "still":
        return [pixels.shape for pixels in read_pages(path, limits)]
    with Video(path, limits) as video:
        frames = [*video.frames(0, 1.3, 6), *video.frames(1.3, min_rate=6)]
    return [frame.pixels().shape for frame in frames[::10]]


def damage(content, random):
    """Overwrite a few places, half of them in the header, and sometimes cut the end off."""
    for _ in range(random.integers(1, 4)):
        place = random.integers(random.choice([400, len(content)]))
        patch = random.bytes(random.integers(1, 9))
        content[place : place + len(patch)] = patch
    return content[: random.integers(len(content))] if random.random() < 0.3 else content


@pytest.mark.parametrize("name", [*STILLS, *CLIPS])
def test_any_damage_gives_pixels_or_an_error_that_names_the_file(name, form, tmp_path):
    random, path = np.random.default_rng(list(name.encode())), tmp_path / name
    for _ in range(3):
        path.write_bytes(damage(bytearray(form(name).read_bytes()), random))
        try:
            shapes = decode(path, LimitSettings(max_pixels=10**6, max_frame_pixels=10**6))
        except SourceError as error:
            assert str(error).startswith(os.fspath(path))
        else:
            assert shapes
            assert all(len(shape) == 3 and shape[2] == 3 for shape in shapes)


def test_every_public_sample_decodes(shared_data, limits):
    for path in sorted((shared_data / "formats").iterdir()):
        found = probe(path, limits)
        if found.kind == "still":
            assert next(read_pages(path, limits)).shape == (found.height, found.width, 3), path
        else:
            with Video(path, limits) as video:
                assert next(video.frames()).pixels().shape == (found.height, found.width, 3), path
