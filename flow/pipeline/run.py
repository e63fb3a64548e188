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
from flow.media.listing.contents import Listing
from flow.media.listing.sources import list_sources
from flow.media.names import kind_of
from flow.models.weights import model_alphabet, model_identity
from flow.pipeline.events import Dashboard, Event, Failed, OnEvent, Planned, Warned
from flow.pipeline.hooks import AlertHooks
from flow.pipeline.job import Job
from flow.pipeline.plan import Plan, make_plan
from flow.pipeline.publish import Publisher
from flow.pipeline.resume import stored_pieces, useful_parts
from flow.pipeline.units import looks_still
from flow.pipeline.workers import supervise
from flow.pipeline.workers.resources import default_workers
from flow.store.catalog import Catalog
from flow.store.files import Files, Location, open_files
from flow.store.garbage import collect_garbage
from flow.store.manifest import check_models, check_vacant, find_manifest
from flow.store.old_passwords import drop_twins
from flow.store.parts import Part
from flow.store.renaming import rename_sources
from flow.store.repair import repair, still_waiting
from flow.store.reports import RunReport as Report
from flow.store.reports import save_report
from flow.store.survey import Survey, survey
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
    arguments = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not arguments:
        raise UsageError("name at least one file, folder, glob or URL to index")
    for place in (*arguments, store):
        if os.fspath(place).startswith("memory://"):
            raise UsageError(f"{place}: worker processes cannot see this process's memory")
    return _Run(open_files(store), settings or Settings(), on_event).go(arguments, prune, alerts)


class _Run:
    def __init__(self, files: Files, settings: Settings, on_event: OnEvent | None) -> None:
        self._began = time.monotonic()
        self._files, self._settings, self._on_event = files, settings, on_event
        self._job = Job(files.url, settings, model_identity(settings))
        self._catalog = Catalog(files)
        started = datetime.now(UTC).isoformat(timespec="seconds")
        self._report = Report(files.url, started, settings.profile)

    def go(self, arguments: list[Location], prune: bool, alerts: AlertHooks | None) -> Report:
        """But for repairs, nothing changes until the sources, models and cluster are checked."""
        if not (manifest := find_manifest(self._files)):
            check_vacant(self._files)
        elif not self._settings.run.refresh:
            check_models(self._files, manifest, self._job.models)
        listing = list_sources(arguments, exclude=[self._files.url])
        for message in repair(self._catalog) if manifest else ():
            self._emit(Warned(message))
        found = survey(self._catalog) if manifest else Survey()
        plan = make_plan(self._job, listing, found, prune)
        self._report.stages["plan"] = time.monotonic() - self._began
        self._announce(plan, listing)
        with self._cluster(plan) as client, self._writing() as writer:
            drop_twins(writer)
            if plan.renamed:
                rename_sources(writer, plan.renamed)
            if plan.drop or plan.rejects or not found.rejects_intact:
                writer.update(plan.drop, plan.rejects)
                self._report.pruned = len(plan.drop)
            parts = useful_parts(self._files, listing.sources, found.held)
            run = self._settings.run
            publisher = Publisher(writer, run, self._report, self._emit, alerts, found)
            if client:
                self._read(plan, parts, client, publisher)
            publisher.deliver(is_last=True)
            for message in still_waiting(self._catalog, writer.manifest):
                self._emit(Warned(message))
        return self._report

    def _read(self, plan: Plan, parts: list[Part], client: "Client", publisher: Publisher) -> None:
        from flow.pipeline.submit import Submitter

        stored = stored_pieces(parts, plan.to_read, self._job.recipes.values())
        self._report.resumed = len({name for pieces in stored.values() for _, name in pieces})
        Submitter(self._job, client, publisher, self._report, self._emit).run(plan, stored)

    def _announce(self, plan: Plan, listing: Listing) -> None:
        self._report.unchanged, self._report.waiting = plan.unchanged, plan.waiting
        for url in plan.skipped:
            self._report.skip(kind_of(url))
        self._emit(Planned(len(plan.to_read), plan.unchanged))
        for url, error in plan.failed.items():
            self._emit(Failed(url, error))
        for warning in plan.warnings:
            self._emit(Warned(warning))
        if not listing.sources and not listing.failed:
            self._emit(Warned("found no pictures or videos"))

    def _emit(self, event: Event) -> None:
        if isinstance(event, Failed):
            self._report.failures += 1
            self._report.failed.append({"source": event.source, "error": event.error})
        elif isinstance(event, Warned):
            self._report.warnings.append(event.message)
        if self._on_event:
            self._on_event(event)

    @contextmanager
    def _cluster(self, plan: Plan) -> Iterator["Client | None"]:
        """A cluster that is fit for the job; none if there is nothing to read."""
        if not plan.to_read and not plan.undated:
            yield None
            return
        job, run, threads = self._job, self._settings.run, 0
        kinds = {"still" if looks_still(source) else "video" for source in plan.to_read}
        with ExitStack() as held, supervise.local_pool(job):  # the processes end first
            if not run.scheduler:
                most = math.inf if "video" in kinds else len(plan.to_read)
                # They load their models while this process imports Dask, which counts the CPUs.
                supervise.start_early(job, int(min(run.workers or 1, most)), kinds)
                threads = run.workers or default_workers(run.threads)
                supervise.start_early(job, int(min(threads, most)), kinds)
            from flow.cluster import connect
            from flow.pipeline.checks import check_workers

            client = held.enter_context(connect(run, threads))
            check_workers(job, client)
            if run.dashboard:
                self._emit(Dashboard(client.dashboard_link))
            yield client

    @contextmanager
    def _writing(self) -> Iterator[Writer]:
        """A writer. However the run ends, it leaves a report."""
        report, run = self._report, self._settings.run
        alphabet = lambda: model_alphabet(self._settings)  # noqa: E731
        writer = open_writer(self._catalog, self._job.models, alphabet)
        try:
            with writer:
                yield writer
            try:
                collect_garbage(self._files, run.keep_seconds, run.leases)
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
