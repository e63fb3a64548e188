"""`glyphflow verify`."""

import json

import typer

from flow.cli.options import JsonOption, StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import out, plain

_MOST_LISTED = 20


def verify(store: StoreOption, as_json: JsonOption = False) -> None:
    """Check a store against its checksums. The next index repairs whatever is damaged."""
    from flow.store import health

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
        out.out("\nRun `glyphflow index` on the sources to repair the store.")
    raise typer.Exit(1 if verdict.problems else 0)
