"""`glyphflow forget`."""

import json
from typing import Annotated

import typer

from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import out, plain

NamesArgument = Annotated[
    list[str], typer.Argument(metavar="SOURCE...", help="Files, folders, globs or URLs.")
]
UndoOption = Annotated[bool, typer.Option("--undo", help="Let the next run read them again.")]


def forget(
    sources: NamesArgument,
    store: StoreOption,
    undo: UndoOption = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Erase the text of some sources, and have later runs pass them over. The files stay."""
    from flow.config import load_settings
    from flow.pipeline.upkeep import forget as forgetting

    if undo:
        names = forgetting.undo_forget(store, sources)
        text = f"The next `glyphflow index` reads {counted(len(names), 'name')} again."
        out.out(json.dumps({"names": names}) if as_json else text)
        return
    done = forgetting.forget(store, sources, load_settings(config))
    if as_json:
        print(json.dumps(done.to_json()))
        return
    out.out(
        f"Forgot {counted(done.sources, 'stored source')}. "
        f"Runs pass over {counted(len(done.names), 'name')} until `glyphflow forget --undo`."
    )
    for url in done.copies:
        out.out(f"{plain(url)} has the same bytes, and is still found.")
    for remnant in done.remains:
        until = f" until {remnant['until']}" if remnant["until"] else ""
        out.out(f"The text may remain in {plain(remnant['path'])}{until}: {remnant['why']}.")
    if done.remains:
        out.out("No new search finds it. Run this command again later to remove what is left.")
    else:
        out.out("None of the text remains in the store.")
    out.out("Delivered alerts, exports, backups and a bucket's old versions are not touched.")
