"""One run of `index`: list, plan, read what is new, publish, and tidy up."""

import math
import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from flow.config import Settings
from flow.errors import StoreError, UsageError
from flow.models.weights import model_alphabet, model_identity
from flow.pipeline.dispatch.dating import fill_in
from flow.pipeline.dispatch.publish import Publisher
from flow.pipeline.events import Advanced, Dashboard, Event, Failed, OnEvent, Planned, Warned
from flow.pipeline.hooks import AlertHooks
from flow.pipeline.job import Job
from flow.pipeline.planning.plan import Plan, begin_listing
from flow.pipeline.planning.resume import Leftovers
from flow.pipeline.workers import supervise
from flow.pipeline.workers.resources import default_workers
from flow.store.files import Files, Location, open_files
from flow.store.manifest import check_models, check_vacant, find_manifest
from flow.store.reports import RunReport as Report
from flow.store.reports import save_report
from flow.store.runs.active import Beacon, clear_dead
from flow.store.runs.parts import list_parts
from flow.store.sources.catalog import Catalog
from flow.store.sources.survey import Survey
from flow.store.upkeep.garbage import collect_garbage
from flow.store.upkeep.old_passwords import drop_twins
from flow.store.upkeep.repair import repair, still_waiting
from flow.store.writer import Writer, open_writer

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["Report", "index"]


def index(
    sources: Location | Iterable[Location],
    store: Location,
    settings: Settings | None = None,
    *,
    prune: bool = False,
    on_event: OnEvent | None = None,
    alerts: AlertHooks | None = None,
) -> Report:
    """Bring a store up to date with some files, folders, globs or URLs, making it if need be.

    A source that cannot be read stops nothing, and is listed in the report. Whatever does stop
    the run, the next one goes on from there.
    """
    settings = settings or Settings()
    arguments = checked_arguments(sources, store, settings)
    return _Run(open_files(store), settings, on_event).go(arguments, prune, alerts)


def checked_arguments(
    sources: Location | Iterable[Location], store: Location, settings: Settings
) -> list[Location]:
    """A run's sources as a list."""
    arguments = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not arguments and not settings.run.files_from:
        raise UsageError("name at least one file, folder, glob or URL to index")
    for place in (*arguments, store):
        if os.fspath(place).startswith("memory://"):
            raise UsageError(f"{place}: worker processes cannot see this process's memory")
    return arguments


