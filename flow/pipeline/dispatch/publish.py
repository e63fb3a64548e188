"""The store's side of a run: commit its segments and rejects."""

import time
from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np

from flow.config.run import RunSettings
from flow.errors import StoreError
from flow.media.names import kind_of
from flow.pipeline.dispatch.results import Built, Tally
from flow.pipeline.events import Failed, OnEvent, Published, Warned
from flow.pipeline.hooks import AlertHooks
from flow.pipeline.planning.plan import Plan
from flow.store.leases import lease_latest
from flow.store.manifest import Manifest, SegmentEntry
from flow.store.reports import RunReport
from flow.store.sources.forgotten import Forgotten, erase_alerts, erase_parts
from flow.store.sources.rejects import Reject
from flow.store.sources.survey import Survey
from flow.store.upkeep.renaming import rename_sources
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
        self.writer, self.report, self.emit = writer, report, emit
        self._run, self._alerts, self._before = run, alerts, before
        self._rejects: dict[str, Reject | None] = {}
        self._rejects_due = 0.0
        self._warned, self._aside = set[str](), set[str]()
        if forgotten := Forgotten(writer.manifest.forgotten):  # left by a run that was then killed
            erase_parts(writer.files, forgotten)
            erase_alerts(writer.files, forgotten)
        if alerts:
            alerts.begin(lambda warning: self.note({}, [warning]))

    def note(self, stages: Mapping[str, float], warnings: Iterable[str] = ()) -> None:
        """Add a task's times to the report, and pass on each warning once."""
        for stage, seconds in stages.items():
            self.report.stages[stage] = self.report.stages.get(stage, 0.0) + seconds
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self.emit(Warned(warning))

    def settle(self, plan: Plan) -> None:
        """Commit what a finished listing has shown."""
        if plan.renamed:
            rename_sources(self.writer, plan.renamed)
        if plan.rejects or not self._before.rejects_intact:
            self.writer.update(set(), plan.rejects)
        self.writer.files.remove_objects(plan.leftovers.useless())

    def set_aside(self, url: str, reject: Reject | None) -> bool:
        """Record a file that gave no lines, or is still being written. False if that is known."""
        if url in self._aside:  # another slice of it has said so
            return False
        self._aside.add(url)
        if not reject:
            self.report.waiting += 1
            return True
        self._rejects[url] = reject
        if reject.failed:
            self.emit(Failed(url, reject.error))
        else:
            self.report.skip(kind_of(url))
        return True

    def publish(self, built: Built) -> set[str]:
        """Commit a new segment, and drop its parts. Returns the sources that must be read again."""
        self.note(built.tally.stages)
        if built.entry:
            self._examine(built.entry, built.tally)
            self.writer.add(built.entry, built.tally.records, self._due_rejects())
            self._count(built.entry, built.tally)
            with suppress(StoreError):  # the next run removes them
                self.writer.files.remove_objects(built.tally.parts)
            self.deliver()
        return self._not_stored(built.tally.lost)

    def deliver(self, is_last: bool = False) -> None:
        """Send the alerts that wait, this run's or an earlier one's."""
        if self._alerts:
            done = self._alerts.deliver(is_last)
            self.report.alerts, self.report.alerts_waiting = done.sent, done.waiting
            if done.trouble and is_last:
                self.emit(Warned(f"alerts wait for the next run: {done.trouble}"))

    def finish(self) -> None:
        """Commit the rejects that no segment has taken along."""
        if self._rejects:
            self.writer.update(set(), self._rejects)
            self._rejects = {}

    def _due_rejects(self) -> dict[str, Reject | None]:
        """Take the rejects to commit now, if it is time.

        Their list is written whole, which a large cluster could not afford with every segment.
        """
        if not self._rejects or time.monotonic() < self._rejects_due:
            return {}
        rejects, self._rejects = self._rejects, {}
        self._rejects_due = time.monotonic() + self._run.publish_seconds / 2
        return rejects

    def _count(self, entry: SegmentEntry, tally: Tally) -> None:
        report, manifest = self.report, self.writer.manifest
        forgotten = Forgotten(manifest.forgotten)
        records = [record for record in tally.records if not forgotten.covers(record.url)]
        if len(records) < len(tally.records):
            report.forgotten += len(tally.records) - len(records)
            erase_alerts(self.writer.files, forgotten)
        report.segments += 1
        report.indexed += len(records)
        report.copies += sum(record.url in tally.copies for record in records)
        report.lines += entry.info["lines"]
        for record in records:
            report.pictures += record.pages if record.kind == "still" else 0
            report.video_seconds += record.duration or 0.0
            for warning in record.warnings:
                self.emit(Warned(f"{record.url}: {warning}"))
        self.emit(Published(manifest.generation, len(records), entry.info["lines"]))

    def _examine(self, entry: SegmentEntry, tally: Tally) -> None:
        """Raise the alerts of a new segment's new or changed files.

        Copies raise none, and nor do files that were read again to refresh or repair them.
        """
        if not self._alerts:
            return
        urls = [record.url for record in tally.records]
        stored = dict(zip(urls, self._before.look_up(urls), strict=True))
        changed = {
            r.url: r.fingerprint
            for r in tally.records
            if r.url not in tally.copies
            and not ((old := stored[r.url]) and old.version == hash(r.fingerprint))
        }

        def replaced(manifest: Manifest) -> list[SegmentEntry]:
            """The segments that hold earlier versions of these files, with all else deleted.

            A new file that another writer has just stored is not an earlier version.
            """
            numbers: dict[SegmentEntry, list[int]] = {}
            for old, number, r in self.writer.catalog.find(manifest, changed.keys()):
                if not old.damaged and (stored[r.url] or r.fingerprint != changed[r.url]):
                    numbers.setdefault(old, []).append(number)
            return [
                e.without(np.delete(np.arange(e.info["sources"]), n)) for e, n in numbers.items()
            ]

        if changed:
            same = (number for number, url in enumerate(urls) if url not in changed)
            self._alerts.examine(entry.without(same), replaced)

    def _not_stored(self, lost: Mapping[str, tuple[str, str]]) -> set[str]:
        """The sources whose parts have vanished and that must be read again.

        Parts also vanish when another writer publishes the same sources, and those are left out.
        """
        if not lost:
            return set()
        self.writer.manifest, _lease = lease_latest(self.writer.files)
        found = self.writer.catalog.find(self.writer.manifest, lost.keys())
        held = {
            r.url for e, _, r in found if not e.damaged and (r.fingerprint, r.recipe) == lost[r.url]
        }
        forgotten = set(filter(Forgotten(self.writer.manifest.forgotten).covers, lost))
        self.report.unchanged += len(held)
        self.report.forgotten += len(forgotten)
        return lost.keys() - held - forgotten
