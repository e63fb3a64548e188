"""`glyphflow export`."""

import io
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from flow.cli.options import StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import err, plain, warn
from flow.errors import UsageError

if TYPE_CHECKING:
    from flow.exports.selection import Chosen
    from flow.exports.text import Format, TextOptions
    from flow.store.snapshot import Snapshot

_ENDINGS: dict[str, "Format | Literal['zarr']"]
_ENDINGS = {".jsonl": "jsonl", ".srt": "srt", ".vtt": "vtt", ".csv": "csv", ".zarr": "zarr"}


def export(
    store: StoreOption,
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...", help="Indexed files, folders, names or globs. Default: all."
        ),
    ] = None,
    form: Annotated[
        Literal["jsonl", "srt", "vtt", "csv", "zarr"] | None,
        typer.Option("--format", help="Default: the ending of --output, or else jsonl."),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="PATH", help="A file, or a folder for one file a source."
        ),
    ] = None,
    lexicon: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Names to spell right, one a line.")
    ] = None,
    min_confidence: Annotated[
        float | None,
        typer.Option(metavar="C", min=0, max=1, help="Default: 0.7 for subtitles, 0 for jsonl."),
    ] = None,
) -> None:
    """Write the on-screen text of sources as JSON Lines or subtitles, or their tensors as zarr."""
    from flow.exports.text import TextOptions
    from flow.readers.shared.lexicon import Lexicon
    from flow.store.snapshot import open_snapshot

    form = form or _ENDINGS.get(Path(output or "").suffix.lower(), "jsonl")
    snapshot = open_snapshot(store)
    if snapshot.damaged:
        warn(f"{snapshot.url}: damaged segments are left out; `glyphflow index` repairs them")
    chosen, output = _choose(snapshot, sources or []), None if output == "-" else output
    if form != "zarr":
        words = Lexicon.load(lexicon) if lexicon else None
        _write(chosen, TextOptions(form, min_confidence, words), output)
    elif not output or lexicon or min_confidence is not None:
        raise UsageError("zarr needs --output FOLDER, and takes no --lexicon or --min-confidence")
    else:
        from flow.exports.tensors import write_tensors

        write_tensors(snapshot, chosen, Path(output))


def _choose(snapshot: "Snapshot", arguments: list[str]) -> Iterable["Chosen"]:
    from flow.exports.selection import choose, named

    if not arguments:
        return choose(snapshot)
    chosen = (each for argument in arguments for each in named(snapshot, argument))
    return {each.record.url: each for each in chosen}.values()


def _write(chosen: Iterable["Chosen"], options: "TextOptions", output: str | None) -> None:
    from flow.exports.saving import names_for, save
    from flow.exports.text import SUBTITLES, render
    from flow.media.names import claims_media
    from flow.media.replacing import check_replaceable

    is_subtitles = options.format in SUBTITLES
    if is_subtitles:
        chosen = [each for each in chosen if each.record.kind == "video"]
        if not chosen:
            raise UsageError("subtitles need a video, and there is none here; use --format jsonl")
    if output and (
        os.path.isdir(output)
        or output.endswith(("/", os.sep))
        or (is_subtitles and not Path(output).suffix and not os.path.exists(output))
    ):
        chosen = list(chosen)
        names = names_for([each.record.url for each in chosen], options.format)
        for name in names:
            check_replaceable(output / name, options.format)
        for each, name in zip(chosen, names, strict=True):
            save(render([each], options), output / name, options.format)
        err.print(f"Wrote {counted(len(names), 'file')} to {plain(output)}", soft_wrap=True)
    elif is_subtitles and (count := len(list(chosen))) > 1:
        raise UsageError(
            f"a subtitle file holds one video, and there are {count:,}: "
            "name one, or give a folder as --output"
        )
    elif output and claims_media(output):
        raise UsageError(f"{output}: is the name of a picture or a video; choose another --output")
    elif output:
        save(render(chosen, options), Path(output), options.format)
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # as the formats require, whatever the locale
        sys.stdout.writelines(render(chosen, options))
        sys.stdout.flush()