class _Run:
    def __init__(self, files: Files, settings: Settings, on_event: OnEvent | None) -> None:
        self._began = time.monotonic()
        self._files, self._settings, self._on_event = files, settings, on_event
        self._job = Job(files.url, settings, model_identity(settings))
        self._catalog = Catalog(files)
        started = datetime.now(UTC).isoformat(timespec="seconds")
        self._report = Report(files.url, started, settings.profile)
        self._beacon = Beacon(files)
        self._reading_began, self._shown = 0.0, (0.0, 0)

    def go(self, arguments: list[Location], prune: bool, alerts: AlertHooks | None) -> Report:
        """Run. Only repairs change the store before the sources, models and cluster are checked."""
        if not (manifest := find_manifest(self._files)):
            check_vacant(self._files)
        elif not self._settings.run.refresh:
            check_models(self._files, manifest, self._job.models)
        listing = begin_listing(self._job, arguments)
        with self._beacon:
            if manifest:
                self._beacon.start()
            for message in repair(self._catalog) if manifest else ():
                self._emit(Warned(message))
            found = Survey(self._catalog, bool(manifest))
            parts = list_parts(self._files) if manifest else []
            leftovers = Leftovers(parts, found, list(self._job.recipes.values()))
            plan = Plan(self._job, listing, found, leftovers, self._report, self._emit, prune)
            while not plan.is_ready:
                plan.advance()
                self._beacon.state.listed, self._beacon.state.advanced = plan.listed, time.time()
            self._report.stages["plan"] = time.monotonic() - self._began
            self._emit(Planned(plan.files, self._report.unchanged))
            with self._cluster(plan) as client, self._writing() as writer:
                drop_twins(writer)
                self._files.remove_objects(leftovers.damaged())
                run = self._settings.run
                publisher = Publisher(writer, run, self._report, self._emit, alerts, found)
                if client:
                    self._read(plan, client, publisher)
                else:
                    publisher.settle(plan)
                # Last, for a file that has only been renamed takes the lines of its old name.
                if prune and (gone := plan.gone()):
                    writer.update(gone, {})
                    self._report.pruned = len(gone)
                if not plan.listed and not self._report.failures:
                    self._emit(Warned("found no pictures or videos"))
                publisher.deliver(is_last=True)
                for message in still_waiting(self._catalog, writer.manifest):
                    self._emit(Warned(message))
        return self._report

    def _read(self, plan: Plan, client: "Client", publisher: Publisher) -> None:
        from flow.pipeline.dispatch.flight import Flight
        from flow.pipeline.dispatch.submit import Submitter

        flight, state = Flight(client, self._settings.run, self._emit), self._beacon.state
        state.phase, state.files, state.workers = "reading", plan.files, flight.threads
        state.is_listed, self._reading_began = plan.is_listed, time.monotonic()
        self._beacon.start()
        self._beacon.beat()
        try:
            Submitter(self._job, flight, plan, publisher).run()
        finally:
            self._report.resumed += len(plan.leftovers.used)
        publisher.finish()
        fill_in(self._job, flight, publisher, plan.undated)

    def _show(self, event: Advanced) -> None:
        """Keep the state that `status` shows."""
        state, seconds = self._beacon.state, time.monotonic() - self._reading_began
        progress = event.done / event.total if event.total else 0.0
        if (event.done, event.files_done) != self._shown:
            self._shown, state.advanced = (event.done, event.files_done), time.time()
        state.files, state.files_done, state.workers = event.files, event.files_done, event.workers
        state.is_listed, state.listed, state.progress = event.is_listed, event.listed, progress
        state.phase = (
            "finishing" if event.is_listed and event.files_done >= event.files else "reading"
        )
        state.files_per_second = event.files_done / seconds
        state.seconds_left = event.seconds_left(seconds)

    def _emit(self, event: Event) -> None:
        if isinstance(event, Failed):
            self._report.failures += 1
            self._report.failed.append({"source": event.source, "error": event.error})
            self._beacon.state.failures += 1
        elif isinstance(event, Advanced):
            self._report.workers = max(self._report.workers, event.workers)
            self._show(event)
        elif isinstance(event, Warned):
            self._report.warnings.append(event.message)
        if self._on_event:
            self._on_event(event)

    @contextmanager
    def _cluster(self, plan: Plan) -> Iterator["Client | None"]:
        """A cluster that is fit for the job; none if there is nothing to read."""
        if not plan.files and not plan.undated:
            yield None
            return
        job, run, threads = self._job, self._settings.run, 0
        kinds = plan.kinds
        with ExitStack() as held, supervise.local_pool(job):  # the processes end first
            if not run.scheduler:
                most = math.inf if "video" in kinds or not plan.is_listed else len(plan.to_read)
                # They load their models while this process imports Dask, which counts the CPUs.
                supervise.start_early(job, int(min(run.workers or 1, most)), kinds)
                threads = run.workers or default_workers(run.threads)
                supervise.start_early(job, int(min(threads, most)), kinds)
            from flow.pipeline.dispatch.checks import check_workers
            from flow.scheduling.cluster import connect

            client = held.enter_context(connect(run, threads))
            check_workers(job, client)
            if run.dashboard:
                self._emit(Dashboard(client.dashboard_link))
            yield client

    @contextmanager
    def _writing(self) -> Iterator[Writer]:
        """Open the store for writing, and leave a report however the run ends."""
        report, run = self._report, self._settings.run
        alphabet = lambda: model_alphabet(self._settings)  # noqa: E731
        writer = open_writer(self._catalog, self._job.models, alphabet)
        try:
            with writer:
                yield writer
            try:
                collect_garbage(self._files, run.keep_seconds, run.leases)
                clear_dead(self._files)
            except StoreError as error:
                self._emit(Warned(f"old data was not removed: {error}"))
        except BaseException as error:
            report.outcome = "error" if isinstance(error, Exception) else "interrupted"
            report.error = str(error)
            raise
        finally:
            report.generation = writer.manifest.generation
            report.seconds = time.monotonic() - self._began
            report.skipped_types = dict(Counter(report.skipped_types).most_common())
            report.failed.sort(key=lambda failure: failure["source"])
            try:
                save_report(self._files, report, run.keep_reports)
            except StoreError as error:
                if report.outcome == "done":
                    self._emit(Warned(f"the run's report was not stored: {error}"))
