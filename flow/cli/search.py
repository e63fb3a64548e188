"""`glyphflow search`."""

import atexit
import gc
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.terminal import err, out, plain, warn
from flow.errors import QueryError, UsageError

if TYPE_CHECKING:
    from flow.search.hits import Hit
    from flow.store.snapshot import Snapshot

RankOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="align (default), or the thesis's spot, rso or rsp."),
]
SourceOption = Annotated[
    str | None, typer.Option(metavar="GLOB", help="Only these sources: '*.mp4', 'trips/2024'.")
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
            help="""Words that are visible together: 'sale "open house" -closed'.""",
            show_default=False,
        ),
    ] = None,
    queries: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run each line of a file as a query.")
    ] = None,
    limit: Annotated[
        int | None, typer.Option(metavar="N", help="Most hits a query (default 20); 0 for all.")
    ] = None,
    min_score: MinScoreOption = None,
    rank: RankOption = None,
    source: SourceOption = None,
    after: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only video from this time on: 90 or 1:30.")
    ] = None,
    before: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only video up to this time.")
    ] = None,
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV instead of a table.")] = False,
    sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the hits in one picture.")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Find the pictures and the moments of video in which some text is visible."""
    # Walking the objects that numba imports, again and again, took a third of a whole search.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    from flow.config import load_settings
    from flow.search import engine
    from flow.search.filters import parse_time

    if as_json and as_csv:
        raise UsageError("choose one of --json and --csv")
    texts = _texts(query, queries)
    settings = load_settings(config)
    chosen = engine.override(settings.search, limit=limit, min_score=min_score, rank=rank)
    start, end = (None if time is None else parse_time(time) for time in (after, before))
    snapshot = open_store(store)

    def find(text: str) -> "list[Hit]":
        return engine.search(snapshot, text, chosen, source=source, after=start, before=end)

    kept = []
    for text, hits in _each(texts, find):
        kept += hits if as_csv or sheet else []
        if as_json:
            sys.stdout.writelines(json.dumps(hit.to_json()) + "\n" for hit in hits)
        elif not as_csv:
            _show(text, hits, chosen.limit, chosen.min_score, titled=queries is not None)
    if as_csv:
        from flow.exports.table import write_csv

        sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
        write_csv(kept, sys.stdout)
    sys.stdout.flush()
    if sheet:
        from flow.exports.sheet import write_sheet

        for warning in write_sheet(snapshot, kept, sheet, settings.limits):
            warn(warning)


def open_store(store: str) -> "Snapshot":
    """The store, with a warning if a search cannot see all of it."""
    from flow.store.snapshot import open_snapshot

    snapshot = open_snapshot(store)
    if snapshot.damaged:
        warn("part of the store is damaged and is left out; `glyphflow index` repairs it")
    return snapshot


def _texts(words: list[str] | None, path: Path | None) -> list[str]:
    from flow.search.query import parse
    from flow.textfiles import read_lines

    if bool(words) == (path is not None):
        raise UsageError("give either a QUERY or --queries FILE")
    if path is None:
        return [parse(" ".join(words or ())).text]
    if not (texts := read_lines(path)):
        raise QueryError(f"{path}: has no queries")
    return texts


def _each(
    texts: list[str], find: "Callable[[str], list[Hit]]"
) -> "Iterator[tuple[str, list[Hit]]]":
    """One bad line in a file of queries does not cost the answers to the others."""
    failures = 0
    for text in texts:
        try:
            yield text, find(text)
        except QueryError as error:
            if (failures := failures + 1) == len(texts):
                raise
            warn(f"passed over {text[:60]!r}: {error}")


def _show(query: str, hits: "list[Hit]", limit: int, min_score: float, titled: bool) -> None:
    if not hits:
        hint = f" with a score of {min_score:g} or more; a lower --min-score shows near misses"
        err.print(f"No hits for '{plain(query)}'{hint if min_score else ''}.", soft_wrap=True)
        return
    if titled:
        out.print(f"\n{plain(query)}", style="bold underline", soft_wrap=True)
    _print_table(hits)
    if len(hits) == limit:
        err.print(f"These are the best {limit:,}; --limit 0 shows all.", style="dim")


def _print_table(hits: "list[Hit]") -> None:
    """One row a hit however narrow the terminal, so that a path can be copied or piped."""
    from rich.cells import cell_len

    rows = [("Score", "Where", "Source", "Text")]
    rows += [(f"{h.score:.2f}", _where(h), plain(_short(h.source)), plain(h.text)) for h in hits]
    columns = [n for n in range(3) if any(row[n] for row in rows[1:])]
    widths = {n: max(cell_len(row[n]) for row in rows) for n in columns}
    lines = [
        "".join(row[n] + " " * (widths[n] + 2 - cell_len(row[n])) for n in columns) + row[3]
        for row in rows
    ]
    out.print(lines[0], style="bold", soft_wrap=True)
    print("\n".join(lines[1:]).encode(out.encoding, "backslashreplace").decode(out.encoding))


def _where(hit: "Hit") -> str:
    from flow.search.hits import timecode

    if hit.start is None or hit.end is None:
        return f"page {hit.page + 1}" if hit.page else ""
    return f"{timecode(hit.start)} - {timecode(hit.end)}"


def _short(url: str) -> str:
    return min(url, os.path.relpath(url), key=len) if os.path.isabs(url) else url
