"""The `glyphflow` command. A subcommand is the function of its name in the module of its name."""

import importlib
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from flow.cli.terminal import err, plain
from flow.errors import GlyphflowError, UsageError

COMMANDS = (
    "index", "search", "status", "evaluate", "serve", "export", "watch", "compact", "verify",
    "relocate", "clip", "read", "binarize",
)  # fmt: skip


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"glyphflow {version('glyphflow')}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Type a word; get every picture and every moment of video in which it is visible."""


def build_app(arguments: list[str]) -> typer.Typer:
    """The application, with only the command that `arguments` name: start-up pays for no other."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        module = importlib.import_module(f"flow.cli.{name}")
        app.command(name, context_settings=getattr(module, "CONTEXT", None))(getattr(module, name))
    return app


def main() -> None:
    """Run the command line, and turn expected failures into a message and an exit status."""
    try:
        build_app(sys.argv[1:])(prog_name="glyphflow")
    except BrokenPipeError:
        # The reader, such as `head`, has gone. Keep Python from reporting it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (GlyphflowError, OSError) as error:
        err.print(f"error: {plain(error)}", style="red", soft_wrap=True)
        sys.exit(2 if isinstance(error, UsageError) else 1)
