"""The picture of a stretch of video as H.264 packets: the file's own if they will do, or new."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import chain

import av
from av.container import OutputContainer

from flow.media.clips.colours import Colours
from flow.media.video.frame import Frame
from flow.media.video.packets import Packets

_TICK = Fraction(1, 90_000)
_TIMED_FORMATS = ("mov", "matroska", "mpegts", "flv")  # they say when each frame is shown
_PROGRESSIVE = (0, 1)  # FFmpeg's field orders: unknown, progressive
_LONGEST_LEAD = 12  # seconds from the key frame to the start, which a player decodes unseen
_LATE = 0.02  # seconds by which it may follow the start instead
_SLACK = 0.5  # seconds by which copied frames may miss either end of the stretch
_MOST_BITS = 20_000_000  # a second; a master's own packets would make a huge clip
_LONG_SIDE, _SHORT_SIDE = 1280, 720
_ENCODING = {"preset": "superfast", "crf": "23", "maxrate": "4M", "bufsize": "8M", "bf": "0"}
_IDR = 5
_UNIT = re.compile(rb"\0\0\x01(.)", re.DOTALL)


class Unfit(Exception):
    """The file's own packets cannot be used."""


def copied(packets: Packets, out: OutputContainer, start: float, end: float) -> Iterator[av.Packet]:
    """Yield the file's own packets from the key frame before `start`, or raise Unfit.

    An edit list hides the frames before `start` from the viewer.
    """
    codec = packets.stream.codec_context
    is_plain = codec.name == "h264" and codec.pix_fmt in ("yuv420p", "yuvj420p")
    is_timed = packets.seekable and packets.format in _TIMED_FORMATS
    if not (is_plain and is_timed and codec.field_order in _PROGRESSIVE):
        raise Unfit
    kept: list[av.Packet] = []
    size, is_last = 0, True
    for packet in packets.read_before(start):
        if packet.pts is None or packet.is_corrupt:
            raise Unfit
        time = packets.seconds(packet.pts)
        if packet.is_keyframe and time <= start:
            kept, size = [], 0
        if packets.seconds(packet.pts if packet.dts is None else packet.dts) >= end:
            is_last = False
            break
        kept.append(packet)
        if 8 * (size := size + packet.size) > _MOST_BITS * (end - start + 2):
            raise Unfit
    lead = start - (packets.time_of(kept[0]) or 0) if kept else math.inf
    if not -_LATE < lead < _LONGEST_LEAD or not _is_idr(
        kept[0], packets.stream.codec_context.extradata
    ):
        raise Unfit
    # A frame that stands for long cannot be cut short, and a player drops one that began earlier.
    spans = [(packets.time_of(packet) or 0, packets.length_of(packet)) for packet in kept]
    opens = min((time for time, _ in spans if time >= start - _LATE), default=math.inf)
    beyond = sum(max(spans)) - end
    if opens - start > _SLACK or beyond > _SLACK or (beyond < -_SLACK and not is_last):
        raise Unfit
    stream = out.add_stream_from_template(packets.stream)
    shift = round((start - packets.seconds(0)) / float(packets.stream.time_base or 1))
    # Matroska has no decoding times. The showing times in order will do, if early enough.
    shown = sorted(packet.pts or 0 for packet in kept)
    delay = max(sooner - (packet.pts or 0) for sooner, packet in zip(shown, kept, strict=True))
    for packet, time in zip(kept, shown, strict=True):
        packet.pts, packet.dts = (packet.pts or 0) - shift, time - delay - shift
        packet.stream = stream
    return iter(kept)


def encoded(
    frames: Iterator[Frame],
    first: Frame,
    out: OutputContainer,
    start: float,
    end: Callable[[], float],
    colours: Colours,
) -> Iterator[av.Packet]:
    """Encode the stretch again: upright, with square pixels, deinterlaced, and at most 720p.

    `end` gives the time at which the last frame goes, once all have been read.
    """
    sides = first.width, first.height
    scale = min(1, _LONG_SIDE / max(sides), _SHORT_SIDE / min(sides))
    width, height = (max(round(side * scale / 2), 1) * 2 for side in sides)
    stream = out.add_stream("libx264", options=_ENCODING)
    assert isinstance(stream, av.VideoStream)
    stream.width, stream.height, stream.pix_fmt = width, height, "yuv420p"
    stream.time_base = stream.codec_context.time_base = _TICK
    stream.codec_context.thread_count = 1  # the number of clips at once bounds the CPUs
    colours.tag(stream)

    def pictures() -> Iterator[av.VideoFrame]:
        for frame in chain([first], frames):
            picture = frame.for_encoder((width, height))
            picture.pts, picture.time_base = round(max(frame.time - start, 0) / _TICK), _TICK
            yield picture

    def packets() -> Iterator[av.Packet]:
        for picture in _whole(pictures()):
            picture = colours.converted(picture, width, height)
            picture.pict_type = av.video.frame.PictureType.NONE
            yield from stream.encode(picture)
        yield from stream.encode(None)

    return _lasting(packets(), lambda: round((end() - start) / _TICK))


def _lasting(packets: Iterator[av.Packet], end: Callable[[], int]) -> Iterator[av.Packet]:
    """Give each packet a duration that reaches the next one, or for the last, the clip's end."""
    held = next(packets, None)
    while held is not None:
        following = next(packets, None)
        until = end() if following is None else following.pts or 0
        held.duration = max(until - (held.pts or 0), 1)
        yield held
        held = following


def _whole(pictures: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    """Deinterlace the frames that are interlaced.

    The filter holds a frame back and takes one size, so it is replaced when the size changes.
    """
    graph, form = None, None
    for picture in pictures:
        now = picture.interlaced_frame and (picture.width, picture.height, picture.format.name)
        if now != form:
            yield from _filtered(graph, None)
            graph, form = _deinterlacer(picture) if now else None, now
        yield from _filtered(graph, picture) if graph else [picture]
    yield from _filtered(graph, None)


def _deinterlacer(like: av.VideoFrame) -> av.filter.Graph:
    graph = av.filter.Graph()
    source = graph.add_buffer(None, like.width, like.height, like.format, time_base=_TICK)
    graph.link_nodes(source, graph.add("yadif"), graph.add("buffersink")).configure()
    return graph


def _filtered(
    graph: av.filter.Graph | None, picture: av.VideoFrame | None
) -> Iterator[av.VideoFrame]:
    if graph:
        graph.vpush(picture)
        try:
            while True:
                yield graph.vpull()
        except (BlockingIOError, EOFError):
            return


def _is_idr(packet: av.Packet, header: bytes | None) -> bool:
    """Whether a packet holds an IDR frame, at which a browser can start.

    A broadcast's other key frames may only begin a gradual refresh.
    """
    data, place, kinds = bytes(packet), 0, []
    if not (header or b"").startswith(b"\x01"):  # each unit follows a start code
        kinds, place = [found[0] for found in _UNIT.findall(data)], len(data)
    while place + 4 < len(data):  # or else its length
        kinds.append(data[place + 4])
        place += 4 + int.from_bytes(data[place : place + 4])
    return any(kind & 0x1F == _IDR for kind in kinds)
