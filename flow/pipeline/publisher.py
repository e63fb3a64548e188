"""The store's side of a run: gather finished sources, commit their segments, choose merges."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from flow.config.run import RunSettings
from flow.errors import StoreError
from flow.pipeline.events import OnEvent, Published, Warned
from flow.pipeline.ledger import Account
from flow.pipeline.workers.building import Built
from flow.store.compaction import due_merge
from flow.store.garbage import collect_garbage
from flow.store.leases import Lease, lease_latest
from flow.store.manifest import SegmentEntry, latest_manifest
from flow.store.rejects import Reject
from flow.store.reports import RunReport
from flow.store.writer import Writer

_SOURCE_LINES = 4  # what a source without text weighs in memory, in lines


class Publisher:
    """Makes a run's results searchable as it goes. It handles names and counts, never lines."""

    def __init__(self, writer: Writer, run: RunSettings, report: RunReport, emit: OnEvent) -> None:
        self._writer, self._run, self._report, self._emit = writer, run, report, emit
        self._finished: list[Account] = []
        self._weight = 0
        self._last = time.monotonic()
        self._rejects: dict[str, Reject | None] = {}
        self._merge_lease: Lease | None = None
        self._may_merge = True

    def add(self, accounts: Iterable[Account]) -> None:
        """Take sources that are read to their end."""
        for account in accounts:
            self._finished.append(account)
            self._weight += _SOURCE_LINES + sum(piece.lines for piece in account.pieces)

    def reject(self, url: str, reject: Reject) -> None:
        """Record a file that gave no lines, with the next commit."""
        self._rejects[url] = reject

    def due(self, at_end: bool = False) -> list[Account]:
        """The sources to build into a segment now, if it is time."""
        is_late = time.monotonic() - self._last >= self._run.publish_seconds
        if not (at_end or is_late or self._weight >= self._run.publish_lines):
            return []
        accounts, self._finished, self._weight = self._finished, [], 0
        if accounts:
            self._last = time.monotonic()
        return accounts

    def publish(self, accounts: Sequence[Account], built: Built) -> list[Account]:
        """Commit a new segment, and drop its parts. Returns the sources that must be read again."""
        report, urls = self._report, {record.url for record in built.records}
        if built.entry:
            manifest = self._writer.add(built.entry, built.records, self._rejects)
            self._rejects = {}
            report.segments += 1
            report.indexed += len(built.records)
            report.lines += built.entry.info["lines"]
            for record in built.records:
                report.pictures += record.pages if record.kind == "still" else 0
                report.video_seconds += record.duration or 0.0
                for warning in record.warnings:
                    self._emit(Warned(f"{record.url}: {warning}"))
            self._emit(Published(manifest.generation, len(urls), built.entry.info["lines"]))
        self.discard(account for account in accounts if account.source.url in urls)
        return self._not_stored([a for a in accounts if a.source.url not in urls])

    def discard(self, accounts: Iterable[Account]) -> None:
        """Remove the parts of these sources."""
        with suppress(StoreError):  # the next run removes them
            self._writer.files.remove_objects({name for a in accounts for name in a.parts})

    def finish(self) -> None:
        """Commit the rejects that no segment has taken along."""
        if self._rejects:
            self._writer.update(set(), self._rejects)
            self._rejects = {}

    def due_merge(self) -> list[SegmentEntry]:
        """Segments to merge now, which are kept from the collector until `merged` is called."""
        limits = self._run.merge_factor, self._run.segment_lines
        if (
            self._merge_lease
            or not self._may_merge
            or not due_merge(self._writer.manifest, *limits)
        ):
            return []
        manifest, lease = lease_latest(self._writer.files)
        if inputs := due_merge(manifest, *limits):
            self._merge_lease = lease
        return inputs

    def merged(self, inputs: Sequence[SegmentEntry], outcome: Built | Exception) -> None:
        """Commit a merge. One that failed has lost nothing, and is left for a later run."""
        if isinstance(outcome, Built) and outcome.entry:
            self._writer.swap(inputs, outcome.entry)
            self._report.merges += 1
        else:
            self._may_merge = False
            self._emit(Warned(f"segments were not merged: {outcome}"))
        self._merge_lease = None
        with suppress(StoreError):
            collect_garbage(self._writer.files, self._run.keep_seconds, self._run.leases)

    def _not_stored(self, accounts: list[Account]) -> list[Account]:
        """Parts vanish when another writer publishes the same sources, which will do as well."""
        if not accounts:
            return []
        held = self._writer.catalog.held(latest_manifest(self._writer.files))
        missing = []
        for account in accounts:
            record, stored = account.pieces[0].record, held.get(account.source.url)
            if stored and stored.matches(record):
                self._report.unchanged += 1
            else:
                missing.append(account)
        return missing
