import itertools
import math

import av
import numpy as np
import pytest

from flow.media.probe import probe
from flow.media.video.file import Video, frame_at
from tests.media.video_forms import (
    CLIPS,
    FRAMES,
    RATE,
    SIZE,
    Clip,
    encode,
    number_of,
    picture_of,
    write_clip,
    write_joined,
)

BORDERS = (0, 0.3, 0.79, 0.8, 1.0, 1.62, 2.41, 2.97, 5, math.inf)


def read(path, limits, *arguments, **options):
    with Video(path, limits) as video:
        return [(f.time, number_of(f)) for f in video.frames(*arguments, **options)]


def read_in_slices(path, limits, min_rate=None):
    slices = itertools.pairwise(BORDERS)
    return [frame for start, end in slices for frame in read(path, limits, start, end, min_rate)]


def assert_on_time(frames, numbers):
    assert [number for _, number in frames] == list(numbers)
    assert [time for time, _ in frames] == pytest.approx([n / RATE for n in numbers], abs=0.002)


def difference(pixels, expected):
    return np.abs(pixels.astype(int) - np.asarray(expected)).mean()


@pytest.mark.parametrize("name", CLIPS)
class TestEveryForm:
    def test_gives_each_frame_at_the_time_that_a_player_shows_it(self, name, form, limits):
        assert_on_time(read(form(name), limits), [n for n in CLIPS[name].numbers if n >= 0])

    def test_is_probed_and_ends_without_a_warning(self, name, form, limits):
        found = probe(form(name), limits)
        assert (found.kind, found.width, found.height) == ("video", *SIZE)
        assert 2.5 < found.duration < max(3, CLIPS[name].sound) + 0.3
        with Video(form(name), limits) as video:
            assert list(video.frames(2.5))
        assert video.warnings == []
        assert video.end_time == pytest.approx(3, abs=0.4 if "variable" in name else 0.05)

    @pytest.mark.parametrize("min_rate", [None, 6])
    def test_slices_have_no_gap_and_no_repeat(self, name, min_rate, form, limits):
        whole = read(form(name), limits, min_rate=min_rate)
        assert read_in_slices(form(name), limits, min_rate) == whole

    def test_is_upright_and_in_proportion_and_colour(self, name, form, limits):
        expected = picture_of(CLIPS[name].word, 28)
        assert difference(frame_at(form(name), 1.13, limits), expected) < 4
        with Video(form(name), limits) as video:
            frame = next(video.frames(1.11))
        odd = CLIPS[name].squeeze % 2  # a box is cut to whole stored pixels
        box = (50 + odd, 20 + odd, 210, 80)
        assert difference(frame.pixels(box), frame.pixels()[20 + odd : 80, 50 + odd : 210]) < 3
        assert difference(frame.pixels(size=(160, 64)), expected.reduce(2)) < 3
        assert difference(frame.luma(80, 32), expected.convert("L").reduce(4)) < 3


@pytest.mark.parametrize("name", ["h264.mp4", "hevc.mp4", "mpeg2.mpg", "prores.mov"])
def test_frames_are_skipped_but_enough_remain(name, form, limits):
    frames = read(form(name), limits, min_rate=6)
    assert len(frames) < 0.65 * FRAMES
    assert max(np.diff([time for time, _ in frames])) < 1 / 6 + 1 / RATE
    assert_on_time(frames, [number for _, number in frames])
    assert len(read(form(name), limits, min_rate=RATE)) == FRAMES


@pytest.mark.parametrize("name", ["variable-rate.mp4", "variable-rate.mkv"])
def test_a_frame_that_stays_long_is_never_skipped(name, form, limits):
    assert {4, 29, 51, 60} <= {number for _, number in read(form(name), limits, min_rate=6)}


def test_a_slice_can_begin_with_the_frame_that_is_on_screen(form, limits):
    path = form("variable-rate.mp4")
    assert read(path, limits, 1.3, 1.9) == []
    assert_on_time(read(path, limits, 1.3, 1.9, 6, showing=True), [29])
    assert_on_time(read(path, limits, 1.3, 2.02, showing=True), [29, 50])
    assert_on_time(read(path, limits, 2.0, 2.02, showing=True), [50])
    assert_on_time(read(path, limits, 2.98, showing=True), [74])
    assert read(path, limits, 3.5, showing=True) == []


def test_one_video_serves_slices_in_any_order(form, limits):
    with Video(form("h264.ts"), limits) as video:
        for first in (50, 0, 25, 0):
            frames = video.frames(first / RATE, (first + 4.5) / RATE)
            assert [number_of(frame) for frame in frames] == list(range(first, first + 5))


def test_a_time_past_the_end_shows_the_last_frame(form, limits):
    assert difference(frame_at(form("h264.mp4"), 99, limits), picture_of("", 74)) < 3


def test_the_size_may_change_midway(tmp_path, limits):
    path = write_joined(tmp_path / "grows.ts", "WORD", (640, 256), second_first=500)
    assert_on_time(read_in_slices(path, limits), range(FRAMES))
    assert frame_at(path, 0.5, limits).shape == (128, 320, 3)
    assert frame_at(path, 1.5, limits).shape == (256, 640, 3)


