"""The store's side of a run: commit its segments, rejects and merges."""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress

from flow.config.run import RunSettings
from flow.errors import StoreError
from flow.pipeline.events import OnEvent, Published, Warned
from flow.pipeline.hooks import AlertHooks
from flow.pipeline.results import Built
from flow.store.compaction import due_merge
from flow.store.garbage import collect_garbage
from flow.store.leases import Lease, lease_latest
from flow.store.manifest import Manifest, SegmentEntry, latest_manifest
from flow.store.records import SourceRecord
from flow.store.rejects import Reject
from flow.store.reports import RunReport
from flow.store.survey import Survey
from flow.store.writer import Writer


class Publisher:
    """Makes a run's results searchable as it goes. It handles names and counts, never lines."""

    def __init__(
        self,
        writer: Writer,
        run: RunSettings,
        report: RunReport,
        emit: OnEvent,
        alerts: AlertHooks | None,
        before: Survey,
    ) -> None:
        self._alerts, self._before = alerts, before
        self._writer, self._run, self._report, self._emit = writer, run, report, emit
        self._rejects: dict[str, Reject | None] = {}
        self._warned: set[str] = set()
        self._merge_lease: Lease | None = None
        self._has_failed_to_merge = False
        if alerts:
            alerts.begin(lambda warning: self.note({}, [warning]))

    def note(self, stages: Mapping[str, float], warnings: Iterable[str] = ()) -> None:
        """Add a task's times to the report, and pass on each warning once."""
        for stage, seconds in stages.items():
            self._report.stages[stage] = self._report.stages.get(stage, 0.0) + seconds
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self._emit(Warned(warning))

    def reject(self, url: str, reject: Reject) -> None:
        """Record a file that gave no lines, with the next commit."""
        self._rejects[url] = reject

    def publish(self, built: Built) -> list[str]:
        """Commit a new segment, and drop its parts. Returns the sources that must be read again."""
        report, records = self._report, built.tally.records
        self.note(built.tally.stages)
        if built.entry:
            self._examine(built.entry, records)
            manifest = self._writer.add(built.entry, records, self._rejects)
            self._rejects = {}
            report.segments += 1
            report.indexed += len(records)
            report.lines += built.entry.info["lines"]
            for record in records:
                report.pictures += record.pages if record.kind == "still" else 0
                report.video_seconds += record.duration or 0.0
                for warning in record.warnings:
                    self._emit(Warned(f"{record.url}: {warning}"))
            self._emit(Published(manifest.generation, len(records), built.entry.info["lines"]))
            with suppress(StoreError):  # the next run removes them
                self._writer.files.remove_objects(built.tally.parts)
            self.deliver()
        return self._not_stored(built.tally.lost)

    def deliver(self, is_last: bool = False) -> None:
        """Send the alerts that wait, this run's or an earlier one's."""
        if self._alerts:
            done = self._alerts.deliver(is_last)
            self._report.alerts, self._report.alerts_waiting = done.sent, done.waiting
            if done.trouble and is_last:
                self._emit(Warned(f"alerts wait for the next run: {done.trouble}"))

    def finish(self) -> None:
        """Commit the rejects that no segment has taken along."""
        if self._rejects:
            self._writer.update(set(), self._rejects)
            self._rejects = {}

    @property
    def may_merge(self) -> bool:
        """One merge runs at a time, and none after one has failed."""
        return not (self._merge_lease or self._has_failed_to_merge)

    def begin_merge(self, one_more: bool = False) -> Manifest | None:
        """The latest manifest, if a merge is due in it, or may be with `one_more` segment.

        Its segments are kept from the collector, and no other merge begins, until `end_merge`.
        """
        known, factor = self._writer.manifest, self._run.merge_factor
        if not self.may_merge:
            return None
        might = one_more and len(known.segments) + 1 >= factor
        if not might and not due_merge(known, factor, self._run.segment_lines):
            return None
        self._writer.manifest, self._merge_lease = lease_latest(self._writer.files)
        return self._writer.manifest

    def begin_dating(self, urls: Set[str]) -> tuple[SegmentEntry, list[str]] | None:
        """A segment that holds some of these sources, and which. It is rewritten as in a merge."""
        manifest, lease = lease_latest(self._writer.files)
        for entry in (entry for entry in manifest.segments if not entry.damaged):
            if held := [url for url, _ in self._writer.catalog.live(entry) if url in urls]:
                self._merge_lease = lease
                return entry, held
        return None

    def end_merge(self, outcome: Built | Exception) -> None:
        """Commit a merge. One that failed has lost nothing, and is left for a later run."""
        self._merge_lease = None
        if isinstance(outcome, Exception):
            self._has_failed_to_merge = True
            self._emit(Warned(f"segments were not merged: {outcome}"))
        elif outcome.entry:
            self.note(outcome.tally.stages)
            self._writer.swap(outcome.inputs, outcome.entry)
            self._report.dated += outcome.tally.dated
            self._report.merges += not outcome.tally.dated
            with suppress(StoreError):
                collect_garbage(self._writer.files, self._run.keep_seconds, self._run.leases)

    def _examine(self, entry: SegmentEntry, records: Sequence[SourceRecord]) -> None:
        """A file that is only read again, to refresh or repair it, brings no news."""
        if not self._alerts:
            return
        stored = ChainMap(self._before.held, self._before.damaged)
        changed = {
            record.url: record.fingerprint
            for record in records
            if record.url not in stored or stored[record.url].fingerprint != record.fingerprint
        }

        def replaced(manifest: Manifest) -> list[SegmentEntry]:
            """A new file that another writer has just stored is no earlier version of itself."""
            found = []
            for old in (old for old in manifest.segments if not old.damaged):
                table = self._writer.catalog.table(old)
                urls = changed.keys() & table.keys()
                earlier = (u for u in urls if u in stored or table[u].fingerprint != changed[u])
                if numbers := {table[url].number for url in earlier}:
                    found.append(old.without(set(range(old.info["sources"])) - numbers))
            return [old for old in found if old.live_sources]

        if changed:
            same = (number for number, record in enumerate(records) if record.url not in changed)
            self._alerts.examine(entry.without(same), replaced)

    def _not_stored(self, lost: list[SourceRecord]) -> list[str]:
        """Parts vanish when another writer publishes the same sources, which will do as well."""
        held = self._writer.catalog.held(latest_manifest(self._writer.files)) if lost else {}
        missing = [r.url for r in lost if not (r.url in held and held[r.url].matches(r))]
        self._report.unchanged += len(lost) - len(missing)
        return missing
