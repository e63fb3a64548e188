"""`glyphflow annotate`."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import out, plain, warn

_MOST_LISTED = 20


def annotate(
    table: Annotated[
        Path,
        typer.Argument(help="CSV or TSV with a column 'file', optionally 'date', and any others."),
    ],
    store: StoreOption,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="How to read a date such as 03/04/2019.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Drop all that earlier tables have attached.")
    ] = False,
    as_json: JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Attach a catalogue's columns to files, so that searches can filter and count by them."""
    from flow.config import load_settings
    from flow.pipeline.upkeep import annotate as annotating

    settings = load_settings(config)
    done = annotating.annotate(store, table, settings, date_order=date_order, replace=replace)
    if as_json:
        print(json.dumps(done.to_json()))
        return
    for row in done.ambiguous[:_MOST_LISTED]:
        warn(
            f"{table}, line {row['line']}: {row['file']} fits {len(row['sources']):,} files, such "
            f"as {' and '.join(row['sources'][:2])}, and is left out; give more of its path"
        )
    for row in done.unmatched[:_MOST_LISTED]:
        warn(f"{table}, line {row['line']}: {row['file']} is not indexed; the row waits for it")
    if max(len(done.ambiguous), len(done.unmatched)) > _MOST_LISTED:
        warn("there are more such rows; --json lists them all")
    counts = {"not indexed yet": done.unmatched, "left out": done.ambiguous}
    rest = "".join(f"; {len(rows):,} {name}" for name, rows in counts.items() if rows)
    fields = f" Fields: {plain(', '.join(done.fields))}." if done.fields else ""
    out.print(
        f"Attached {done.matched:,} of {counted(done.rows, 'row')}{rest}.{fields}", soft_wrap=True
    )
