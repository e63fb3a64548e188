"""Open a video's container, in a way that lets it open nothing else."""

import av
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.media.memory import check_memory
from flow.media.names import extension
from flow.media.sources import GuardedFile, NotMedia, cause
from flow.times.dates import Dated, stated

BARE_STREAMS = ("h264", "hevc", "vvc", "mpegvideo", "m4v", "mjpeg", "obu")
"""Formats that are a codec's output and no more. They have no timestamps."""

# Only formats that hold their own pictures. Playlists, concat lists and the like are left out,
# and so is every protocol, for the formats (such as MOV) that can also refer to other files.
_CONTAINERS = ("mov", "matroska", "avi", "mpegts", "mpeg", "mxf", "flv", "live_flv", "asf", "ogg")
_RARER = ("dv", "rm", "nut", "ivf", "yuv4mpegpipe", "wtv", "dhav", "gxf", "mpjpeg")
_OPTIONS = {
    "format_whitelist": ",".join(_CONTAINERS + _RARER + BARE_STREAMS),
    "protocol_whitelist": "none",
    # Read AVI by its index. Its times are otherwise frame counts, which damage throws off.
    "fflags": "+sortdts",
}
# Apple's has the time zone, and outlasts editing. The last is all that MXF has.
_DATES = (
    "com.apple.quicktime.creationdate",
    "date_recorded",
    "creation_time",
    "date",
    "modification_date",
)
_PLAYLISTS = (b"#EXTM3U", b"ffconcat", b"[playlist]", b"file ")
_LARGEST_ALLOCATION = 2**27  # FFmpeg's 2 GB, in the pixels that `check_memory` counts
_PICTURES_ONLY = Disposition.attached_pic | Disposition.timed_thumbnails


def open_container(file: GuardedFile, limits: LimitSettings) -> InputContainer:
    """Read a container's header, from the start of the file."""
    head = file.head(16)
    is_jpegs = head.startswith(b"\xff\xd8") and extension(file.url) in ("mjpg", "mjpeg")
    try:
        container = av.open(
            file,
            "r",
            format="mjpeg" if is_jpegs else None,
            container_options=_OPTIONS,
            options=decoder_options(limits),  # FFmpeg decodes a little to fill in the header
            metadata_errors="replace",
        )
    except (av.FFmpegError, ValueError) as error:
        check_failure(file, error)
        raise SourceError(f"{file.url}: {_why_not(head, error)}") from error
    file.check()
    return container


def check_failure(file: GuardedFile, error: Exception, pixels: int = 0) -> None:
    """Raise if FFmpeg's failure, on frames of so many pixels, was not the file's fault."""
    file.check()
    # It also answers "out of memory" to a damaged size, which is past the most that it allocates.
    check_memory(file.url, _LARGEST_ALLOCATION if isinstance(error, MemoryError) else pixels)


def decoder_options(limits: LimitSettings) -> dict[str, str]:
    """One thread, and no allocation for a frame far past the limit."""
    # Decoders count their padding too. The exact limit is checked on the frames.
    most = min(limits.max_frame_pixels * 5 // 4 + 2**16, 2**31 - 1)
    return {"threads": "1", "max_pixels": str(most)}


def main_stream(container: InputContainer, url: str) -> VideoStream:
    """The stream that a player would show: not cover art, a preview or a single picture."""
    streams = [each for each in container.streams.video if not each.disposition & _PICTURES_ONLY]
    if not streams:
        if container.streams.audio:
            raise NotMedia(f"{url}: has sound but no picture")
        raise SourceError(f"{url}: has no video stream")
    streams = [each for each in streams if each.codec_context is not None]
    if not streams:
        raise SourceError(f"{url}: there is no decoder for its video codec")
    return max(streams, key=_merit)


def stated_end(stream: VideoStream) -> float | None:
    """Seconds on the file's own clock at which the header says that a stream ends."""
    if stream.time_base and stream.container.format.name == "avi" and stream.frames:
        return float(stream.frames * stream.time_base)  # FFmpeg shortens a cut file's duration
    if stream.time_base and stream.duration:
        return float(((stream.start_time or 0) + stream.duration) * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))  # Matroska
    except (KeyError, ValueError):
        return None
    return hours * 3600 + minutes * 60 + seconds


def stated_date(stream: VideoStream) -> Dated | None:
    """When the header says that a stream was recorded."""
    tags = {k.lower(): v for k, v in {**stream.metadata, **stream.container.metadata}.items()}
    return next(filter(None, (stated(tags.get(name), "container") for name in _DATES)), None)


def stated_timecode(stream: VideoStream) -> str | None:
    """The timecode of a stream's first frame. QuickTime keeps it in a track of its own."""
    tracks = (track.metadata for track in stream.container.streams.data)
    headers = (stream.metadata, stream.container.metadata, *tracks)
    tags = (tag for header in headers for tag in header.items())
    return next((value for name, value in tags if name.lower() == "timecode"), None)


def is_unfinished_mxf(file: GuardedFile) -> bool:
    """Whether an MXF file lacks its footer. FFmpeg then guesses where a seek has landed."""
    position, head = file.tell(), file.head(64)
    file.seek(position)
    pack = 17 + (head[16] & 0x7F if head[16] & 0x80 else 0)  # after the key and its length
    return not 0 < int.from_bytes(head[pack + 24 : pack + 32]) < file.size


def _merit(stream: VideoStream) -> tuple[bool, bool, bool, int]:
    codec, end = stream.codec_context, stated_end(stream)
    is_picture = stream.frames == 1 or (codec.name in ("mjpeg", "png") and (end or 0) <= 1)
    is_default = bool(stream.disposition & Disposition.default)
    return not is_picture, codec.width > 0, is_default, codec.width * codec.height


def _why_not(head: bytes, error: Exception) -> str:
    if not head:
        return "the file is empty"
    if head.removeprefix(b"\xef\xbb\xbf").startswith(_PLAYLISTS):
        return "is a playlist, and playlists are not followed"
    if head[4:8] == b"ftyp":
        return "its index is missing or damaged, as when a recording or a copy is cut short"
    if isinstance(error, ValueError | EOFError):
        return "not a picture or video in a known format, or its header is damaged"
    return f"cannot open the video: {cause(error)}"
