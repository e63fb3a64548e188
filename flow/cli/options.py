"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StoreOption = Annotated[
    str,
    typer.Option(
        "--store",
        metavar="STORE",
        envvar="GLYPHFLOW_STORE",
        help="The store: a folder or an fsspec URL.",
    ),
]
ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="Settings; flags override them.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
