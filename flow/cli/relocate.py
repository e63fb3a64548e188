"""`glyphflow relocate`."""

import json
from typing import Annotated

import typer

from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import out, plain, warn
from flow.filesystems.passwords import without_password


def relocate(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The folder or URL that was indexed.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Where the same files are now.")],
    store: StoreOption,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Point a store at an archive that has moved, without indexing it again."""
    from flow.config import load_settings
    from flow.pipeline.upkeep import relocate as relocating

    done = relocating.relocate(store, old, new, load_settings(config))
    old, new = without_password(old), without_password(new)
    if done.missing:
        warn(f"{counted(done.missing, 'source')} not found under {new}")
    if done.changed:
        warn(f"{counted(done.changed, 'source')} changed, for the next index to read again")
    if done.left:
        warn(
            f"{counted(done.left, 'source')} kept under {old}: "
            f"the store has other text for the same names under {new}"
        )
    if as_json:
        print(json.dumps(done.to_json()))
    else:
        out.out(f"Pointed {counted(done.moved, 'source')} at {plain(new)}.")
