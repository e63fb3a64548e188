"""The sound of a stretch of video, as stereo samples on the clock that its hits are on."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av
import numpy as np
from numpy.typing import NDArray

from flow.media.video.packets import Packets

RATE = 48_000
_APART = 2.0  # seconds by which a file may keep the sound away from its picture
_DRIFT = RATE // 20  # samples; timestamps are rounded, so sound that is this close follows on


def read_sound(packets: Packets, start: float, end: float) -> NDArray[np.float32] | None:
    """(2, samples) of the main track, silent where that is damaged; None if there is none."""
    track = packets.stream.container.streams.best("audio")
    if track is None or track.codec_context is None:
        return None
    mixer = _Mixer(track.index, start, end)
    packets.on_other = mixer.take
    for packet in packets.read_before(start - _APART):
        if (packets.time_of(packet) or 0) > end + _APART:
            break
    packets.on_other = None
    return mixer.samples


def encode_sound(samples: NDArray[np.float32], stream: av.AudioStream) -> Iterator[av.Packet]:
    """The packets of a track that starts at zero."""
    for first in range(0, samples.shape[1], RATE):
        second = np.ascontiguousarray(samples[:, first : first + RATE])
        frame = av.AudioFrame.from_ndarray(second, "fltp", "stereo")
        frame.sample_rate, frame.time_base, frame.pts = RATE, Fraction(1, RATE), first
        yield from stream.encode(frame)
    yield from stream.encode(None)


class _Mixer:
    def __init__(self, track: int, start: float, end: float) -> None:
        self._track, self._start = track, start
        self.samples = np.zeros((2, max(round((end - start) * RATE), 1)), np.float32)
        self._form: object = None
        self._place: int | None = None

    def take(self, packet: av.Packet, time: float | None) -> None:
        if packet.stream_index != self._track:
            return
        place = self._place if time is None else round((time - self._start) * RATE)
        if place is None or not -RATE < place < self.samples.shape[1]:
            self._place = place
            return
        if self._place is None or abs(place - self._place) > _DRIFT:
            self._place = place
        with suppress(av.FFmpegError):
            for frame in packet.decode():
                assert isinstance(frame, av.AudioFrame)
                self._place += self._lay(self._stereo(frame), self._place)

    def _stereo(self, frame: av.AudioFrame) -> NDArray[np.float32]:
        form = frame.format.name, frame.layout.name, frame.sample_rate
        if form != self._form:  # a broadcast changes between stereo and surround
            self._form, self._resampler = form, av.AudioResampler("fltp", "stereo", RATE)
        frame.pts = None
        pieces = [piece.to_ndarray() for piece in self._resampler.resample(frame)]
        return np.concatenate([np.empty((2, 0)), *pieces], axis=1, dtype=np.float32)

    def _lay(self, piece: NDArray[np.float32], place: int) -> int:
        first, stop = max(place, 0), min(place + piece.shape[1], self.samples.shape[1])
        if first < stop:
            self.samples[:, first:stop] = piece[:, first - place : stop - place]
        return piece.shape[1]
