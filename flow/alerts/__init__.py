"""Saved queries, run on what a run adds, and the delivery of their hits."""

from flow.config import Settings
from flow.pipeline.hooks import AlertHooks
from flow.store.files import Location


def open_alerts(store: Location, settings: Settings) -> AlertHooks | None:
    """The alerts that the settings ask for, if any. A run without them never loads the search."""
    if not settings.alerts.queries:
        return None
    from flow.alerts.raising import Alerts

    return Alerts(store, settings)
