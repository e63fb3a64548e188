"""A clip starts at its moment, with the sound of that moment, whatever the file."""

import io
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from flow.errors import SourceError, UsageError
from flow.media.clips.clip import cut_clip, plays_whole
from tests.media.broadcasts import PITCH, RATE, write_broadcast
from tests.media.video_forms import CLIPS

# The file, its codecs, and whether its own picture goes into the clip.
FORMS = [
    ("a.ts", "mpeg2video", "mp2", False),
    ("a.mxf", "mpeg2video", "pcm_s16le", False),
    ("a.avi", "mpeg4", "mp3", False),
    ("a.avi", "libx264", "mp3", False),
    ("a.ts", "libx264", "ac3", True),
    ("a.mkv", "libx264", "ac3", True),
    ("a.mp4", "libx264", "aac", True),
]


def opened(data):
    """Each frame's time with the number that it shows, and the left channel at 48 kHz."""
    with av.open(io.BytesIO(data)) as clip:
        assert [stream.codec_context.name for stream in clip.streams] == ["h264", "aac"]
        frames, sound = [], []
        for frame in clip.decode():
            if isinstance(frame, av.AudioFrame):
                sound.append(frame.to_ndarray()[0])
            else:
                bar = frame.to_ndarray(format="gray")[8]
                frames.append((frame.time, int((bar > 128).sum()) // 2))
    return frames, np.concatenate(sound)


def assert_shows(data, start, seconds, period=6):
    frames, sound = opened(data)
    assert abs(frames[0][0]) < 1 / RATE and frames[-1][0] >= seconds - 2 / RATE
    for time, number in frames[: int(seconds * RATE) - 1]:
        assert abs(number - (start + time) % period * RATE) <= 1.5
    for moment in np.arange(0.25, seconds, 0.5):  # each second has a note of its own
        heard = np.abs(np.fft.rfft(sound[int(moment * 48000) :][:4800])).argmax() * 10
        assert heard == PITCH * (1 + int(start + moment) % period)


@pytest.mark.parametrize(("name", "picture", "sound", "is_copied"), FORMS)
def test_picture_and_sound_are_of_the_moment(name, picture, sound, is_copied, tmp_path, limits):
    path = str(write_broadcast(tmp_path / name, picture, sound))
    for start in (0, 2.5):
        data = cut_clip(path, start, start + 2, limits)
        assert_shows(data, start, 2)
    with av.open(path) as whole, av.open(io.BytesIO(data)) as clip:
        *_, last = (bytes(packet) for packet in clip.demux(video=0) if packet.size)
        assert any(bytes(p).endswith(last[-12:]) for p in whole.demux(video=0)) == is_copied
    assert plays_whole(path, limits) == name.endswith("mp4")


def test_recordings_that_were_joined_keep_their_sound_in_step(tmp_path, limits):
    once = write_broadcast(tmp_path / "a.ts").read_bytes()
    (tmp_path / "twice.ts").write_bytes(once * 2)
    assert_shows(cut_clip(str(tmp_path / "twice.ts"), 8, 10, limits), 8, 2)


def test_interlaced_and_anamorphic_pictures_are_made_plain(tmp_path, limits):
    path = write_broadcast(tmp_path / "a.ts", "libx264", flags="+ildct+ilme", aspect=Fraction(2))
    data = cut_clip(str(path), 1, 3, limits)
    with av.open(io.BytesIO(data)) as clip:
        frames = list(clip.decode(video=0))
    assert {(f.width, f.height, f.interlaced_frame) for f in frames} == {(640, 96, False)}
    assert len(frames) in (50, 51) and frames[-1].time == pytest.approx(2, abs=0.06)


def test_every_form_of_video_gives_a_clip(form, limits):
    for name in CLIPS:
        with av.open(io.BytesIO(cut_clip(str(form(name)), 0.5, 1, limits))) as clip:
            assert next(clip.decode(video=0)).time < 0.1, name


def test_a_stretch_must_be_short_and_in_the_video(tmp_path, limits):
    path = str(write_broadcast(tmp_path / "a.ts"))
    with pytest.raises(UsageError, match=r"limits\.max_clip_seconds"):
        cut_clip(path, 0, 121, limits)
    with pytest.raises(UsageError, match="after its start"):
        cut_clip(path, 2, 2, limits)
    with pytest.raises(SourceError, match="no picture from 60 s"):
        cut_clip(path, 60, 61, limits)
    assert len(opened(cut_clip(path, 5, 60, limits))[1]) < 1.2 * 48000


def write_plain(path, codec, times, size=(64, 48), tags=(), turn=0, tracks=(), seconds=2):
    """Red frames at these times. Each track of sound is a layout, and a pitch for each channel."""
    with av.open(str(path), "w") as out:
        video = out.add_stream(codec, Fraction(1, times[1] - times[0]))
        video.width, video.height, video.pix_fmt = *size, "yuv420p"
        for name, value in dict(tags).items():
            setattr(video.codec_context, name, value)
        if turn:
            video.set_display_rotation(turn)
        sounds = [out.add_stream("pcm_s16le", 48000, layout=layout) for layout, _ in tracks]
        planes = np.repeat(np.uint8([63, 102, 240]), np.array([4, 1, 1]) * size[0] * size[1] // 4)
        for time in times:
            frame = av.VideoFrame.from_ndarray(planes.reshape(-1, size[0]), "yuv420p")
            frame.pts, frame.time_base = round(time * 1000), Fraction(1, 1000)
            for name, value in dict(tags).items():
                setattr(frame, name, value)
            out.mux(video.encode(frame))
        out.mux(video.encode())
        for stream, (layout, pitches) in zip(sounds, tracks, strict=True):
            notes = np.sin(2 * np.pi * np.outer(pitches, np.arange(seconds * 48000)) / 48000) * 0.9
            frame = av.AudioFrame.from_ndarray(np.float32(notes), "fltp", layout)
            frame.sample_rate, frame.pts, frame.time_base = 48000, 0, Fraction(1, 48000)
            out.mux([*stream.encode(frame), *stream.encode()])
    return str(path)


TWO_SECONDS = [Fraction(number, 25) for number in range(50)]


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "libx264"), ("a.mkv", "libx264"), ("a.mkv", "ffv1")]
)
@pytest.mark.parametrize(("start", "end"), [(2, 8), (40, 50), (25, 65), (100, 110)])
def test_a_clip_of_few_frames_lasts_as_long_as_was_asked(name, codec, start, end, tmp_path, limits):
    path = write_plain(tmp_path / name, codec, [0, 30, 60, 90])
    with av.open(io.BytesIO(cut_clip(path, start, end, limits))) as clip:
        assert clip.duration / av.time_base == pytest.approx(end - start, abs=0.1)
        assert next(clip.decode(video=0)).time == pytest.approx(0, abs=0.05)


