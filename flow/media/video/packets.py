"""A video stream's packets, on the clock that a player shows."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator

import av

from flow.config.limits import LimitSettings
from flow.media.sources import GuardedFile
from flow.media.video.clock import RunningClock, restarts
from flow.media.video.container import (
    BARE_STREAMS,
    check_failure,
    is_unfinished_mxf,
    main_stream,
    open_container,
    stated_end,
)
from flow.media.video.gaps import GapFinder

_CLOCK_MAY_RESTART = ("mpegts", "mpeg")
_CLOCK_SAMPLES = 24
_MOST_ERRORS = 1000  # in a row, before the rest of a file is given up
_MOST_REORDERED = 18  # packets
_END_SLACK = 0.5  # seconds
_LONGEST_TAIL = 2**14  # bytes, beyond a tenth of the file


class Packets:
    """Reads the main stream from its start or from near a time, and notes where data is lost."""

    stream: av.VideoStream

    def __init__(self, file: GuardedFile, limits: LimitSettings) -> None:
        self._file, self._limits = file, limits
        self._open()
        self.format = self._container.format.name.partition(",")[0]
        self.interval = float(1 / (self.stream.guessed_rate or self.stream.average_rate or 25))
        """Seconds that a frame usually lasts."""
        self.is_bare = self.format in BARE_STREAMS
        self._tick = float(self.stream.time_base or self.interval)
        self._origin = 0.0 if self.is_bare else (self._container.start_time or 0) / av.time_base
        self.losses: list[float] = []
        """Times at which the last reading met damage."""
        self.on_other: Callable[[av.Packet, float | None], None] | None = None
        """Is given each packet of another stream that is passed, and its time."""
        self._recent: deque[tuple[float, float]] = deque(maxlen=_MOST_REORDERED)
        self._others_end = 0.0
        self._reached = 0
        is_joined = self.format in _CLOCK_MAY_RESTART and restarts(self._sample_clock())
        is_unindexed = self.format == "mxf" and is_unfinished_mxf(file)
        self._own_clock = not (self.is_bare or is_joined)
        self.seekable = self._own_clock and not is_unindexed
        """False if a time can be reached only by reading all that comes before it."""

    @property
    def end(self) -> float:
        """When the frames read so far end. A damaged timestamp is soon forgotten."""
        time, length = max(self._recent, default=(0.0, 0.0))
        return time + length

    def seconds(self, timestamp: int) -> float:
        """A timestamp as a player's time."""
        return round(timestamp * self._tick - self._origin, 6)

    def time_of(self, packet: av.Packet) -> float | None:
        """When a packet's frame is shown, as nearly as the container says."""
        timestamp = packet.dts if packet.pts is None else packet.pts
        return None if timestamp is None else self.seconds(timestamp)

    def length_of(self, packet: av.Packet) -> float:
        """Seconds for which a packet's frame is shown; 0 if the container does not say."""
        return (packet.duration or 0) * self._tick

    def stated_duration(self) -> float | None:
        """The stream's end according to the header, if that can be believed."""
        if not self._own_clock:
            return None
        end = stated_end(self.stream)
        if end is None and self._container.duration:
            end = self._container.duration / av.time_base  # these formats count from zero
        return round(end - self._origin, 6) if end is not None and end > self._origin else None

    def missing_end(self) -> float | None:
        """After reading to the end: the stated duration, if the file falls short of it."""
        stated = self.stated_duration()
        if stated is None:
            return None
        entries = self.stream.index_entries
        if self.format == "mov" and len(entries):  # its index lists every frame
            return stated if entries[-1].pos + entries[-1].size > self._file.size else None
        # Without a duration of its own, the picture may simply end before the sound.
        reached = self.end if stated_end(self.stream) else max(self.end, self._others_end)
        return stated if reached + max(_END_SLACK, 2 * self.interval) < stated else None

    def unread_share(self) -> float:
        """After reading to the end: how much of a broadcast follows the stream, if that is much.

        A recording that was joined on may carry its picture in a stream of another number.
        """
        tail = self._file.size - self._reached
        is_long = self._reached and tail > self._file.size / 10 + _LONGEST_TAIL
        return tail / self._file.size if self.format == "mpegts" and is_long else 0.0

    def read(self, near: float | None = None) -> Iterator[av.Packet]:
        """Packets from the start, or from a key frame near a time: maybe after it, maybe none."""
        self.losses, self._others_end = [], 0.0
        self._recent.clear()
        if near is None or not self.seekable:
            self._rewind()
        elif not self._seek(near):
            return
        self._fresh = False
        started = near is None
        for packet in self._demux():
            time = self.time_of(packet)
            if not started and near is not None and packet.is_keyframe and time is not None:
                started = self.seekable or time >= near
            if started:
                if time is not None and not packet.is_discard:
                    self._recent.append((time, self.length_of(packet) or self.interval))
                yield packet

    def read_before(self, time: float) -> Iterator[av.Packet]:
        """Packets from no later than a time."""
        return (self.seekable and next(self.seeks_before(time), None)) or self.read()

    def seeks_before(self, time: float) -> Iterator[Iterator[av.Packet]]:
        """Packets from no later than a time, and then from ever earlier. A seek may land late."""
        back = 0.0
        while time - back > 0:
            packets = self.read(time - back)
            first = next(packets, None)
            if first is not None and (self.time_of(first) or 0) <= time:
                yield itertools.chain([first], packets)
            back = max(2 * back, 1.0)

    def close(self) -> None:
        self._container.close()

    def _open(self) -> None:
        self._container = open_container(self._file, self._limits)
        self._fresh = True
        try:
            self.stream = main_stream(self._container, self._file.url)
        except BaseException:
            self.close()
            raise

    def _rewind(self) -> None:
        if not self._fresh:  # seeking to zero can land after the first frames
            self.close()
            self._open()

    def _seek(self, time: float) -> bool:
        self._fresh = False
        try:
            self._container.seek(round((time + self._origin) / self._tick), stream=self.stream)
        except (av.FFmpegError, OverflowError) as error:
            check_failure(self._file, error)
            return False
        return True

    def _demux(self) -> Iterator[av.Packet]:
        """The stream's packets from the present position, carrying on past damage."""
        gaps = GapFinder(self.format)
        clock = RunningClock(self._tick, self.interval, self.is_bare)
        for packet in self._all_packets():
            gaps.see(packet)
            if packet.stream_index == self.stream.index:
                self._reached = max(self._reached, (packet.pos or 0) + packet.size)
                if not self._own_clock:
                    clock.restamp(packet)
                if gaps.lost_before(packet):
                    self.losses.append(self.end)
                yield packet
                continue
            time = None
            if packet.pts is not None and packet.time_base:
                time = float(packet.pts * packet.time_base) - self._origin
                end = time + float((packet.duration or 0) * packet.time_base)
                self._others_end = max(self._others_end, end)
            if self.on_other:
                self.on_other(packet, None if time is None else time + clock.shift * self._tick)

    def _all_packets(self) -> Iterator[av.Packet]:
        errors = 0
        while errors < _MOST_ERRORS:
            try:
                for packet in self._container.demux():
                    self._file.check()  # a failed read cuts a packet short
                    if packet.size:
                        errors = 0
                        yield packet
                break
            except IndexError:  # PyAV, at the end of a file in which a stream appeared midway
                break
            except av.FFmpegError as error:
                check_failure(self._file, error)
                if not errors:
                    self.losses.append(self.end)
                errors += 1
        self._file.check()

    def _sample_clock(self) -> Iterator[float]:
        """The file's own clock, in seconds, at evenly spaced bytes."""
        self._fresh = False
        for number in range(_CLOCK_SAMPLES):
            position = self._file.size * number // _CLOCK_SAMPLES
            try:
                self._container.seek(position, unsupported_byte_offset=True)
            except av.FFmpegError as error:
                check_failure(self._file, error)
                continue
            own = (p for p in self._all_packets() if p.stream_index == self.stream.index)
            stamps = sorted(p.dts for p in itertools.islice(own, 3) if p.dts is not None)
            if stamps:
                yield stamps[len(stamps) // 2] * self._tick  # one may be damaged
