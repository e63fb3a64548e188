"""Cut a clip. Its time zero is the stretch's start, to the frame."""

import heapq
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer
from numpy.typing import NDArray

from flow.config.limits import LimitSettings
from flow.errors import SourceError, UsageError
from flow.media.clips.colours import Colours
from flow.media.clips.picture import Unfit, copied, encoded
from flow.media.clips.sound import RATE, encode_sound, read_sound
from flow.media.pictures import open_picture
from flow.media.sources import GuardedFile, cause
from flow.media.video.file import Video
from flow.media.video.packets import Packets

_BROWSERS_FORMATS = ("mov", "matroska", "ogg")
_BROWSERS_SOUNDS = ("aac", "mp3", "mp3float", "opus", "vorbis", "flac", "libopus", "libvorbis")


def check_stretch(start: float, end: float, limits: LimitSettings) -> None:
    """Refuse a stretch that is empty or too long."""
    if not 0 <= start < end:
        raise UsageError("a clip's end must come after its start")
    if end - start > limits.max_clip_seconds + 1e-6:
        most = f"{limits.max_clip_seconds:g} s"
        raise UsageError(f"a clip lasts at most {most} (limits.max_clip_seconds)")


def cut_clip(url: str, start: float, end: float, limits: LimitSettings) -> bytes:
    """H.264 and AAC in MP4. The picture is copied if it is fit, and encoded again otherwise."""
    check_stretch(start, end, limits)
    with Video(url, limits) as video:
        frames = video.frames(start, end, showing=True)
        if (first := next(frames, None)) is None:
            raise SourceError(f"{url}: has no picture from {start:g} s on")
        sound, colours = None, Colours()
        with closing(GuardedFile(url)) as file:
            if open_picture(file, limits) is None:  # or else it is an animation
                with closing(Packets(file, limits)) as packets:
                    stated, colours = packets.stated_duration() or 0, Colours.of(packets.stream)
                    sound = read_sound(packets, start, stated if start < stated < end else end)
                    with suppress(Unfit, av.FFmpegError, ValueError):
                        if first.is_as_stored:
                            return _mux(partial(copied, packets, start=start, end=end), sound)
        stop = lambda: min(video.end_time or end, end)  # noqa: E731
        try:
            return _mux(lambda out: encoded(frames, first, out, start, stop, colours), sound)
        except (av.FFmpegError, ValueError) as error:
            raise SourceError(f"{url}: cannot make a clip: {cause(error)}") from error


def plays_whole(url: str, limits: LimitSettings) -> bool:
    """Whether a browser can play the file as it is, with its sound."""
    with closing(GuardedFile(url)) as file:
        if open_picture(file, limits) is not None:
            return False
        with closing(Packets(file, limits)) as packets:
            track = packets.stream.container.streams.best("audio")
            sound = track and track.codec_context and track.codec_context.name
            return packets.format in _BROWSERS_FORMATS and (not track or sound in _BROWSERS_SOUNDS)


def _mux(
    picture: Callable[[OutputContainer], Iterator[av.Packet]], sound: NDArray[np.float32] | None
) -> bytes:
    with tempfile.TemporaryDirectory() as folder:  # moving the index to the front needs a path
        path = Path(folder, "clip.mp4")
        with av.open(str(path), "w", options={"movflags": "+faststart"}) as out:
            tracks = [picture(out)]
            if sound is not None:
                stream = out.add_stream("aac", RATE, {"aac_coder": "fast"}, layout="stereo")
                tracks.append(encode_sound(sound, stream))
            for packet in heapq.merge(*tracks, key=lambda p: (p.dts or 0) * (p.time_base or 0)):
                out.mux(packet)
        return path.read_bytes()
