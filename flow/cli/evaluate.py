"""`glyphflow evaluate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flow.cli.filters import SourceOption
from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.search import (
    MinScoreOption,
    RankOption,
    SchedulerOption,
    explained_compiling,
    open_store,
)
from flow.cli.terminal import err, out, plain, warn

if TYPE_CHECKING:
    from flow.evaluation.evaluate import Evaluation


def evaluate(
    truth: Annotated[
        Path, typer.Argument(metavar="TRUTH.tsv", help="A table with the columns query and file.")
    ],
    store: StoreOption,
    rank: RankOption = None,
    source: SourceOption = None,
    min_score: MinScoreOption = None,
    worst: Annotated[
        int, typer.Option(metavar="N", min=0, help="How many of the worst queries to list.")
    ] = 10,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw precision against recall.")
    ] = None,
    exhaustive: Annotated[
        bool, typer.Option("--exhaustive", help="Rank every line, to see what the index loses.")
    ] = False,
    as_json: JsonOption = False,
    scheduler: SchedulerOption = None,
    config: ConfigOption = None,
) -> None:
    """Measure how well searches rank the files that are known to show each query."""
    from rich.progress import Progress

    from flow.config import load_settings
    from flow.evaluation import evaluate as evaluation
    from flow.evaluation.plot import check_plot_name, write_plot

    if plot:
        check_plot_name(plot)
    settings = load_settings(config, {"run.scheduler": scheduler})
    with (
        explained_compiling(),
        Progress(console=err, transient=True, disable=not err.is_terminal) as progress,
    ):
        task = progress.add_task("Searching", total=None)
        found = evaluation.evaluate(
            open_store(store),
            truth,
            settings.search,
            rank=rank,
            min_score=min_score,
            source=source,
            exhaustive=exhaustive,
            cluster=settings.run if scheduler else None,
            on_query=lambda done, total: progress.update(task, completed=done, total=total),
        )
    for warning in found.warnings:
        warn(warning)
    if as_json:
        print(json.dumps(found.to_json()))
    else:
        _show(found, worst)
    if plot:
        write_plot(found, plot)


def _show(found: "Evaluation", worst: int) -> None:
    from rich.table import Table

    out.print(f"{len(found.results):,} queries, {found.sources:,} sources, ranked by {found.rank}")
    out.print(f"mAP   {100 * found.map:6.2f}", style="bold")
    out.print(f"P@10  {100 * found.precision_at_10:6.2f}")
    out.print(f"P@20  {100 * found.precision_at_20:6.2f}")
    out.print(
        f"At a score of {found.min_score:g} or more: "
        f"precision {100 * found.precision:.1f}, recall {100 * found.recall:.1f}"
    )
    table = Table(
        "Worst queries", "AP", "Files", "Lowest of them", "Its rank", box=None, pad_edge=False
    )
    for result in found.results[:worst]:
        if result.average_precision < 1:
            table.add_row(
                plain(result.query),
                f"{100 * result.average_precision:.1f}",
                f"{result.relevant:,}",
                plain(result.worst_file),
                f"{result.worst_rank:,}" if result.worst_rank else "no hit",
            )
    if table.row_count:
        out.print("", table)
