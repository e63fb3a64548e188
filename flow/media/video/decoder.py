"""Decode a video with FFmpeg, from any time, carrying on past damage."""

import itertools
import math
import struct
from collections.abc import Iterator
from fractions import Fraction

import av

from flow.config.limits import LimitSettings
from flow.media.orientation import Orientation
from flow.media.pictures import check_size
from flow.media.sources import GuardedFile
from flow.media.video.container import check_failure, decoder_options, stated_date, stated_timecode
from flow.media.video.frame import Frame
from flow.media.video.packets import Packets
from flow.media.video.skipping import Skipper, is_sampled
from flow.times.dates import Dated

_SKIPS_BY_PACKET = ("h264", "hevc", "mpeg1video", "mpeg2video")
_DECODING_ORDER_ONLY = ("avi", "asf")  # containers that do not say when a frame is shown
_PROGRESSIVE = (0, 1)  # FFmpeg's field orders: unknown, progressive
_MOST_PIXEL_ASPECT = 8
_MOST_OVERRUN = 60  # seconds by which a frame may leap past the stated end and be believed


class Decoder:
    """The frames of a container's main stream."""

    def __init__(self, file: GuardedFile, limits: LimitSettings) -> None:
        self._file, self._url, self._limits = file, file.url, limits
        self._packets = packets = Packets(file, limits)
        codec = packets.stream.codec_context
        check_size(file.url, (codec.width, codec.height), limits, "max_frame_pixels")
        self.seekable = packets.seekable and not file.is_download
        self._by_dts = packets.is_bare or packets.format in _DECODING_ORDER_ONLY
        self._delay = codec.reorder_depth * packets.interval if self._by_dts else 0.0
        # Interlaced H.264 may have a packet for each field, and needs both or neither.
        whole_frames = codec.name != "h264" or codec.field_order in _PROGRESSIVE
        self._skips = codec.name in _SKIPS_BY_PACKET and whole_frames and not self._by_dts
        self._aspects = (codec.sample_aspect_ratio, packets.stream.sample_aspect_ratio)
        self._rotation: int | None = None
        self._orientation = Orientation()

    @property
    def losses(self) -> list[float]:
        """Times at which the last reading met damage."""
        return self._packets.losses

    @property
    def end(self) -> float:
        """After reading to the end: when the last frame ends."""
        return self._packets.end

    def missing_end(self) -> float | None:
        """After reading to the end: the stated duration, if the file falls short of it."""
        return self._packets.missing_end()

    def unread_share(self) -> float:
        """After reading to the end: how much of the file follows the picture, if that is much."""
        return self._packets.unread_share()

    def duration(self) -> float:
        """Seconds, from the header if it says, and else from the packets without decoding them."""
        stated = self._packets.stated_duration()
        if stated is not None:
            return stated
        for _ in self._packets.read():
            pass
        return self.end

    def date(self) -> Dated | None:
        """When the container says that it was recorded."""
        return stated_date(self._packets.stream)

    def timecode(self) -> tuple[Fraction, str | None]:
        """The usual frames a second, and the first frame's timecode if the container has one."""
        rate = Fraction(1 / self._packets.interval).limit_denominator(1001)
        return rate, stated_timecode(self._packets.stream)

    def frames(self, start: float, min_rate: float | None) -> Iterator[Frame]:
        """Frames to the end, from the one that shows at `start` or an earlier one."""
        for packets in self._packets.seeks_before(start):
            # A seek can land on a damaged key frame, or on one that only begins a refresh.
            frames = self._decode(packets, start, min_rate)
            if (first := next(frames, None)) is not None and first.time <= start:
                return itertools.chain([first], frames)
        return self._decode(self._packets.read(), start, min_rate)

    def close(self) -> None:
        self._packets.close()

    def _decode(
        self, packets: Iterator[av.Packet], start: float, min_rate: float | None
    ) -> Iterator[Frame]:
        time, latest = None, (self._packets.stated_duration() or math.inf) + _MOST_OVERRUN
        for picture in self._pictures(packets, start, min_rate):
            check_size(self._url, (picture.width, picture.height), self._limits, "max_frame_pixels")
            timestamp = picture.dts if self._by_dts or picture.pts is None else picture.pts
            last = time
            if timestamp is not None:
                time = round(self._packets.seconds(timestamp) - self._delay, 6)
            else:  # the frames that the decoder gives up at the end
                time = 0.0 if last is None else round(last + self._packets.interval, 6)
            if last is not None and time > max(latest, last + _MOST_OVERRUN):
                time = last  # one damaged number can move a whole cluster of Matroska
                self.losses.append(time)
                continue
            if picture.is_corrupt:
                self.losses.append(time)
            yield Frame(max(time, 0.0), picture, self._turn(picture), self._pixel_aspect())

    def _pictures(
        self, packets: Iterator[av.Packet], start: float, min_rate: float | None
    ) -> Iterator[av.VideoFrame]:
        skipper, source = Skipper(min_rate, start), self._packets
        codec, seen_key = None, False
        for packet in packets:
            if codec is None:  # only now: reading from the start may reopen the container
                codec = self._codec(hurried=bool(min_rate))
                stands_alone = codec.codec.intra_only
            time = source.time_of(packet)
            if time is not None and self._skips:
                skip = packet.pts is not None and skipper.may_skip(time)
                codec.skip_frame = "NONREF" if skip else "DEFAULT"
            elif time and stands_alone and not is_sampled(time, source.length_of(packet), min_rate):
                continue
            # A broadcast is recorded from the middle of a group of frames. That is no damage.
            seen_key = seen_key or packet.is_keyframe
            try:
                pictures, damaged = codec.decode(packet), packet.is_corrupt
            except av.FFmpegError as error:
                self._check_failure(error)
                pictures, damaged = [], True
            if damaged and seen_key:
                self.losses.append(source.end if time is None else time)
            yield from pictures
        try:
            yield from codec.decode(None) if codec else ()
        except av.FFmpegError as error:
            self._check_failure(error)
            self.losses.append(source.end)

    def _check_failure(self, error: av.FFmpegError) -> None:
        """Raise if a packet failed to decode for some other reason than damage."""
        codec = self._packets.stream.codec_context
        check_size(self._url, (codec.width, codec.height), self._limits, "max_frame_pixels")
        check_failure(self._file, error, codec.width * codec.height)

    def _codec(self, hurried: bool) -> av.VideoCodecContext:
        codec = self._packets.stream.codec_context
        if not codec.is_open:
            codec.thread_count = 1  # each core has a worker of its own
            # B-frames that are not deblocked differ by a fraction of a grey level on average.
            shortcuts = {"skip_loop_filter": "bidir"} if hurried else {}
            codec.options = decoder_options(self._limits) | shortcuts
        return codec

    def _turn(self, picture: av.VideoFrame) -> Orientation:
        if picture.rotation != self._rotation:  # side data is too slow to read for every frame
            self._rotation = picture.rotation
            matrix = picture.side_data.get("DISPLAYMATRIX")
            numbers = struct.unpack("9i", bytes(matrix)) if matrix else (1, 0, 0, 0, 1)
            self._orientation = Orientation.from_matrix(numbers)
        return self._orientation

    def _pixel_aspect(self) -> float:
        """The container's word counts, until the codec's changes, as broadcasts do."""
        first, stated = self._aspects
        now = self._packets.stream.codec_context.sample_aspect_ratio
        aspect = float((stated if now == first or not now else now) or 1)
        return aspect if abs(math.log(abs(aspect))) <= math.log(_MOST_PIXEL_ASPECT) else 1.0
