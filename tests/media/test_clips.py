"""A clip starts at its moment, with the sound of that moment, whatever the file."""

import io
from fractions import Fraction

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