@pytest.mark.parametrize("second_first", [0, 480, 90_000])
def test_recordings_joined_end_to_end_play_on(second_first, tmp_path, limits):
    path = write_joined(tmp_path / "joined.ts", "WORD", second_first=second_first)
    assert_on_time(read_in_slices(path, limits), range(FRAMES))
    found = probe(path, limits)
    assert (found.duration, found.seekable) == (pytest.approx(3), False)


def test_a_joined_recording_in_another_stream_is_reported(tmp_path, limits):
    other = Clip("WORD", "mpeg2video", muxer_options={"mpegts_start_pid": "300"})
    path = tmp_path / "channels.ts"
    path.write_bytes(
        encode(Clip("WORD", numbers=tuple(range(200))), "a.ts") + encode(other, "b.ts")
    )
    with Video(path, limits) as video:
        assert len(list(video.frames())) == 200
    (warning,) = video.warnings
    assert warning.startswith("the picture ends at 0:00:08, before the last")


def test_a_broadcast_may_start_between_key_frames(tmp_path, limits):
    data = encode(Clip("WORD", "mpeg2video"), "cut.ts")
    path = tmp_path / "cut.ts"
    path.write_bytes(data[len(data) // 188 // 8 * 188 :])
    frames = read(path, limits)
    assert [number for _, number in frames][-50:] == list(range(25, FRAMES))
    assert read_in_slices(path, limits) == frames
    with Video(path, limits) as video:
        list(video.frames())
    assert video.warnings == []


@pytest.mark.parametrize("name", ["h264.mp4", "vp9.webm", "mpeg4.avi", "sorenson.flv", "mpeg2.mxf"])
def test_a_truncated_video_gives_what_is_there_and_says_so(name, form, tmp_path, limits):
    data = form(name).read_bytes()
    path = tmp_path / name
    path.write_bytes(data[: len(data) * 3 // 4])
    frames = read(path, limits)
    assert 25 < len(frames) < FRAMES
    assert [number for _, number in frames[:25]] == list(range(25))
    assert frames[24][0] == pytest.approx(24 / RATE, abs=0.05)
    assert read_in_slices(path, limits) == frames
    with Video(path, limits) as video:
        assert not list(video.frames(2.99))
    assert any(w.startswith("truncated") and w.endswith("of 0:00:03") for w in video.warnings)


@pytest.mark.parametrize("extension", ["mp4", "mkv", "ts", "flv", "avi", "mpg"])
def test_damage_in_the_middle_is_reported_and_the_rest_is_read(extension, tmp_path, limits):
    codec = "mpeg2video" if extension == "mpg" else "libx264"
    clip = Clip("WORD", codec, numbers=tuple(range(200)), options={"g": "10"})
    path = write_clip(tmp_path / f"damaged.{extension}", clip)
    data = bytearray(path.read_bytes())
    middle, length = len(data) // 2, len(data) // 12
    data[middle : middle + length] = np.random.default_rng(0).bytes(length)
    path.write_bytes(data)
    frames = read(path, limits)
    assert_on_time(frames[:30], range(30))
    assert_on_time(frames[-20:], range(180, 200))
    with Video(path, limits) as video:
        list(video.frames())
    assert video.warnings == ["damaged between 0:00:00 and 0:00:10"]


def test_frames_with_damaged_timestamps_do_not_hide_the_rest(form, tmp_path, limits):
    data = bytearray(form("h264.flv").read_bytes())
    with av.open(str(form("h264.flv"))) as container:
        for packet in list(container.demux(video=0))[20:40]:
            data[packet.pos + 4] = 0x40  # the top byte of a tag's time
    (tmp_path / "leaps.flv").write_bytes(data)
    with Video(tmp_path / "leaps.flv", limits) as video:
        frames = [(frame.time, number_of(frame)) for frame in video.frames()]
    assert_on_time(frames, [*range(20), *range(40, FRAMES)])
    assert video.warnings == ["damaged between 0:00:00 and 0:00:10"]


@pytest.mark.parametrize("name", ["moves.gif", "moves.png", "moves.webp", "moves.avif"])
def test_an_animation_is_a_video(name, tmp_path, limits):
    first, *rest = (picture_of("WORD", number) for number in (0, 25, 30, 50))
    path = tmp_path / name
    first.save(path, save_all=True, append_images=rest, duration=[1000, 200, 800, 1000], speed=10)
    found = probe(path, limits)
    assert (found.kind, found.duration, found.seekable) == ("video", 3, False)
    assert_on_time(read_in_slices(path, limits), [0, 25, 30, 50])
    assert_on_time(read(path, limits, 1.5, 1.6, showing=True), [30])
    assert difference(frame_at(path, 99, limits), rest[-1]) < 3


def test_a_truncated_animation_keeps_its_first_frames(tmp_path, limits):
    first, *rest = (picture_of("WORD", number) for number in (0, 25, 50))
    path = tmp_path / "cut.gif"
    first.save(path, save_all=True, append_images=rest, duration=1000)
    path.write_bytes(path.read_bytes()[:-60])
    with Video(path, limits) as video:
        assert [frame.time for frame in video.frames()] == [0, 1]
    assert video.warnings == ["damaged between 0:00:00 and 0:00:10"]
