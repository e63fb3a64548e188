"""`glyphflow clip`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import ConfigOption, StoreOption
from flow.cli.terminal import err, plain
from flow.errors import SourceError, UsageError


def clip(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="An indexed video: its path, URL or name.")
    ],
    store: StoreOption,
    start: Annotated[str, typer.Option(metavar="TIME", help="As in 90 or 1:30.")],
    end: Annotated[
        str, typer.Option(metavar="TIME", help="At most two minutes later, by default.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: named after the video."),
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Save a stretch of a video, with its sound, as an MP4 file that plays anywhere."""
    from flow.config import load_settings
    from flow.exports.clips import clip_name, clip_of
    from flow.exports.originals import original
    from flow.exports.saving import save
    from flow.exports.selection import named
    from flow.search.filters import parse_time
    from flow.search.hits import make_id
    from flow.store.snapshot import open_snapshot

    times, limits = (parse_time(start), parse_time(end)), load_settings(config).limits
    snapshot = open_snapshot(store)
    first, *others = named(snapshot, source)
    if others:
        both = f"{first.record.url} and {others[0].record.url}"
        raise SourceError(f"{source}: matches several sources, such as {both}")
    output = output or clip_name(first.record, times[0])
    if output.suffix.lower() != ".mp4":
        raise UsageError(f"{output}: a clip's name must end in .mp4")
    if os.path.realpath(output) == os.path.realpath(first.record.url):
        raise UsageError(f"{output}: the clip would overwrite the video")
    video = original(snapshot, make_id(first.live.name, first.number), limits)
    save(clip_of(video, *times), output)
    err.print(f"Wrote {plain(output)}", soft_wrap=True)
