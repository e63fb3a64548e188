"""`glyphflow index`."""

import json
from typing import TYPE_CHECKING, Annotated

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
    start_lightly,
    stop_on_sigterm,
)
from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.terminal import err, out

if TYPE_CHECKING:
    from flow.config import Settings

RetryOption = Annotated[
    bool, typer.Option("--retry-failed", help="Try unreadable sources again, changed or not.")
]
EstimateOption = Annotated[
    bool,
    typer.Option("--estimate", help="Read a small sample, write nothing, and estimate the cost."),
]


def index(
    sources: SourcesArgument,
    store: StoreOption,
    profile: ProfileOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    exclude: ExcludeOption = None,
    files_from: FilesFromOption = None,
    order: OrderOption = None,
    prune: PruneOption = False,
    prune_empty: PruneEmptyOption = False,
    retry_failed: RetryOption = False,
    estimate: EstimateOption = False,
    refresh: RefreshOption = False,
    alert: AlertOption = None,
    alert_to: AlertToOption = None,
    dashboard: DashboardOption = False,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Read the text in pictures and videos into a store. A rerun reads only what has changed."""
    start_lightly()
    settings = run_settings(
        config,
        profile,
        workers,
        scheduler,
        alert,
        alert_to,
        prune_empty=prune_empty,
        retry_failed=retry_failed,
        refresh=refresh,
        dashboard=dashboard,
        exclude=exclude,
        files_from=files_from,
        order=order and order.value,
    )
    if estimate:
        _estimate(sources or [], store, settings, as_json)
        return
    from flow.cli.progress import summary

    try:
        with stop_on_sigterm():
            report = run_once(sources, store, settings, prune or prune_empty)
    except KeyboardInterrupt as stop:
        err.print("Stopped. Run the command again to go on from here.")
        raise typer.Exit(143 if stop.args else 130) from None
    if as_json:
        print(json.dumps(report.to_json()))
    else:
        out.print(summary(report), soft_wrap=True)
    raise typer.Exit(3 if report.failures else 0)


def _estimate(sources: list[str], store: str, settings: "Settings", as_json: bool) -> None:
    from flow.cli.progress import Display, forecast
    from flow.pipeline.estimate import estimate

    with Display() as display:
        found = estimate(sources, store, settings, display.show)
    out.out(json.dumps(found.to_json()) if as_json else forecast(found))
