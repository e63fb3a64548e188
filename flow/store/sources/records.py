"""What a store knows about a source, apart from its lines."""

import re
from dataclasses import dataclass
from typing import Literal

from flow.filesystems.passwords import take_password
from flow.filesystems.urls import is_remote
from flow.times.dates import Dated, Origin, unstated
from flow.times.timecodes import Timecode, timecode_of


@dataclass(frozen=True, slots=True)
class SourceRecord:
    """One image or video file, as it was when it was read."""

    url: str
    """Absolute path or URL. Bytes of a name that are not UTF-8 are surrogate escapes."""
    kind: Literal["still", "video"]
    size: int
    """Bytes."""
    fingerprint: str
    """Changes when the file does."""
    recipe: str
    """Changes when the models or settings that it was read with do."""
    width: int
    """Pixels, as it is displayed."""
    height: int
    duration: float | None = None
    """Seconds; None for a still."""
    pages: int = 1
    warnings: tuple[str, ...] = ()
    date: str | None = None
    """When it was made, in ISO 8601."""
    date_from: Origin | None = None
    """None if a release that kept no dates stored it, and no run has looked since."""
    frame_rate: str | None = None
    """A video's frames a second, such as "30000/1001". It is None until a run has looked, and ""
    if that could not tell."""
    timecode: str | None = None
    """The video's own timecode at second 0, if it has one."""
    content: str = ""
    """The SHA-256 of the file, if the run that read it took one."""

    def __post_init__(self) -> None:
        if "@" in self.url:  # formats 1 and 2 stored a URL's password
            object.__setattr__(self, "url", take_password(self.url, is_stored=True))

    @property
    def is_complete(self) -> bool:
        """False if it lacks something that today's runs take from a file's header."""
        return bool(self.date_from) and (self.kind == "still" or self.frame_rate is not None)

    @property
    def clock(self) -> Timecode | None:
        """How a video counts its frames, if that is known."""
        return timecode_of(self.frame_rate, self.timecode) if self.frame_rate else None

    def timecodes(self, start: float | None, end: float | None) -> tuple[str | None, str | None]:
        """The timecode of the first frame of a stretch, and that of the frame after its last."""
        if start is None or end is None or not (clock := self.clock):
            return None, None
        frames = clock.frames(start, end)
        return clock.label(frames.start), clock.label(frames.stop)

    @property
    def dated(self) -> Dated:
        """The stored date, or else what the name and the fingerprint tell."""
        if self.date_from:
            return Dated(self.date, self.date_from)
        stamp = self.fingerprint.partition("-")[2]  # nanoseconds; remotely, seconds or a checksum
        if is_remote(self.url):
            return unstated(self.url, float(stamp) if re.fullmatch(r"\d+\.\d+", stamp) else 0)
        return unstated(self.url, int(stamp) / 1e9 if stamp.isdecimal() else 0)
