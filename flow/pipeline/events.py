"""What a run tells its caller while it goes on. Events arrive on the caller's own thread."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Planned:
    """The sources have been listed and compared with the store."""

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
