"""Tell from its content what a file is, and how much work it holds."""

import os
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Literal

from flow.config.limits import LimitSettings
from flow.errors import SourceError
from flow.media.names import claims_media
from flow.media.sidecars import sidecar_date
from flow.media.sources import GuardedFile, NotMedia, OverLimit, Unreachable
from flow.media.stills.pages import open_still
from flow.media.stills.picture import Picture
from flow.times.dates import Dated
from flow.times.timecodes import timecode_of

__all__ = ["NotMedia", "Probe", "probe"]


@dataclass(frozen=True, slots=True)
class Probe:
    """What a source is. The size is that of its first page or frame, as shown."""

    kind: Literal["still", "video"]
    width: int
    height: int
    duration: float | None = None
    """Seconds; None for a still. A header can be wrong: let the last slice end at infinity."""
    pages: int = 1
    seekable: bool = True
    """False if every slice has to read the video from its start, so that one slice is best."""
    dated: Dated | None = None
    """When the file or its sidecar says that it was made."""
    is_document: bool = False
    """Its pages are drawn no larger than its small print needs, so they must not be shrunk."""
    warnings: tuple[str, ...] = ()
    frame_rate: str | None = None
    """A video's frames a second, as a fraction."""
    timecode: str | None = None
    """A video's own timecode at second 0."""


def probe(url: str | os.PathLike[str], limits: LimitSettings) -> Probe:
    """Read a still's header, or a video's header and first frame.

    Raises NotMedia for a file of another kind, and SourceError for one that is named as a picture
    or a video and is not, or that cannot be reached, or is past a limit.
    """
    url = os.fspath(url)
    with closing(GuardedFile(url)) as file:
        head = file.head(512)
        try:
            facts = _probe_still(file, limits) or _probe_video(url, limits, file.warnings)
            return replace(facts, warnings=(*facts.warnings, *file.warnings))
        except (NotMedia, OverLimit, Unreachable):
            raise
        except SourceError as error:
            if claims_media(url, head):
                raise
            raise NotMedia(f"{url}: not a picture or video in a known format") from error


def _probe_still(file: GuardedFile, limits: LimitSettings) -> Probe | None:
    if (still := open_still(file, limits, moving=False)) is None:
        return None
    with closing(still):
        facts = Probe("still", *still.size(), pages=still.pages, warnings=still.warnings)
        return replace(facts, dated=still.date(), is_document=not isinstance(still, Picture))


def _probe_video(url: str, limits: LimitSettings, warnings: list[str]) -> Probe:
    from flow.media.video.file import Video  # a folder of photos never needs FFmpeg

    with Video(url, limits) as video:
        first = next(video.frames(), None)
        if first is None:
            raise SourceError(f"{url}: no frame of the video can be decoded")
        size = first.width, first.height
        dated = video.date() or sidecar_date(url, warnings.append)
        rate, label = video.timecode()
        if label:  # the sound may begin before the picture
            clock = timecode_of(rate, label)
            label = clock.label(clock.first - round(first.time * rate))
        facts = Probe("video", *size, video.duration(), seekable=video.seekable, dated=dated)
        return replace(facts, frame_rate=str(rate), timecode=label)
