"""`glyphflow export`."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from flow.cli import filters
from flow.cli.options import StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import err, plain, warn
from flow.errors import GlyphflowError, UsageError

if TYPE_CHECKING:
    from flow.exports.selection import Chosen
    from flow.exports.text import Format, TextOptions
    from flow.store.snapshot import Snapshot

_ENDINGS: dict[str, "Format | Literal['zarr']"]
_ENDINGS = {
    ".jsonl": "jsonl",
    ".srt": "srt",
    ".vtt": "vtt",
    ".csv": "csv",
    ".parquet": "parquet",
    ".zarr": "zarr",
}


def export(
    store: StoreOption,
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...", help="Indexed files, folders, names or globs. Default: all."
        ),
    ] = None,
    form: Annotated[
        Literal["jsonl", "srt", "vtt", "csv", "zarr", "txt", "parquet", "xmp"] | None,
        typer.Option(
            "--format", help="Default: the ending of --output (not txt or xmp), or jsonl."
        ),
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
    clean: Annotated[
        bool, typer.Option("--clean", help="Only real text, each once, in reading order.")
    ] = False,
    min_confidence: Annotated[
        float | None,
        typer.Option(metavar="C", min=0, max=1, help="Only lines that were read so surely."),
    ] = None,
    source: filters.SourceOption = None,
    where: filters.WhereOption = None,
    kind: filters.KindOption = None,
    not_kind: filters.NotKindOption = None,
    region: filters.RegionOption = None,
    min_height: filters.MinHeightOption = None,
    since: filters.SinceOption = None,
    until: filters.UntilOption = None,
) -> None:
    """Write the on-screen text of sources as a table, subtitles, plain text or sidecars."""
    narrowing = filters.filters_in(locals())
    from flow.exports.selection import passing
    from flow.exports.text import TextOptions
    from flow.readers.shared.lexicon import Lexicon
    from flow.search.filters import filters_of
    from flow.store.snapshot import open_snapshot

    ending = Path(output or "").suffix.lower()
    is_guessed, form = not form, form or _ENDINGS.get(ending, "jsonl")
    snapshot = open_snapshot(store)
    if snapshot.damaged:
        warn(f"{snapshot.url}: damaged segments are left out; `glyphflow index` repairs them")
    wanted, output = filters_of(snapshot, **narrowing), None if output == "-" else output
    if (wanted.source or wanted.where or wanted.is_dated) and not wanted.passes_any(snapshot):
        warn("no indexed file passes the filters")
    chosen = passing(_choose(snapshot, sources or []), wanted)
    if form != "zarr":
        words = Lexicon.load(lexicon) if lexicon else None
        names = snapshot.notes.names
        _write(
            chosen, TextOptions(form, min_confidence, words, clean, wanted.within, names), output
        )
        if is_guessed and ending == ".xmp":
            warn(f"{output} holds JSON Lines; --format xmp writes a sidecar")
    elif not output or lexicon or min_confidence is not None or clean or wanted.within.is_set:
        raise UsageError(
            "zarr needs --output FOLDER, and holds all of a source's lines as they are"
        )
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
    from flow.exports.saving import encoded, save
    from flow.exports.text import SUBTITLES, render
    from flow.media.names import claims_media

    form = options.format
    if form in SUBTITLES:
        chosen = [each for each in chosen if each.record.kind == "video"]
        if not chosen:
            raise UsageError("subtitles need a video, and there is none here; use --format jsonl")
    holds_one = form in (*SUBTITLES, "xmp")
    chosen = list(chosen) if holds_one else chosen
    if output and (
        os.path.isdir(output)
        or output.endswith(("/", os.sep))
        or (holds_one and not Path(output).suffix and not os.path.exists(output))
    ):
        _write_folder(list(chosen), options, Path(output))
    elif holds_one and (count := len(list(chosen))) != 1:
        what = "a sidecar holds one source" if form == "xmp" else "a subtitle file holds one video"
        raise UsageError(f"{what}, and there are {count:,}: name one, or give a folder as --output")
    elif output and claims_media(output):
        raise UsageError(f"{output}: is the name of a picture or a video; choose another --output")
    elif output and form == "xmp":
        _write_sidecars(list(chosen), [Path(output)], options, output)
    elif output:
        save(render(chosen, options), Path(output), form)
    elif form == "parquet" and sys.stdout.isatty():
        raise UsageError("Parquet is not text; give a file as --output")
    else:
        sys.stdout.buffer.writelines(map(encoded, render(chosen, options)))
        sys.stdout.flush()


def _write_folder(chosen: list["Chosen"], options: "TextOptions", folder: Path) -> None:
    from flow.exports.saving import names_for, save
    from flow.exports.text import render
    from flow.media.replacing import check_replaceable

    urls = [each.record.url for each in chosen]
    if options.format == "xmp":
        from flow.exports.sidecars import sidecar_paths

        return _write_sidecars(chosen, sidecar_paths(urls, folder), options, folder)
    names = names_for(urls, options.format)
    for name in names:
        check_replaceable(folder / name, options.format)
    for each, name in zip(chosen, names, strict=True):
        save(render([each], options), folder / name, options.format)
    return err.print(f"Wrote {counted(len(names), 'file')} to {plain(folder)}", soft_wrap=True)


def _write_sidecars(
    chosen: list["Chosen"], paths: list[Path], options: "TextOptions", output: object
) -> None:
    """Write the XMP sidecars. If one cannot be amended, the others are still written."""
    from flow.exports.sidecars import save_sidecars

    failures: list[GlyphflowError] = []
    saved = save_sidecars(chosen, paths, options, failures.append)
    for failure in failures[:-1]:
        warn(str(failure))
    if saved or not failures:
        err.print(f"Wrote {counted(saved, 'sidecar')} to {plain(output)}", soft_wrap=True)
    if failures:
        raise failures[-1]
