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
_LOUDEST = 0.9  # of full scale, which leaves room for the encoder's overshoot
_SILENT = 0.001
_MASTERS = ("mxf", "mov")  # formats that keep each channel as an uncompressed track of its own


def read_sound(packets: Packets, start: float, end: float) -> NDArray[np.float32] | None:
    """(2, samples) of the main sound, silent where that is damaged; None if there is none."""
    if not (tracks := _main_tracks(packets)):
        return None
    samples = np.zeros((2, max(round((end - start) * RATE), 1)), np.float32)
    mixers = {
        track: _Mixer(samples[number % 2, None] if tracks[1:] else samples, start)
        for number, track in enumerate(tracks)
    }

    def take(packet: av.Packet, time: float | None) -> None:
        if mixer := mixers.get(packet.stream_index):
            mixer.take(packet, time)

    packets.on_other = take
    for packet in packets.read_before(start - _APART):
        if (packets.time_of(packet) or 0) > end + _APART:
            break
    packets.on_other = None
    peaks = np.abs(np.nan_to_num(samples, copy=False)).max(axis=1)
    if tracks[1:] and peaks.min() < _SILENT:  # one microphone, beside tracks that are not used
        samples[:] = samples[peaks.argmax()]
    samples *= _LOUDEST / max(peaks.max(), _LOUDEST)  # channels that are mixed add up
    return samples


def _main_tracks(packets: Packets) -> list[int]:
    """The number of the main track; or of a master's mono tracks, left and right in turn."""
    streams = packets.stream.container.streams
    if (best := streams.best("audio")) is None or best.codec_context is None:
        return []
    mono = [
        track.index
        for track in streams.audio
        if (codec := track.codec_context) and codec.name.startswith("pcm") and codec.channels == 1
    ]
    return mono if packets.format in _MASTERS and best.index in mono else [best.index]


def encode_sound(samples: NDArray[np.float32], stream: av.AudioStream) -> Iterator[av.Packet]:
    """The packets of a track that starts at zero."""
    for first in range(0, samples.shape[1], RATE):
        second = np.ascontiguousarray(samples[:, first : first + RATE])
        frame = av.AudioFrame.from_ndarray(second, "fltp", "stereo")
        frame.sample_rate, frame.time_base, frame.pts = RATE, Fraction(1, RATE), first
        yield from stream.encode(frame)
    yield from stream.encode(None)


class _Mixer:
    """Lays one track into both channels, or adds it to one that other tracks share."""

    def __init__(self, samples: NDArray[np.float32], start: float) -> None:
        self._samples, self._start, self._is_shared = samples, start, len(samples) == 1
        self._form: object = None
        self._place: int | None = None

    def take(self, packet: av.Packet, time: float | None) -> None:
        place = self._place if time is None else round((time - self._start) * RATE)
        if place is None or not -RATE < place < self._samples.shape[1]:
            self._place = place
            return
        if self._place is None or abs(place - self._place) > _DRIFT:
            self._place = place
        with suppress(av.FFmpegError):
            for frame in packet.decode():
                assert isinstance(frame, av.AudioFrame)
                self._place += self._lay(self._resampled(frame), self._place)

    def _resampled(self, frame: av.AudioFrame) -> NDArray[np.float32]:
        form = frame.format.name, frame.layout.name, frame.sample_rate
        if form != self._form:  # a broadcast changes between stereo and surround
            layout = "mono" if self._is_shared else "stereo"
            self._form, self._resampler = form, av.AudioResampler("fltp", layout, RATE)
        frame.pts = None
        pieces = [piece.to_ndarray() for piece in self._resampler.resample(frame)]
        return np.concatenate([self._samples[:, :0], *pieces], axis=1, dtype=np.float32)

    def _lay(self, piece: NDArray[np.float32], place: int) -> int:
        first, stop = max(place, 0), min(place + piece.shape[1], self._samples.shape[1])
        if first < stop:
            under = self._samples[:, first:stop] if self._is_shared else 0
            self._samples[:, first:stop] = under + piece[:, first - place : stop - place]
        return piece.shape[1]
