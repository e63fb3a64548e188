"""`glyphflow alerts`."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from flow.cli.options import StoreOption
from flow.cli.progress import counted
from flow.cli.terminal import out, plain
from flow.errors import UsageError

if TYPE_CHECKING:
    from flow.store.alerts.outbox import Outbox


def alerts(
    store: StoreOption,
    retry: Annotated[
        bool, typer.Option("--retry", help="Have the next run send those that were set aside.")
    ] = False,
    drop: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A target with all its alerts, or a file of queries, as `status` names them.",
        ),
    ] = None,
) -> None:
    """Try refused alerts again, or stop raising some."""
    from flow.store.alerts.outbox import outboxes
    from flow.store.snapshot import open_snapshot

    if retry == (drop is not None):
        raise UsageError("give --retry or --drop; `glyphflow status` shows how the alerts stand")
    targets = outboxes(open_snapshot(store).files)
    if drop is None:
        count = sum(outbox.retry() for outbox in targets)
        out.out(f"Put {counted(count, 'alert')} back in the queue for the next run.")
    else:
        out.out(plain(_drop(targets, drop)))


def _drop(targets: list["Outbox"], name: str) -> str:
    """Drop what the name stands for, and return a sentence that says so."""
    path = os.path.abspath(os.path.expanduser(name))
    if users := [outbox for outbox in targets if path in outbox.query_files()]:
        for outbox in users:
            outbox.drop_queries(path)
        return f"Dropped the queries of {path}."
    named = [outbox for outbox in targets if {name, path} & {outbox.key, outbox.state.name}]
    if len(named) != 1:  # the name is not repeated, for it may be a whole URL
        what = "several targets have" if named else "no target or file of queries has"
        raise UsageError(f"--drop: {what} that name; `glyphflow status` gives each target's id")
    (outbox,) = named
    unsent, name = outbox.count_waiting() + len(outbox.refused()), outbox.state.name
    outbox.files.remove(outbox.folder)
    return f"Dropped {name}, with {counted(unsent, 'alert')} unsent."
