"""`glyphflow search`."""

import atexit
import gc
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import typer

from flow.cli import filters
from flow.cli.hits import show_advice, show_hits
from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import err, out, plain, warn
from flow.errors import QueryError, UsageError

if TYPE_CHECKING:
    from flow.config.limits import LimitSettings
    from flow.search.hits import Hit
    from flow.store.snapshot import Snapshot

CONTEXT = {"ignore_unknown_options": True}
"""So that `-word` is part of the query."""

_Answer = TypeVar("_Answer")

QueryArgument = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="QUERY",
        help="""Words that are visible together: 'sale "open house" -closed'. """
        "Also 'harb*', 'st?rm', 'harbor~' and 'storm OR flood'.",
        show_default=False,
    ),
]
QueriesOption = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="Run each line of a file as a query; - is stdin."),
]
CollapseOption = Annotated[
    bool, typer.Option("--collapse", help="Take just one of the files that have the same bytes.")
]
CsvOption = Annotated[bool, typer.Option("--csv", help="Print CSV instead of a table.")]
RankOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="align (default), or the thesis's spot, rso or rsp."),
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
    query: QueryArgument = None,
    queries: QueriesOption = None,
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
    source: filters.SourceOption = None,
    where: filters.WhereOption = None,
    kind: filters.KindOption = None,
    not_kind: filters.NotKindOption = None,
    region: filters.RegionOption = None,
    min_height: filters.MinHeightOption = None,
    after: filters.AfterOption = None,
    before: filters.BeforeOption = None,
    since: filters.SinceOption = None,
    until: filters.UntilOption = None,
    collapse: CollapseOption = False,
    sort: Annotated[
        Literal["score", "date"], typer.Option(help="Best first, or newest first.")
    ] = "score",
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the hits in one picture.")
    ] = None,
    clips: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also save each hit in video as an MP4.")
    ] = None,
    edl: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also list the hits for a video editor.")
    ] = None,
    scheduler: SchedulerOption = None,
    config: ConfigOption = None,
) -> None:
    """Find the pictures and the moments of video in which some text is visible."""
    # Walking the objects that numba imports, again and again, took a third of a whole search.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    narrowing = filters.filters_in(locals())
    from flow.config import load_settings
    from flow.search import engine
    from flow.search.inquiry import override

    if as_json and as_csv:
        raise UsageError("choose one of --json and --csv")
    texts = query_texts(query, queries)
    settings = load_settings(config, {"run.scheduler": scheduler})
    options: dict[str, Any] = {"limit": limit, "min_score": min_score, "rank": rank}
    chosen = override(settings.search, **options)
    snapshot, is_table = open_store(store), not (as_json or as_csv)
    options = {"every": every, "sort": sort, "collapse": collapse, **narrowing}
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
        for text, found in without_errors(texts, answers):
            kept += found.hits if as_csv or sheet or clips or edl else []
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
        write_csv(kept, sys.stdout, scope, snapshot.notes.names)
    sys.stdout.flush()
    if sheet:
        from flow.exports.sheet import write_sheet

        for warning in write_sheet(snapshot, kept, sheet, settings.limits):
            warn(warning)
    if edl:
        from flow.exports.edl import save_edls

        for path, events in save_edls(snapshot, kept, edl, warn).items():
            err.print(f"Wrote {counted(events, 'event')} to {plain(path)}", soft_wrap=True)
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
    from flow.numeric.compiled import on_compiling

    return on_compiling(
        lambda: err.print("Compiling the search for this machine. That is done once.", style="dim")
    )


def query_texts(words: list[str] | None, paths: list[str] | None) -> list[str]:
    """The queries that a command is given, as its arguments or in files."""
    from flow.search.query import parse
    from flow.text.textfiles import lines_of, read_lines, text_of

    for word in words or ():
        if word.startswith("--") and word[2:3].isalpha():
            raise UsageError(f"no such option: {word}; see --help")
    if bool(words) == bool(paths):
        raise UsageError("give either a QUERY or --queries FILE")
    if not paths:
        return [parse(" ".join(words or ())).text]
    texts = []
    for path in paths:
        name = "stdin" if path == "-" else path
        lines = (
            lines_of(text_of(sys.stdin.buffer.read(), name)) if path == "-" else read_lines(path)
        )
        if not lines:
            raise QueryError(f"{name}: has no queries")
        texts += lines
    return texts


def without_errors(
    texts: list[str], answers: Iterable[_Answer | QueryError]
) -> Iterator[tuple[str, _Answer]]:
    """Pair each query with its answer, and warn of those that failed.

    If all of them failed, the last error is raised.
    """
    failures = 0
    for text, found in zip(texts, answers, strict=True):
        if not isinstance(found, QueryError):
            yield text, found
        elif (failures := failures + 1) == len(texts):
            raise found
        else:
            warn(f"passed over {text[:60]!r}: {found}")
