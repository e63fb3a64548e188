"""What a child process does for sources that were stored without a date or a timecode."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flow.media.probe import probe
from flow.pipeline.dispatch.results import Built, Tally
from flow.pipeline.job import Job
from flow.store.files import open_files
from flow.store.manifest import SegmentEntry
from flow.store.snapshot import open_segment
from flow.store.sources.records import SourceRecord
from flow.store.upkeep import compaction


def prepare(*_: object) -> None:
    """Do nothing. Calling it imports this module, which must not be mistaken for a hang."""


def stated_facts(job: Job, url: str) -> dict[str, Any]:
    """The fields of a source's record that its header gives."""
    found = probe(url, job.settings.limits)
    dated = {"date": found.dated.date, "date_from": found.dated.origin} if found.dated else {}
    return {"frame_rate": found.frame_rate, "timecode": found.timecode, **dated}


def rewrite(store: str, entry: SegmentEntry, dates: Mapping[str, Mapping[str, Any]]) -> Built:
    """Copy a segment's lines to a new one, in which these sources have their headers' facts."""

    def dated(record: SourceRecord) -> SourceRecord:
        if not (found := dates.get(record.url)):
            return record
        if record.date_from == found["date_from"] == "modified":  # a copy has a time of its own
            found = {**found, "date": record.date}
        rate = "" if record.kind == "video" and not record.frame_rate else record.frame_rate
        return replace(record, **{"frame_rate": rate, **found})

    files = open_files(store)
    changed = {r.url for r in open_segment(files, entry).sources() if dated(r) != r}
    if not changed:
        return Built(Tally())
    return Built(Tally(changed=changed), compaction.merge(files, [entry], dated), (entry,))
