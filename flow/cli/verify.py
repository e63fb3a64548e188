"""`glyphflow verify`."""

import json
from typing import Annotated

import typer

from flow.cli.options import JsonOption, StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import err, out, plain

_MOST_LISTED = 20

ForgetOption = Annotated[
    bool,
    typer.Option(
        "--forget-damaged", help="First give up, for good, the lines that cannot be saved."
    ),
]


def verify(
    store: StoreOption, forget_damaged: ForgetOption = False, as_json: JsonOption = False
) -> None:
    """Check a store against its checksums. The next index repairs whatever is damaged."""
    from flow.store.upkeep import health, repair

    if forget_damaged:
        err.print(f"Gave up {counted(repair.forget_damaged(store), 'source')}.")
    verdict = health.verify(store)
    if as_json:
        print(json.dumps(verdict.to_json()))
    elif not verdict.problems:
        out.out(f"{plain(verdict.store)}: intact ({counted(verdict.segments, 'segment')}).")
    else:
        for problem in verdict.problems:
            out.out(plain(problem))
        if verdict.sources:
            out.out(f"\nSearches leave out {counted(len(verdict.sources), 'source')}:")
        for source in verdict.sources[:_MOST_LISTED]:
            out.out(f"  {plain(source)}")
        if len(verdict.sources) > _MOST_LISTED:
            out.out("  and more; --json lists them all")
        if len(verdict.problems) > verdict.mended:
            out.out("\nRestore these from a backup, or run `glyphflow index` to repair the store.")
    raise typer.Exit(1 if verdict.problems else 0)
