"""`glyphflow index`."""

import gc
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
    run_settings,
    stop_on_sigterm,
)
from flow.cli.options import ConfigOption, JsonOption, StoreOption
from flow.cli.terminal import err, out
from flow.pipeline.workers.processes import head_start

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
    context: typer.Context,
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
    if not scheduler and not estimate:
        context.with_resource(head_start())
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
    from flow.alerts import open_alerts
    from flow.cli.progress import Display, summary
    from flow.pipeline import run

    try:
        with stop_on_sigterm(), Display() as display:
            prune = prune or prune_empty
            report = run.index(
                sources or [],
                store,
                settings,
                prune=prune,
                on_event=display.show,
                alerts=open_alerts(store, settings),
            )
    except KeyboardInterrupt as stop:
        err.print("Stopped. Run the command again to go on from here.")
        raise typer.Exit(143 if stop.args else 130) from None
    finally:
        gc.freeze()  # or the interpreter would walk every object of Dask's on its way out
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
