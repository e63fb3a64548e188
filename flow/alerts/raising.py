"""Run the queries of all the store's targets on each new segment, and deliver to the run's own.

Alerts are stored before their segment is published, and removed only after they are delivered. So
a run can be killed anywhere: the next one delivers what it finds.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from flow.alerts.delivery import Courier
from flow.alerts.targets import FileTarget, Target
from flow.config import Settings
from flow.config.alerts import AlertSettings
from flow.config.search import SearchSettings
from flow.errors import QueryError, UsageError
from flow.filesystems.urls import is_web
from flow.models.recipe import digest
from flow.pipeline.hooks import Delivery
from flow.store.alerts.old_alerts import carry_over, old_batches
from flow.store.alerts.outbox import Alert, Outbox, SavedQueries, outboxes
from flow.store.files import Location, open_files
from flow.store.manifest import Manifest, SegmentEntry
from flow.store.snapshot import Snapshot
from flow.text.textfiles import read_lines


class Alerts:
    """One run's alerts. Making them checks the queries and the target, and touches nothing."""

    def __init__(self, store: Location, settings: Settings) -> None:
        self._files = open_files(store)
        self._own: tuple[Target, SavedQueries] | None = None
        self._courier: Courier | None = None
        self._carried: set[tuple[str, tuple[object, ...]]] = set()
        if settings.alerts.queries:
            path = os.path.abspath(os.path.expanduser(settings.alerts.queries))
            queries, target = _checked(path, read_lines(path)), _open_target(settings.alerts)
            if target.key == path:
                raise QueryError(f"{path}: alerts cannot be appended to their own queries")
            search = settings.search.model_dump(exclude_defaults=True)
            self._own = target, SavedQueries(path, queries, search)

    def begin(self, warn: Callable[[str], None]) -> None:
        """Save the run's queries in the store, so that every writer looks for them from now on."""
        self._warn = warn
        if not self._own:
            return
        target, saved = self._own
        outbox = Outbox(self._files, digest(target.key))
        outbox.update(name=target.name)
        if saved.path not in outbox.query_files():
            self._take_over(outbox, saved.path)
        outbox.save_queries(saved)
        self._carried = {(outbox.key, _place(alert)) for alert in carry_over(outbox, saved.path)}
        for batch in old_batches(self._files):
            if not batch.owners:
                warn(f"{self._files.path(batch.name)}: these alerts are damaged; remove the file")
        self._courier = Courier(outbox, target, warn)

    def examine(
        self, entry: SegmentEntry, replaced: Callable[[Manifest], list[SegmentEntry]]
    ) -> None:
        """Store the alerts of a segment that is about to be published."""
        if not (wanted := list(self._wanted())):
            return
        from flow.alerts.news import news  # a store without alerts never loads the search

        latest = Snapshot(self._files)
        added, earlier = latest.of_only(entry), list(map(latest.of_only, replaced(latest.manifest)))
        for outbox, saved, search in wanted:
            alerts = list[Alert]()
            for query in saved.queries:
                try:
                    alerts += news(added, earlier, query, search)
                except QueryError as error:  # such as a script that this store's models cannot read
                    self._warn(f"{saved.path}: no alerts for {query!r}: {error}")
            # Version 0.2 may have been killed between raising an alert and storing its source.
            if alerts := [a for a in alerts if (outbox.key, _place(a)) not in self._carried]:
                outbox.put(alerts)

    def deliver(self, is_last: bool) -> Delivery:
        """Send the run's own target what waits. A run without one counts what waits for others."""
        if self._courier:
            return self._courier.deliver(is_last)
        return Delivery(waiting=sum(map(Outbox.count_waiting, outboxes(self._files) * is_last)))

    def _wanted(self) -> Iterator[tuple[Outbox, SavedQueries, SearchSettings]]:
        """Yield each target's saved queries, with their search settings.

        They are read again for each segment, since another run may have saved some meanwhile.
        """
        for outbox in outboxes(self._files):
            for name, saved in outbox.saved_queries().items():
                if saved and (search := _search_settings(saved.search)):
                    yield outbox, saved, search
                else:
                    self._warn(
                        f"{self._files.path(outbox.folder)}/{name}: damaged, so these queries "
                        "raise no alerts until a run names them again"
                    )

    def _take_over(self, outbox: Outbox, path: str) -> None:
        """Copy to this target the alerts that wait for other targets of the same queries.

        A target or a file of queries may be a correction of another, or may come beside it. So a
        new target gets a copy of what waits for the same queries, and nothing is dropped.
        """
        for other_path in outbox.query_files():
            self._warn(
                f"{outbox.state.name} gets the alerts of {other_path} too; to end that, run "
                f"`glyphflow alerts --drop {other_path}`"
            )
        for other in outboxes(self._files):
            if path in other.query_files():
                kept = map(other.load, other.refused() + other.waiting())
                outbox.put(each.alert for each in kept if each and each.alert)
                self._warn(
                    f"the alerts of {path} are kept for {other.state.name} too; to end that, run "
                    f"`glyphflow alerts --drop {other.key}`"
                )


def _open_target(settings: AlertSettings) -> Target:
    if is_web(settings.to):
        from flow.alerts.webhook import WebTarget  # aiohttp is slow to load

        return WebTarget(settings.to, settings.timeout_seconds)
    if "://" in settings.to:
        raise UsageError("--alert-to takes a local file, or an http(s) URL")
    return FileTarget(settings.to)


def _checked(path: str, queries: list[str]) -> list[str]:
    from flow.search.query import parse

    if not queries:
        raise QueryError(f"{path}: has no queries")
    for query in queries:
        try:
            parse(query)
        except QueryError as error:
            raise QueryError(f"{path}: {query[:60]!r}: {error}") from None
    return list(dict.fromkeys(queries))


def _search_settings(values: Mapping[str, Any]) -> SearchSettings | None:
    try:
        return SearchSettings.model_validate(values)
    except ValidationError:
        return None


def _place(alert: Alert) -> tuple[object, ...]:
    return alert["query"], alert["source"], alert["page"], round(alert["start"] or 0)
