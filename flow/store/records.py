"""What a store knows about a source, apart from its lines."""

import re
from dataclasses import dataclass
from typing import Literal

from flow.dates import Dated, Origin, unstated
from flow.passwords import take_password
from flow.urls import is_remote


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

    def __post_init__(self) -> None:
        if "@" in self.url:  # formats 1 and 2 stored a URL's password
            object.__setattr__(self, "url", take_password(self.url, is_stored=True))

    @property
    def dated(self) -> Dated:
        """The stored date, or else what the name and the fingerprint tell."""
        if self.date_from:
            return Dated(self.date, self.date_from)
        stamp = self.fingerprint.partition("-")[2]  # nanoseconds; remotely, seconds or a checksum
        if is_remote(self.url):
            return unstated(self.url, float(stamp) if re.fullmatch(r"\d+\.\d+", stamp) else 0)
        return unstated(self.url, int(stamp) / 1e9 if stamp.isdecimal() else 0)