def colour_of(data):
    with av.open(io.BytesIO(data)) as clip:
        frame = next(clip.decode(video=0))
    names = "colorspace", "color_primaries", "color_trc"
    return [getattr(frame, name) for name in names], frame.to_ndarray(format="rgb24")[8, 8].tolist()


@pytest.mark.parametrize("turn", [0, 90])
@pytest.mark.parametrize(("codec", "full"), [("libx264", 1), ("ffv1", 1), ("ffv1", 2)])
@pytest.mark.parametrize("tags", [[1, 1, 1], [9, 9, 18]], ids=["BT.709", "HLG"])
def test_a_clip_keeps_its_colours(codec, full, tags, turn, tmp_path, limits):
    names = "colorspace", "color_primaries", "color_trc", "color_range"
    tagged = dict(zip(names, [*tags, full], strict=True))
    path = write_plain(tmp_path / "a.mkv", codec, TWO_SECONDS, tags=tagged, turn=turn)
    found, red = colour_of(cut_clip(path, 0, 1, limits))
    assert found == tags and red == pytest.approx(colour_of(Path(path).read_bytes())[1], abs=4)


def test_untagged_hd_keeps_its_colours_when_it_is_made_smaller(tmp_path, limits):
    path = write_plain(tmp_path / "a.mkv", "ffv1", TWO_SECONDS[:2], size=(1920, 800))
    assert colour_of(cut_clip(path, 0, 1, limits))[1] == pytest.approx([255, 0, 0], abs=4)


def heard(path, limits):
    """The pitches in the left and the right channel of a clip, and its loudest sample."""
    with av.open(io.BytesIO(cut_clip(path, 0, 1, limits))) as clip:
        sound = np.concatenate([frame.to_ndarray() for frame in clip.decode(audio=0)], axis=1)
    levels = np.abs(np.fft.rfft(sound[:, 24000:28800])) / 2400
    return [(np.flatnonzero(side > 0.25) * 10).tolist() for side in levels], np.abs(sound).max()


def test_surround_sound_is_mixed_down_without_overload(tmp_path, limits):
    path = write_plain(tmp_path / "a.mov", "mpeg4", TWO_SECONDS, tracks=[("5.1", [300] * 6)])
    pitches, peak = heard(path, limits)
    assert pitches == [[300], [300]] and 0.5 < peak <= 1


@pytest.mark.parametrize(
    ("name", "tracks", "expected"),
    [
        ("a.mxf", [300, 500], [[300], [500]]),
        ("a.mxf", [0, 0, 300, 500], [[300], [500]]),
        ("a.mxf", [300, 500, 700, 0], [[300, 700], [500]]),
        ("a.mxf", [300, 0], [[300], [300]]),
        ("a.mov", [300, 500], [[300], [500]]),
        ("a.mkv", [300, 500], [[300], [300]]),  # here they are alternatives, such as languages
    ],
)
def test_mono_tracks_are_the_channels_of_one_sound(name, tracks, expected, tmp_path, limits):
    mono = [("mono", [pitch]) for pitch in tracks]
    path = write_plain(tmp_path / name, "mpeg2video", TWO_SECONDS, tracks=mono)
    pitches, peak = heard(path, limits)
    assert pitches == expected and peak <= 1
