"""Read any slice of a video or an animation, with no gap and no repeat between slices."""

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing
from fractions import Fraction
from typing import Self

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.lines import Pixels
from flow.media.pictures import open_picture
from flow.media.sources import GuardedFile
from flow.media.video.animation import Animation
from flow.media.video.decoder import Decoder
from flow.media.video.frame import Frame
from flow.times.dates import Dated

_DAMAGE_SPAN = 10  # seconds; damage is reported once for each such stretch


class Video:
    """An open video. It decodes on one thread, and serves one `frames` iterator at a time."""

    def __init__(self, url: str | os.PathLike[str], limits: LimitSettings) -> None:
        self.url = os.fspath(url)
        self.warnings: list[str] = []
        """What was wrong with the slices read so far. Two slices word one fault the same way."""
        self.end_time: float | None = None
        """When the last frame ends, once a slice has reached it."""
        self._decoder: Decoder | Animation
        with ExitStack() as stack:
            file = stack.enter_context(closing(GuardedFile(self.url)))
            image = open_picture(file, limits)
            self._decoder = (
                Decoder(file, limits) if image is None else Animation(file, image, limits)
            )
            stack.callback(self._decoder.close)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the file. Frames that are held stay valid."""
        self._resources.close()

    @property
    def seekable(self) -> bool:
        """False if every slice has to read the file from its start."""
        return self._decoder.seekable

    def duration(self) -> float:
        """Seconds. A header can be wrong, so the last slice should end at infinity."""
        return self._decoder.duration()

    def date(self) -> Dated | None:
        """When its container says that it was recorded."""
        return self._decoder.date() if isinstance(self._decoder, Decoder) else None

    def timecode(self) -> tuple[Fraction, str | None]:
        """The usual frames a second, and the first frame's timecode if the container has one."""
        if isinstance(self._decoder, Decoder):
            return self._decoder.timecode()
        return Fraction(25), None  # an animation's frames each have a length of their own

    def frames(
        self,
        start: float = 0.0,
        end: float = math.inf,
        min_rate: float | None = None,
        *,
        showing: bool = False,
    ) -> Iterator[Frame]:
        """The frames with start <= time < end, in order.

        With `min_rate`, frames that nothing refers to are left out while that many a second
        remain: the same ones, however the video is sliced. B-frames are then not deblocked.

        With `showing`, the frame that is on screen at `start` comes first, with its own time, even
        if that is long before.
        """
        before = None
        try:
            for frame in self._in_order(self._decoder.frames(start, min_rate)):
                if frame.time < start:
                    before = frame if showing else None
                    continue
                if before is not None and frame.time > start:
                    yield before
                before = None
                if frame.time >= end:
                    return
                yield frame
            self._finish()
            if before is not None and start < self._decoder.end:
                yield before
        finally:
            self._report_damage(start, end)

    def _in_order(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        """Drop frames whose timestamps are damaged. One from the far future would end a slice."""
        last, held = -math.inf, None
        for frame in frames:
            if held is not None and frame.time > held.time:
                last = held.time
                yield held
            elif held is not None and (held.time - frame.time > 1 or frame.time < last - 1):
                self._decoder.losses.append(max(last, 0.0))
            if frame.time > last:
                held = frame
        if held is not None:
            yield held

    def _finish(self) -> None:
        self.end_time = round(self._decoder.end, 6)
        stated = self._decoder.missing_end()
        if stated is not None:
            self._warn(f"truncated: ends at {_clock(self.end_time)} of {_clock(stated)}")
        if isinstance(self._decoder, Decoder) and (share := self._decoder.unread_share()):
            self._warn(
                f"the picture ends at {_clock(self.end_time)}, before the last {share:.0%} of the "
                "file; if that is another recording, index it as a file of its own"
            )

    def _report_damage(self, start: float, end: float) -> None:
        for time in sorted(self._decoder.losses):
            if start <= max(time, 0) < end:
                first = max(time, 0) // _DAMAGE_SPAN * _DAMAGE_SPAN
                self._warn(f"damaged between {_clock(first)} and {_clock(first + _DAMAGE_SPAN)}")

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


def frame_at(url: str | os.PathLike[str], seconds: float, limits: LimitSettings) -> Pixels:
    """The picture on screen at a time: the first frame before the start, the last after the end."""
    with Video(url, limits) as video:
        # A time that was stored in single precision may fall just short of its frame.
        frame = next(video.frames(seconds + 1e-4 + seconds * 2e-7, showing=True), None)
        if frame is None and video.end_time:
            frame = next(video.frames(video.end_time - 1e-4, showing=True), None)
        if frame is None:
            raise SourceError(f"{url}: no frame can be decoded at {_clock(seconds)}")
        return frame.pixels()


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
