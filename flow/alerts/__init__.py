"""Saved queries, run on what any run adds, and the delivery of their hits."""

from flow.alerts.raising import Alerts
from flow.config import Settings
from flow.pipeline.hooks import AlertHooks
from flow.store.files import Location


def open_alerts(store: Location, settings: Settings) -> AlertHooks:
    """A run's alerts: those that the settings ask for, and those of the store's other targets."""
    return Alerts(store, settings)
