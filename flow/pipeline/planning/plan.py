"""Compare the sources with the store as they are listed, and decide what to read."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flow.errors import SourceError
from flow.filesystems.urls import is_remote
from flow.media.listing.area import Area
from flow.media.listing.contents import Found, Listing
from flow.media.listing.exclusions import Exclusions
from flow.media.listing.named import names_in
from flow.media.listing.sources import list_sources, stream_sources
from flow.media.names import kind_of
from flow.media.sources import Source
from flow.pipeline.dispatch.dating import lacks_facts
from flow.pipeline.events import Failed, OnEvent, Warned
from flow.pipeline.job import Job
from flow.pipeline.planning.aliases import Aliases
from flow.pipeline.planning.prune import proven_gone
from flow.pipeline.planning.resume import Leftovers
from flow.pipeline.planning.spool import Spool
from flow.pipeline.planning.units import looks_still
from flow.store.files import Location
from flow.store.reports import RunReport
from flow.store.sources.forgotten import Forgotten
from flow.store.sources.rejects import Reject
from flow.store.sources.survey import Known, Survey

_STEP_FILES, _STEP_SECONDS = 8192, 1.0


def begin_listing(job: Job, arguments: Sequence[Location]) -> tuple[Listing, Iterator[Found]]:
    """Check a run's arguments, and return its listing with the files that are yet to come."""
    run = job.settings.run
    listing = Listing(excluded=Exclusions(run.exclude))
    more = names_in(run.files_from) if run.files_from else ()
    return listing, stream_sources(listing, arguments, [job.store], more)


class Plan:
    """What one run has to do, as far as its listing has come. It opens no file."""

    def __init__(
        self,
        job: Job,
        listing: tuple[Listing, Iterator[Found]],
        store: Survey,
        leftovers: Leftovers,
        report: RunReport,
        emit: OnEvent,
        prunes: bool = False,
    ) -> None:
        self._job, self._run, self._store = job, job.settings.run, store
        self._listing, self._found = listing
        self._report, self._emit = report, emit
        self._aliases, self._suspects = Aliases(store), Spool()
        self._forgotten, self._unlisted_rejects = Forgotten(store.forgotten), set(store.rejects)
        self._inhabited: set[Area | None] | None = set() if prunes else None
        self.leftovers, self.to_read, self.undated = leftovers, Spool(self._run.order), Spool()
        self.is_listed = False
        self.listed = self.files = 0
        """Files that may be media; and of those, the ones that are not yet stored as they are."""
        self.kinds: set[str] = set()
        self.renamed: dict[str, str] = {}
        """Stored sources that get a better name."""
        self.rejects: dict[str, Reject | None] = {}
        """Changes to the store's list of rejects."""

    @property
    def is_ready(self) -> bool:
        """Whether reading can begin. An order by time has to wait for the whole listing."""
        return self.is_listed or (bool(self.to_read) and self._run.order in ("any", "path"))

    def advance(self) -> None:
        """List and sort some more files."""
        sources, deadline = list[Source](), time.monotonic() + _STEP_SECONDS
        for found in self._found:
            if isinstance(found, str):
                self._report.skip(kind_of(found))
            else:
                sources.append(found)
            if len(sources) >= _STEP_FILES or time.monotonic() > deadline:
                self._take(sources)
                return
        self._take(sources)
        self._finish()

    def gone(self) -> set[str]:
        """Stored sources that have vanished, and second names of those that have not."""
        listing = self._listing
        second = {url for url in self._aliases.second_names() if not listing.excludes(url)}
        unlisted = (record.url for record in self._store.records())
        gone, warnings = proven_gone(self._job, listing, self._inhabited or set(), unlisted)
        for warning in warnings:
            self._emit(Warned(warning))
        return gone | second

    def _take(self, sources: list[Source]) -> None:
        self.listed += len(sources)
        roots, inhabited = self._listing.roots, self._inhabited
        if inhabited is not None and len(inhabited - {None}) < len(roots):
            inhabited.update(roots.outermost(source.url) for source in sources)
        known = self._store.look_up([source.url for source in sources], are_listed=True)
        new = [s for s, old in zip(sources, known, strict=True) if not old]
        later = [s for s, is_it in zip(new, self._aliases.suspects(new), strict=True) if is_it]
        self._suspects.add(later)
        waits = {source.url for source in later}
        self._sort([pair for pair in zip(sources, known, strict=True) if pair[0].url not in waits])
        while self._listing.failed:
            url, error = self._listing.failed.pop(0)
            if url not in self.rejects:
                self._set_reject(url, Reject("transient", error))
                self._emit(Failed(url, error))

    def _finish(self) -> None:
        """Sort what had to wait for the end of the listing."""
        while suspects := self._suspects.take(_STEP_FILES):
            sources, names = [], []
            for source in suspects:
                names.append(name := (self._aliases.stored_as(source) or source).url)
                if name != source.url and is_remote(name):
                    self.renamed[name] = source.url
                # A file keeps the name under which it was first stored.
                sources.append(source if is_remote(name) else replace(source, url=name))
            self._sort(list(zip(sources, self._store.look_up(names, True), strict=True)))
        # The sources of damaged segments are read again, whatever the run's own arguments.
        damaged = {record.url for record in self._store.records(only_damaged=True)}
        beyond = sorted(url for url in damaged if not self._listing.roots.covers(url))
        self._sort([(source, None) for url in beyond for source in self._find(url)])
        self.rejects |= dict.fromkeys(filter(self._listing.covers, self._unlisted_rejects))
        self.is_listed = True

    def _sort(self, sources: list[tuple[Source, Known | None]]) -> None:
        report, rejects, now = self._report, self._store.rejects, time.time()
        to_read, undated = [], []
        self.leftovers.note(source for source, _ in sources)
        for source, old in sources:
            if reject := rejects.get(source.url):
                self._unlisted_rejects.discard(source.url)
            reading = old.reading if old and old.version == hash(source.fingerprint) else None
            if reading and self._job.accepts(reading.recipe):
                report.unchanged += 1
                if lacks_facts(reading, self._run.refresh):
                    undated.append(source)
                if reject:
                    self._set_reject(source.url, None)
            elif self._forgotten.leads_to(source.url):
                report.forgotten += 1
            elif reject and self._stands(reject, source):
                if reject.failed:
                    self._emit(Failed(source.url, reject.error))
                else:
                    report.skip(kind_of(source.url))
            elif 0 <= now - source.modified < self._run.settle_seconds:
                report.waiting += 1
            else:
                self.files += 1
                if not self.leftovers.claim(source):
                    to_read.append(source)
        self.kinds.update("still" if looks_still(source) else "video" for source in to_read)
        self.to_read.add(to_read)
        self.undated.add(undated)

    def _set_reject(self, url: str, reject: Reject | None) -> None:
        self._unlisted_rejects.discard(url)
        self.rejects[url] = reject

    def _find(self, url: str) -> list[Source]:
        try:
            return list_sources([url]).sources
        except SourceError as error:
            self._emit(Failed(url, str(error)))
            return []

    def _stands(self, reject: Reject, source: Source) -> bool:
        if reject.verdict == "transient" or (reject.failed and self._run.retry_failed):
            return False
        return (reject.fingerprint, reject.conditions) == (source.fingerprint, self._job.conditions)
