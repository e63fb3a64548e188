"""The alerts that version 0.2 left waiting. It kept one queue for all targets."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from flow.filesystems.passwords import without_password
from flow.models.recipe import digest
from flow.store.alerts.outbox import Alert, Outbox
from flow.store.files import Files

_PENDING, _SENT = "alerts/pending", "alerts/sent"


class OldBatch(NamedTuple):
    """One object of the old queue."""

    name: str
    owners: set[str]
    """The digests of its target and of its file of queries; none if the object is damaged."""
    alerts: list[Alert]
    """The alerts in it that were not sent."""


def old_batches(files: Files) -> Iterator[OldBatch]:
    """The objects of the old queue, oldest first."""
    for name in (f"{_PENDING}/{name}" for name in files.names(_PENDING) if name[0] != "."):
        if (data := files.read(name)) is None:
            continue
        try:
            stored = json.loads(data)
            sent = {url: _sent(files, url) for url in {a["source"] for a in stored["alerts"]}}
            unsent = [a for a in stored["alerts"] if a["id"] not in sent[a["source"]]]
            alerts = [alert | {"source": without_password(alert["source"])} for alert in unsent]
            batch = OldBatch(name, set(stored["owners"]), alerts)
        except (ValueError, KeyError, TypeError):
            batch = OldBatch(name, set(), [])
        yield batch


def carry_over(outbox: Outbox, queries_path: str) -> list[Alert]:
    """Move the old alerts of this target or of this file of queries into the outbox; return them.

    If they were raised for another target, that one keeps them too.
    """
    files, of_queries, carried = outbox.files, digest(queries_path), list[Alert]()
    for name, owners, alerts in old_batches(files):
        if outbox.key in owners or of_queries in owners:
            others = () if outbox.key in owners else owners - {of_queries}
            for key in (outbox.key, *others):
                Outbox(files, key).put(alerts)
            files.remove_objects([name])
            carried += alerts
    return carried


def drop_old_alerts(files: Files, is_unwanted: Callable[[str], bool]) -> int:
    """Take the alerts of some sources out of the old queue, and count them."""
    count = 0
    for name in [batch.name for batch in old_batches(files) if batch.owners]:
        stored = json.loads(files.read(name) or b'{"alerts": []}')
        kept = [a for a in stored["alerts"] if not is_unwanted(without_password(a["source"]))]
        if len(kept) < len(stored["alerts"]):
            count += len(stored["alerts"]) - len(kept)
            files.write(name, json.dumps(stored | {"alerts": kept}).encode())
    return count


def _sent(files: Files, url: str) -> set[str]:
    with suppress(ValueError, TypeError):  # at worst, an alert is repeated
        return set(json.loads(files.read(f"{_SENT}/{digest(url)}.json") or b"[]"))
    return set()
