"""Clips of indexed video, as files."""

from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath

from flow.config.limits import LimitSettings
from flow.errors import SourceError, UsageError
from flow.exports.originals import Original, original
from flow.exports.saving import save
from flow.filesystems.urls import split_chain
from flow.search.hits import Hit
from flow.store.snapshot import Snapshot
from flow.store.sources.records import SourceRecord

_MARGIN = 2.0  # seconds that a hit's clip shows before the text comes, and after it has gone


def clip_of(source: Original, start: float, end: float) -> bytes:
    """A stretch of the file that was indexed, as MP4."""
    from flow.media.clips.clip import cut_clip

    if source.record.kind != "video":
        raise UsageError(f"{source.record.url}: is a still, and has no clips")
    with source.only():
        return cut_clip(source.record.url, start, end, source.limits)


def save_clips(
    snapshot: Snapshot,
    hits: Iterable[Hit],
    folder: Path,
    limits: LimitSettings,
    warn: Callable[[str], None],
) -> int:
    """Write a clip of each hit in video, and count them. One that fails is only a warning."""
    saved: dict[Path, tuple[str, float, float]] = {}
    for hit in hits:
        if hit.start is None or hit.end is None:
            continue
        start = max(hit.start - _MARGIN, 0)
        stretch = hit.source, start, min(hit.end + _MARGIN, start + limits.max_clip_seconds)
        source = original(snapshot, hit.source_id, limits)
        name = clip_name(source.record, start)
        while saved.get(name, stretch) != stretch:  # videos in two folders may share a name
            name = name.with_stem(f"{name.stem}~")
        try:
            if name not in saved:
                save(clip_of(source, *stretch[1:]), folder / name)
                saved[name] = stretch
        except SourceError as error:
            warn(str(error))
    return len(saved)


def clip_name(record: SourceRecord, start: float) -> Path:
    """The file name for a clip that begins at `start`, such as `news-0h01m35.0s.mp4`."""
    stem = PurePosixPath(split_chain(record.url)[0].partition("?")[0]).stem[:50]
    minutes, seconds = divmod(round(start, 1), 60)
    return Path(f"{stem}-{minutes // 60:.0f}h{minutes % 60:02.0f}m{seconds:04.1f}s.mp4")
