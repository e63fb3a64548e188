"""What a store knows about a source, apart from its lines."""

from dataclasses import dataclass
from typing import Literal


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
