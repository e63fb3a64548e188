"""`glyphflow count`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flow.cli import filters, search
from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.terminal import out, plain
from flow.errors import UsageError

if TYPE_CHECKING:
    from flow.search.tally import Tally

CONTEXT = search.CONTEXT


def count(
    store: StoreOption,
    query: search.QueryArgument = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="GROUP", help="day, month, year, source, or a field of the catalogue."
        ),
    ] = None,
    queries: search.QueriesOption = None,
    min_score: search.MinScoreOption = None,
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
    collapse: search.CollapseOption = False,
    as_json: JsonOption = False,
    as_csv: search.CsvOption = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw a chart.")] = None,
    config: ConfigOption = None,
) -> None:
    """Add up for how long, how often and in how many files some text is visible."""
    narrowing = filters.filters_in(locals())
    from flow.config import load_settings
    from flow.evaluation.plot import check_plot_name
    from flow.search import engine
    from flow.search.tally import Tallies

    if as_json and as_csv:
        raise UsageError("choose one of --json and --csv")
    if plot:
        check_plot_name(plot)
    texts, settings = search.query_texts(query, queries), load_settings(config).search
    snapshot = search.open_store(store)
    scope = engine.scope_of(snapshot, settings, min_score=min_score, collapse=collapse, **narrowing)
    tallies = Tallies(snapshot, scope, by)
    with search.explained_compiling():
        answers = search.without_errors(texts, engine.each_query(tallies.of, texts))
        rows = [row for _, some in answers for row in some]
    if as_json:
        sys.stdout.writelines(json.dumps(row.to_json()) + "\n" for row in rows)
    elif as_csv:
        _print_csv(rows)
    else:
        _print_table(rows, tallies.by, bool(queries))
    sys.stdout.flush()
    if plot:
        from flow.exports.chart import write_chart

        write_chart(rows, tallies.by, plot)


def _print_csv(rows: "list[Tally]") -> None:
    from dataclasses import fields

    from flow.exports.table import cell, write_rows
    from flow.search.tally import Tally

    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    header = [field.name for field in fields(Tally)]
    write_rows([header, *([*map(cell, row.to_json().values())] for row in rows)], sys.stdout)


def _print_table(rows: "list[Tally]", by: str | None, has_queries: bool) -> None:
    from rich.cells import cell_len

    title = plain(by or "")
    figures = ["Seconds", "Hits", "Sources", "Hours indexed", "Seconds an hour"]
    table = [["Query", title[:1].upper() + title[1:], *figures]]
    for row in rows:
        rate = f"{row.seconds / row.indexed_hours:,.1f}" if row.indexed_hours else ""
        counts = f"{row.hits:,}", f"{row.sources:,} of {row.indexed_sources:,}"
        names = plain(row.query), plain(row.group or "(none)")
        table.append([*names, f"{row.seconds:,.1f}", *counts, f"{row.indexed_hours:,.3f}", rate])
    columns = [0] * has_queries + [1] * bool(by) + list(range(2, len(table[0])))
    widths = {n: max(cell_len(cells[n]) for cells in table) for n in columns}
    for cells in table:
        gaps = {n: " " * (widths[n] - cell_len(cells[n])) for n in columns}
        text = "  ".join(cells[n] + gaps[n] if n < 2 else gaps[n] + cells[n] for n in columns)
        out.print(text.rstrip(), style="bold" if cells is table[0] else None, soft_wrap=True)
