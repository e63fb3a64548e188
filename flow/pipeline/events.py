"""What a run tells its caller while it goes on. Events arrive on the caller's own thread."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Planned:
    """Reading is about to begin. In a large archive, the listing goes on beside it."""

    to_read: int
    unchanged: int


@dataclass(frozen=True)
class Dashboard:
    """The cluster has started, and can be watched as `run.dashboard` asks."""

    url: str


@dataclass(frozen=True)
class Advanced:
    """More has been read."""

    done: float
    """Work done in this run. A picture counts 1, and so does a second of video."""
    total: float
    """Work in this run; an estimate until every video has been probed."""
    files_done: int
    files: int
    pictures: int
    video_seconds: float
    workers: int = 0
    is_listed: bool = True
    """Whether the listing has ended. Until then, `total` and `files` may still grow."""
    listed: int = 0
    """Files that may be media, whether or not they have to be read."""

    def seconds_left(self, seconds: float) -> float | None:
        """The time left at the pace so far; None while that cannot be told."""
        return (
            (self.total - self.done) * seconds / self.done if self.done and self.is_listed else None
        )


@dataclass(frozen=True)
class Published:
    """More sources have become searchable."""

    generation: int
    sources: int
    lines: int


@dataclass(frozen=True)
class Failed:
    """A source could not be read. The run goes on."""

    source: str
    error: str


@dataclass(frozen=True)
class Warned:
    """Something that a user should know, and that stops nothing."""

    message: str


Event = Planned | Dashboard | Advanced | Published | Failed | Warned
OnEvent = Callable[[Event], None]
