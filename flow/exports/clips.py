"""Clips of indexed video, as files."""

from pathlib import Path, PurePosixPath

from flow.errors import UsageError
from flow.exports.originals import Original
from flow.store.records import SourceRecord
from flow.urls import split_chain

MARGIN = 2.0
"""Seconds that a hit's clip shows before the text comes, and after it has gone."""


def clip_of(source: Original, start: float, end: float) -> bytes:
    """A stretch of the file that was indexed, as MP4."""
    from flow.media.clips.clip import cut_clip

    if source.record.kind != "video":
        raise UsageError(f"{source.record.url}: is a still, and has no clips")
    with source.only():
        return cut_clip(source.record.url, start, end, source.limits)


def clip_name(record: SourceRecord, start: float) -> Path:
    """As in `news-0h01m35.0s.mp4`."""
    stem = PurePosixPath(split_chain(record.url)[0].partition("?")[0]).stem[:50]
    minutes, seconds = divmod(round(start, 1), 60)
    return Path(f"{stem}-{minutes // 60:.0f}h{minutes % 60:02.0f}m{seconds:04.1f}s.mp4")
