"""Figures about a server and its store, for Prometheus."""

from collections.abc import Iterator
from typing import Any

from prometheus_client import CollectorRegistry, Histogram
from prometheus_client.core import GaugeMetricFamily

from flow.errors import StoreError
from flow.store.status import Status
from flow.web.latest import Latest

_OF_A_RUN = {
    "progress": "The share of its work that a run has done, from 0 to 1.",
    "files": "The files that a run has to read, of those listed so far.",
    "files_done": "The files that a run has read.",
    "files_per_second": "The rate at which a run reads.",
    "seconds_left": "How long a run will go on, once that can be told.",
    "workers": "The workers of a run.",
    "failures": "The files that a run could not read.",
    "idle_seconds": "The time since any of a run's work ended.",
}


class Metrics:
    """One server's registry. The store is looked at whenever it is scraped."""

    def __init__(self, latest: Latest) -> None:
        self._latest, self.registry = latest, CollectorRegistry()
        self.search_seconds = Histogram(
            "glyphflow_search_seconds",
            "How long searches take, once it is their turn.",
            registry=self.registry,
        )
        self.registry.register(self)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """The store's figures. If it cannot be read, just one says so."""
        try:
            status = self._latest.status()
        except (StoreError, OSError):
            status = None
        is_up = status is not None and not self._latest.trouble
        yield _gauge("store_up", "Whether the store can be read.", is_up)
        if status:
            yield from _of_the_store(status)
            yield from _of_the_runs(status.active)


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"glyphflow_{name}", meaning, value)


def _of_the_store(status: Status) -> Iterator[GaugeMetricFamily]:
    waiting = sum(target["waiting"] for target in status.alerts)
    refused = sum(len(target["refused"]) for target in status.alerts)
    yield _gauge("generation", "The number of the store's commits.", status.generation)
    yield _gauge("sources", "The indexed files.", status.sources)
    yield _gauge("lines", "The stored lines.", status.lines)
    yield _gauge("video_seconds", "The length of the indexed video.", status.video_seconds)
    yield _gauge("failures", "The files that could not be read.", len(status.failed))
    yield _gauge("damaged_sources", "The files in damaged segments.", status.damaged_sources)
    yield _gauge("alerts_waiting", "The alerts that are yet to be delivered.", waiting)
    yield _gauge("alerts_refused", "The alerts that are set aside.", refused)
    yield _gauge("active_runs", "The runs in progress.", len(status.active))
    yield _gauge("dead_runs", "The runs that ended without a report.", len(status.dead))


def _of_the_runs(runs: list[dict[str, Any]]) -> Iterator[GaugeMetricFamily]:
    for name, meaning in _OF_A_RUN.items():
        family = GaugeMetricFamily(f"glyphflow_run_{name}", meaning, labels=["run", "host"])
        for run in runs:
            if run[name] is not None:
                family.add_metric([run["id"], run["host"]], run[name])
        yield family
