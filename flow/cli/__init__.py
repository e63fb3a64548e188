"""The `glyphflow` command. A subcommand is the function of its name in the module of its name."""

import importlib
import os
import sys
from contextlib import AbstractContextManager, nullcontext
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from flow.cli.terminal import err, plain
from flow.errors import GlyphflowError, UsageError

COMMANDS = (
    "index", "search", "count", "annotate", "status", "evaluate", "serve", "export", "watch",
    "compact", "verify", "relocate", "forget", "alerts", "clip", "read", "binarize",
)  # fmt: skip


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_flags(super().get_params(ctx))


def _bare_flags(parameters: list[Any]) -> list[Any]:
    """Typer's help shows a flag with `<bool>`, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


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
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, cls=_Group
    )
    app.callback()(_root)
    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        module = importlib.import_module(f"flow.cli.{name}")
        app.command(name, cls=_Command, context_settings=getattr(module, "CONTEXT", None))(
            getattr(module, name)
        )
    return app


def _head_start(arguments: list[str]) -> AbstractContextManager[None]:
    """If `index` will read on this machine, start a worker before the arguments are parsed."""
    flags = {argument.partition("=")[0] for argument in arguments}
    if arguments[:1] != ["index"] or flags & {"--scheduler", "--estimate", "--help"}:
        return nullcontext()
    from flow.pipeline.workers.processes import head_start

    return head_start()


def main() -> None:
    """Run the command line, and turn expected failures into a message and an exit status."""
    try:
        with _head_start(sys.argv[1:]):
            build_app(sys.argv[1:])(prog_name="glyphflow")
    except BrokenPipeError:
        # The reader, such as `head`, has gone. Keep Python from reporting it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (GlyphflowError, OSError) as error:
        err.print(f"error: {plain(error)}", style="red", soft_wrap=True)
        sys.exit(2 if isinstance(error, UsageError) else 1)
