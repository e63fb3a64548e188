"""`glyphflow search`."""

import atexit
import gc
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from flow.cli.hits import show_advice, show_hits
from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import err, out, plain, warn
from flow.errors import QueryError, UsageError

if TYPE_CHECKING:
    from flow.config.limits import LimitSettings
    from flow.search.engine import Results
    from flow.search.hits import Hit
    from flow.store.snapshot import Snapshot

CONTEXT = {"ignore_unknown_options": True}
"""So that `-word` is part of the query."""

RankOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="align (default), or the thesis's spot, rso or rsp."),
]
SourceOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="GLOB",
        help="Only sources with this in their path, or '*.mp4'. Repeatable.",
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Rank on this Dask scheduler: its address or its file."),
]
MinScoreOption = Annotated[
    float | None, typer.Option(metavar="S", help="Lowest score, 0 to 1 (default 0.5); 0 for all.")
]


def search(
    store: StoreOption,
    query: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="QUERY",
            help="""Words that are visible together: 'sale "open house" -closed'. """
            "Also 'harb*', 'st?rm', 'harbor~' and 'storm OR flood'.",
            show_default=False,
        ),
    ] = None,
    queries: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Run each line of a file as a query.")
    ] = None,
    limit: Annotated[
        int | None, typer.Option(metavar="N", help="Most hits a query (default 20); 0 for all.")
    ] = None,
    offset: Annotated[
        int, typer.Option(metavar="N", min=0, help="Pass over the first N hits of a query.")
    ] = 0,
    every: Annotated[
        bool, typer.Option("--every", help="A hit for every page and place, not one a picture.")
    ] = False,
    min_score: MinScoreOption = None,
    rank: RankOption = None,
    source: SourceOption = None,
    after: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only video from this time on: 90 or 1:30.")
    ] = None,
    before: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only video up to this time.")
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Only sources from 2020, 2020-06 or 2020-06-15 on."),
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only sources up to the end of this date.")
    ] = None,
    sort: Annotated[
        Literal["score", "date"], typer.Option(help="Best first, or newest first.")
    ] = "score",
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV instead of a table.")] = False,
    sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the hits in one picture.")
    ] = None,
    clips: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also save each hit in video as an MP4.")
    ] = None,
    scheduler: SchedulerOption = None,
    config: ConfigOption = None,
) -> None:
    """Find the pictures and the moments of video in which some text is visible."""
    # Walking the objects that numba imports, again and again, took a third of a whole search.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    from flow.config import load_settings
    from flow.search import engine
    from flow.search.filters import parse_time
    from flow.search.inquiry import override

    if as_json and as_csv:
        raise UsageError("choose one of --json and --csv")
    texts = _texts(query, queries)
    settings = load_settings(config, {"run.scheduler": scheduler})
    start, end = (None if time is None else parse_time(time) for time in (after, before))
    options: dict[str, Any] = {"limit": limit, "min_score": min_score, "rank": rank}
    chosen = override(settings.search, **options)
    snapshot, is_table = open_store(store), not (as_json or as_csv)
    options = {"source": source, "after": start, "before": end, "every": every}
    options |= {"since": since, "until": until, "sort": sort}
    scope = engine.scope_of(snapshot, chosen, counted=is_table, **options)
    if scheduler:
        from flow.search.graph import results_on_cluster

        answers = results_on_cluster(snapshot, texts, scope, offset, settings.run)
    else:
        answers = engine.each_query(
            lambda text: engine.results(snapshot, text, scope, offset), texts
        )

    kept = []
    with explained_compiling():
        for text, found in _without_errors(texts, answers):
            kept += found.hits if as_csv or sheet or clips else []
            if as_json:
                sys.stdout.writelines(json.dumps(hit.to_json()) + "\n" for hit in found.hits)
            elif is_table and found.counted:
                if queries:
                    out.print(f"\n{plain(text)}", style="bold underline", soft_wrap=True)
                show_hits(found, offset, scope)
            elif is_table:
                from flow.search.advice import advise

                show_advice(text, advise(snapshot, text, scope))
    if as_csv:
        from flow.exports.table import write_csv

        sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
        write_csv(kept, sys.stdout, scope.by_date or scope.filters.is_dated)
    sys.stdout.flush()
    if sheet:
        from flow.exports.sheet import write_sheet

        for warning in write_sheet(snapshot, kept, sheet, settings.limits):
            warn(warning)
    if clips:
        _save_clips(snapshot, kept, clips, settings.limits)


def _save_clips(
    snapshot: "Snapshot", hits: "list[Hit]", folder: Path, limits: "LimitSettings"
) -> None:
    from flow.exports.clips import save_clips

    saved = save_clips(snapshot, hits, folder, limits, warn)
    err.print(f"Wrote {counted(saved, 'clip')} to {plain(folder)}", soft_wrap=True)


def open_store(store: str) -> "Snapshot":
    """The store, with a warning if a search cannot see all of it."""
    from flow.store.snapshot import open_snapshot

    snapshot = open_snapshot(store)
    if snapshot.damaged:
        warn("part of the store is damaged and is left out; `glyphflow index` repairs it")
    return snapshot


def explained_compiling() -> AbstractContextManager[None]:
    """Say why the first search takes so long."""
    from flow.compiled import on_compiling

    return on_compiling(
        lambda: err.print("Compiling the search for this machine. That is done once.", style="dim")
    )


def _texts(words: list[str] | None, paths: list[Path] | None) -> list[str]:
    from flow.search.query import parse
    from flow.textfiles import read_lines

    for word in words or ():
        if word.startswith("--") and word[2:3].isalpha():
            raise UsageError(f"no such option: {word}; see `glyphflow search --help`")
    if bool(words) == bool(paths):
        raise UsageError("give either a QUERY or --queries FILE")
    if not paths:
        return [parse(" ".join(words or ())).text]
    texts = []
    for path in paths:
        if not (lines := read_lines(path)):
            raise QueryError(f"{path}: has no queries")
        texts += lines
    return texts


def _without_errors(
    texts: list[str], answers: "Iterable[Results | QueryError]"
) -> "Iterator[tuple[str, Results]]":
    """A bad line in a file of queries is only a warning, unless all are bad."""
    failures = 0
    for text, found in zip(texts, answers, strict=True):
        if not isinstance(found, QueryError):
            yield text, found
        elif (failures := failures + 1) == len(texts):
            raise found
        else:
            warn(f"passed over {text[:60]!r}: {found}")
