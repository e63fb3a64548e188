"""One run of `index`: list, plan, read what is new, publish, and tidy up."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from flow.config import Settings
from flow.config.models import ModelSettings
from flow.errors import StoreError, UsageError
from flow.media.listing.contents import Listing
from flow.media.listing.sources import list_sources
from flow.models.weights import model_alphabet, model_identity
from flow.pipeline import tasks
from flow.pipeline.crew import Crew
from flow.pipeline.events import Event, Failed, OnEvent, Planned, Warned
from flow.pipeline.job import Job
from flow.pipeline.ledger import Ledger
from flow.pipeline.plan import Plan, make_plan
from flow.pipeline.publisher import Publisher
from flow.pipeline.units import looks_still
from flow.store.catalog import Catalog, Held
from flow.store.files import Files, Location, open_files
from flow.store.garbage import collect_garbage
from flow.store.manifest import check_models, check_vacant, find_manifest
from flow.store.parts import Part, list_parts
from flow.store.renaming import rename_sources
from flow.store.repair import repair, still_waiting
from flow.store.reports import RunReport as Report
from flow.store.reports import save_report
from flow.store.survey import Survey, survey
from flow.store.writer import Writer, open_writer

if TYPE_CHECKING:
    from flow.pipeline.cluster import Cluster

__all__ = ["Report", "index"]


def index(
    sources: Location | Iterable[Location],
    store: Location,
    settings: Settings | None = None,
    *,
    prune: bool = False,
    on_event: OnEvent | None = None,
    crew: Crew | None = None,
) -> Report:
    """Bring a store up to date with some files, folders, globs or URLs, making it if need be.

    A source that cannot be read stops nothing, and is listed in the report. Whatever does stop
    the run, the next one goes on from there. `crew` is for the command line, which starts early.
    """
    arguments = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not arguments:
        raise UsageError("name at least one file, folder, glob or URL to index")
    for place in (*arguments, store):
        if os.fspath(place).startswith("memory://"):
            raise UsageError(f"{place}: worker processes cannot see this process's memory")
    settings = settings or Settings()
    with crew or Crew(settings) as crew:
        return _Run(open_files(store), settings, crew, on_event).go(arguments, prune)


class _Run:
    def __init__(
        self, files: Files, settings: Settings, crew: Crew, on_event: OnEvent | None
    ) -> None:
        self._began = time.monotonic()
        self._files, self._settings, self._crew, self._on_event = files, settings, crew, on_event
        self._job = Job(files.url, settings, model_identity(settings))
        self._catalog = Catalog(files)
        started = datetime.now(UTC).isoformat(timespec="seconds")
        self._report = Report(files.url, started, settings.profile)

    def go(self, arguments: list[Location], prune: bool) -> Report:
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
        with self._cluster(plan) as cluster, self._writing() as writer:
            if plan.renamed:
                rename_sources(writer, plan.renamed)
            if plan.drop or plan.rejects or not found.rejects_intact:
                writer.update(plan.drop, plan.rejects)
                self._report.pruned = len(plan.drop)
            parts = self._useful_parts(listing, found.held)
            if cluster:
                from flow.pipeline.driver import Driver

                ledger = Ledger(plan.to_read, self._job.recipes.values())
                publisher = Publisher(writer, self._settings.run, self._report, self._emit)
                Driver(self._job, cluster, ledger, publisher, self._report, self._emit).run(parts)
            for message in still_waiting(self._catalog, writer.manifest):
                self._emit(Warned(message))
        return self._report

    def _announce(self, plan: Plan, listing: Listing) -> None:
        report = self._report
        report.unchanged, report.skipped, report.waiting = (
            plan.unchanged,
            plan.skipped,
            plan.waiting,
        )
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
    def _cluster(self, plan: Plan) -> Iterator["Cluster | None"]:
        """A cluster that is fit for the job; none if there is nothing to read."""
        if not plan.to_read:
            yield None
            return
        crew, job = self._crew, self._job
        kinds = {"still" if looks_still(source) else "video" for source in plan.to_read}
        crew.start(kinds, len(plan.to_read))
        from flow.pipeline.cluster import open_cluster  # slow, so only now that workers are loading

        with open_cluster(job, crew.size) as cluster, tasks.using(job, crew.pool):
            checks = []
            if job.settings.run.scheduler:
                checks += [cluster.submit(tasks.greet, worker=name) for name in cluster.workers()]
            elif job.settings.models != ModelSettings():
                checks += [cluster.submit(tasks.try_models)]
            for check in checks:
                check.result()
            yield cluster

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
            report.failed.sort(key=lambda failure: failure["source"])
            try:
                save_report(self._files, report, run.keep_reports)
            except StoreError as error:
                if report.outcome == "done":
                    self._emit(Warned(f"the run's report was not stored: {error}"))

    def _useful_parts(self, listing: Listing, held: dict[str, Held]) -> list[Part]:
        """The parts that earlier runs left, less those that are published or out of date."""
        if not (parts := list_parts(self._files)):
            return []
        now = {source.url: source.fingerprint for source in listing.sources}
        useful = [
            part
            for part in parts
            if any(
                now.get(r.url, r.fingerprint) == r.fingerprint
                and not (r.url in held and held[r.url].matches(r))
                for r in (piece.record for piece in part.pieces)
            )
        ]
        self._files.remove_objects({part.name for part in parts} - {part.name for part in useful})
        return useful
