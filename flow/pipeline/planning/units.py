"""Cut work into units. The cuts depend on the sources and settings, never on the workers.

Units shrink towards the end of a run, so that all workers finish at about the same time.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from flow.config import Settings
from flow.media.names import extension
from flow.media.sources import Source
from flow.store.runs.parts import Part, Piece
from flow.store.sources.records import SourceRecord
from flow.store.sources.rejects import Reject

_STILLS = frozenset(
    {"jpg", "jpeg", "jpe", "jfif", "png", "tif", "tiff", "webp", "avif", "heic", "heif", "bmp"}
)
_BYTES_A_SECOND = 250_000  # of a video that has not been probed yet
_BATCH_BYTES = 64 * 2**20
_PROBED_VIDEOS, _PROBED_BATCHES = 4, 4
# No unit is more than this share of the work that is left. A slice costs a seek, a batch less.
_SLICE_SHARE, _BATCH_SHARE = 1 / 3, 1 / 4


@dataclass(frozen=True)
class Batch:
    """Stills to read. One that turns out to be a video is only measured."""

    sources: tuple[Source, ...]

    @property
    def work(self) -> float:
        """Pictures, or seconds of video, going by the listing."""
        return sum(map(guessed_work, self.sources))

    @property
    def covers(self) -> object:
        """What tells its part from any other's."""
        return [(source.url, source.fingerprint) for source in self.sources]


@dataclass(frozen=True)
class Probe:
    """Files to open ahead of the waves, for their digests and for the lengths of videos."""

    sources: tuple[Source, ...]
    unit_images: int

    @property
    def work(self) -> float:
        """Pictures, or seconds of video, going by the listing."""
        return sum(map(guessed_work, self.sources))

    @property
    def units(self) -> int:
        """How many units they will make, at the least."""
        stills = sum(map(looks_still, self.sources))
        return len(self.sources) - stills + math.ceil(stills / self.unit_images)


@dataclass(frozen=True)
class ProbedVideo:
    """A video whose length is known, so that it can be cut into slices."""

    source: Source
    record: SourceRecord
    seekable: bool


Opened = Source | ProbedVideo
"""What a probe makes of a still, or of a video."""


@dataclass(frozen=True)
class Slice:
    """A stretch of a video, in seconds. The last has no end, for a header can be wrong."""

    video: ProbedVideo
    start: float
    end: float | None

    @property
    def sources(self) -> tuple[Source, ...]:
        """The video, as the unit's only source."""
        return (self.video.source,)

    @property
    def work(self) -> float:
        """The slice's length in seconds, going by the video's header."""
        return max((self.end or self.video.record.duration or 0.0) - self.start, 0.0)

    @property
    def covers(self) -> object:
        """What tells its part from any other's."""
        return self.video.source.url, self.video.source.fingerprint, self.start, self.end


@dataclass(frozen=True)
class PieceLines:
    """What a child process made of one still or slice."""

    piece: Piece
    table: bytes
    stages: dict[str, float]
    warnings: list[str]
    """Warnings about the worker, such as its provider. A source's own are in its record."""


@dataclass(frozen=True)
class Probed:
    """What a child process made of one file of a probe."""

    opened: Opened
    seconds: float


@dataclass
class Receipt:
    """What became of a unit. Its lines are in the store, and only this goes to the client."""

    part: Part | None = None
    was_stored: bool = False
    """Whether the part was there before."""
    opened: list[Opened] = field(default_factory=list)
    rejects: dict[str, Reject] = field(default_factory=dict)
    waiting: list[str] = field(default_factory=list)
    stages: Mapping[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def looks_still(source: Source) -> bool:
    """Whether a file's name suggests a still. This affects only batching, never reading."""
    return extension(source.url) in _STILLS


def guessed_work(source: Source) -> float:
    """A file's work, in pictures or seconds of video, guessed from the listing."""
    return 1.0 if looks_still(source) else max(source.size / _BYTES_A_SECOND, 1.0)


def source_of(opened: Opened) -> Source:
    """The file, with its digest."""
    return opened if isinstance(opened, Source) else opened.source


def work_of(opened: Opened) -> float:
    """Pictures, or seconds of video, as far as a probe can tell."""
    return guessed_work(opened) if isinstance(opened, Source) else opened.record.duration or 0.0


def probe_limit(unit_images: int) -> tuple[int, Callable[[Source], bool]]:
    """The most files of one probe, and a function that is shown each and says when it is full."""
    videos = size = 0

    def is_full(source: Source) -> bool:
        nonlocal videos, size
        videos, size = videos + (not looks_still(source)), size + source.size
        return videos >= min(_PROBED_VIDEOS, unit_images) or size >= _PROBED_BATCHES * _BATCH_BYTES

    return _PROBED_BATCHES * unit_images, is_full


def batches(stills: Sequence[Source], most: int, behind: float = 0.0) -> Iterator[Batch]:
    """Cut stills into batches, in order.

    `behind` is the work that the run has after them. Batches shrink as the end comes near.
    """
    some, size, left = [], 0, len(stills)
    for source in stills:
        some.append(source)
        size, left = size + source.size, left - 1
        if (
            not left
            or len(some) >= min(most, (left + behind) * _BATCH_SHARE)
            or size >= _BATCH_BYTES
        ):
            yield Batch(tuple(some))
            some, size = [], 0


def slices(
    video: ProbedVideo, done: Sequence[Piece], behind: float, settings: Settings
) -> Iterator[Slice]:
    """Cut a video into slices of whole blocks, leaving out the pieces that are `done`.

    `done` must be in order of time. Slices shrink as the end of the run comes near.
    """
    block, duration = settings.video.block_seconds, video.record.duration or 0.0
    most = max(int(settings.run.unit_seconds / block), 1)
    count = max(round(duration / block), 1)
    for start, end in gaps(done):
        first, stop = round(start / block), count if end is None else round(end / block)
        while video.seekable:
            left = count - first + max(behind, 0) / block
            following = first + min(math.ceil(left * _SLICE_SHARE), most)
            if not first < following < stop:
                break
            yield Slice(video, first * block, following * block)
            first = following
        yield Slice(video, first * block, end)


def gaps(done: Sequence[Piece]) -> Iterator[tuple[float, float | None]]:
    """The stretches of a source that pieces, in order and not overlapping, leave unread."""
    reached: float | None = 0.0
    for piece in done:
        if reached is not None and piece.start > reached:
            yield reached, piece.start
        reached = piece.end
    if reached is not None:
        yield reached, None
