"""What `index` and `watch` share."""

import atexit
import gc
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flow.errors import UsageError

if TYPE_CHECKING:
    from flow.config import Settings
    from flow.store.reports import RunReport


class ProfileName(StrEnum):
    FAST = "fast"
    BALANCED = "balanced"
    ACCURATE = "accurate"


class Order(StrEnum):
    PATH = "path"
    NEWEST = "newest"
    OLDEST = "oldest"


def _stands_for_sources(context: typer.Context, path: str | None) -> str | None:
    """Make the SOURCE argument optional when --files-from is given."""
    for parameter in context.command.params if path else ():
        parameter.required &= parameter.name != "sources"
    return path


SourcesArgument = Annotated[
    list[str], typer.Argument(metavar="SOURCE...", help="Files, folders, globs or fsspec URLs.")
]
ProfileOption = Annotated[
    ProfileName | None, typer.Option(help="How hard to look.", show_default="balanced")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        min=1, max=4096, metavar="N", help="Local worker processes.", show_default="one a CPU"
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler: its address or its file."),
]
ExcludeOption = Annotated[
    list[str] | None,
    typer.Option(metavar="GLOB", help="Neither read nor prune what matches. May be repeated."),
]
FilesFromOption = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="Take the sources from this file, one a line; - is stdin.",
        is_eager=True,
        callback=_stands_for_sources,
    ),
]
OrderOption = Annotated[
    Order | None, typer.Option(help="What to read first.", show_default="what ends soonest")
]
PruneOption = Annotated[
    bool, typer.Option("--prune", help="Drop the sources that have vanished from SOURCE.")
]
PruneEmptyOption = Annotated[
    bool, typer.Option("--prune-empty", help="Prune, even under a folder that is now empty.")
]
RefreshOption = Annotated[
    bool, typer.Option("--refresh", help="Read again what older models or profiles have read.")
]
AlertOption = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Run these queries, one a line, on what is added."),
]
AlertToOption = Annotated[
    str | None,
    typer.Option(
        metavar="TARGET", help="Append their hits to this file, or post them to this URL."
    ),
]
DashboardOption = Annotated[
    bool, typer.Option("--dashboard", help="Show Dask's dashboard on loopback while reading.")
]


def run_settings(
    config: Path | None,
    profile: ProfileName | None,
    workers: int | None,
    scheduler: str | None,
    alert: str | None,
    alert_to: str | None,
    **run: object,
) -> "Settings":
    """Load the settings file and apply the flags. --workers overrides a scheduler in the file.

    Each of `run` that is given sets the `[run]` setting of its name.
    """
    from flow.config import load_settings

    if workers and scheduler:
        raise UsageError("give --workers or --scheduler, not both")
    if not config and (alert is None) != (alert_to is None):
        raise UsageError("give --alert and --alert-to together")
    overrides = {
        "profile": profile and profile.value,
        "alerts.queries": alert,
        "alerts.to": alert_to,
        "run.workers": workers,
        "run.scheduler": "" if workers else scheduler,
        **{f"run.{name}": value or None for name, value in run.items()},
    }
    return load_settings(config, overrides)


def run_once(
    sources: list[str] | None, store: str, settings: "Settings", prune: bool
) -> "RunReport":
    """Index with a progress display, and raise the alerts that the settings ask for."""
    from flow.alerts import open_alerts
    from flow.cli.progress import Display
    from flow.pipeline.run import index

    with Display() as display:
        alerts = open_alerts(store, settings)
        return index(
            sources or [], store, settings, prune=prune, on_event=display.show, alerts=alerts
        )


def start_lightly() -> None:
    """Spare a command's own process some work that does nothing for a run."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads spin as NumPy is imported
    # The collector would walk Dask's modules again and again as they are imported, and at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


@contextmanager
def stop_on_sigterm() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C. The KeyboardInterrupt then carries the signal's name."""

    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # let the tidying up finish
        raise KeyboardInterrupt("SIGTERM")

    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
