"""`glyphflow watch`."""

import json
from contextlib import suppress
from datetime import datetime
from typing import Annotated

import typer

from flow.cli.indexing import (
    AlertOption,
    AlertToOption,
    DashboardOption,
    ExcludeOption,
    FilesFromOption,
    OrderOption,
    ProfileOption,
    PruneEmptyOption,
    PruneOption,
    RefreshOption,
    SchedulerOption,
    SourcesArgument,
    WorkersOption,
    run_once,
    run_settings,
    stop_on_sigterm,
)
from flow.cli.options import ConfigOption, StoreOption
from flow.cli.progress import summary
from flow.cli.terminal import err, out, warn
from flow.errors import GlyphflowError, UsageError

_DEFAULT_INTERVAL = "5m"

EveryOption = Annotated[
    str | None,
    typer.Option(
        "--every",
        "--interval",
        metavar="INTERVAL",
        help="Time between runs: 90s, 15m, 2h, 1d.",
        show_default=_DEFAULT_INTERVAL,
    ),
]
CronOption = Annotated[
    str | None, typer.Option(metavar="EXPRESSION", help='Local times of runs, as in "0 2 * * *".')
]


def watch(
    sources: SourcesArgument,
    store: StoreOption,
    every: EveryOption = None,
    cron: CronOption = None,
    profile: ProfileOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    exclude: ExcludeOption = None,
    files_from: FilesFromOption = None,
    order: OrderOption = None,
    prune: PruneOption = False,
    prune_empty: PruneEmptyOption = False,
    refresh: RefreshOption = False,
    alert: AlertOption = None,
    alert_to: AlertToOption = None,
    dashboard: DashboardOption = False,
    config: ConfigOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each run's report.")] = False,
) -> None:
    """Index now, and again on a schedule, until stopped."""
    if every is not None and cron is not None:
        raise UsageError("give --every or --cron, not both")
    if files_from == "-":
        raise UsageError("watch reads its list again for each run, so that cannot be stdin")
    with suppress(KeyboardInterrupt), stop_on_sigterm():
        from flow.pipeline import schedule

        when = schedule.every(every or _DEFAULT_INTERVAL) if cron is None else schedule.cron(cron)
        settings = run_settings(
            config,
            profile,
            workers,
            scheduler,
            alert,
            alert_to,
            prune_empty=prune_empty,
            refresh=refresh,
            dashboard=dashboard,
            exclude=exclude,
            files_from=files_from,
            order=order and order.value,
        )
        for number, _ in enumerate(schedule.ticks(when, _say_next)):
            try:
                report = run_once(sources, store, settings, prune or prune_empty)
            except (GlyphflowError, OSError) as error:
                if not number:  # likely a mistake in the command; later, a passing outage
                    raise
                warn(f"this run failed: {error}")
            else:
                out.out(json.dumps(report.to_json()) if as_json else summary(report))
    err.print("Stopped.")


def _say_next(moment: float) -> None:
    err.print(f"Next run at {datetime.fromtimestamp(moment):%Y-%m-%d %H:%M:%S}.")
