"""What a store holds."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flow.models.recipe import is_outdated
from flow.store.alerts.old_alerts import old_batches
from flow.store.alerts.outbox import Outbox, outboxes
from flow.store.files import Files
from flow.store.manifest import FORMAT
from flow.store.reports import load_reports
from flow.store.runs.active import runs_at_work
from flow.store.segments.census import Census
from flow.store.snapshot import LiveSegment, Snapshot
from flow.store.sources.records import SourceRecord
from flow.store.sources.rejects import read_rejects

if TYPE_CHECKING:
    from flow.store.segment import Segment

_RECORDS_AT_ONCE = 4096


@dataclass
class Status:
    """One generation of a store, in figures."""

    store: str
    generation: int
    updated: str
    """When the generation was published: ISO 8601, in UTC."""
    format: int = FORMAT
    """The format of the version that last wrote to the store."""
    sources: int = 0
    stills: int = 0
    videos: int = 0
    video_seconds: float = 0.0
    lines: int = 0
    segments: int = 0
    skipped: int = 0
    """Files that were opened and are not media."""
    profiles: dict[str, int] = field(default_factory=dict)
    """How many sources each profile has read."""
    models: dict[str, str] = field(default_factory=dict)
    failed: list[dict[str, str]] = field(default_factory=list)
    """`source` and `error` of each source that could not be read."""
    warnings: list[dict[str, str]] = field(default_factory=list)
    """`source` and `warning` for each fault in a source that was indexed all the same."""
    damaged: list[str] = field(default_factory=list)
    """Segments that searches leave out until `index` has repaired them."""
    runs: list[dict[str, Any]] = field(default_factory=list)
    """The reports of the last runs, latest first."""
    outdated: int = 0
    """Sources that older models or profiles have read, which `index --refresh` reads again."""
    damaged_sources: int = 0
    """Sources in the damaged segments. They are not counted anywhere else."""
    alerts: list[dict[str, Any]] = field(default_factory=list)
    """For each target of alerts: its `id`, its name as `target`, its files of `queries`, how many
    alerts are `waiting` and for what `trouble`, and those that it has `refused`."""
    active: list[dict[str, Any]] = field(default_factory=list)
    """The runs in progress."""
    dead: list[dict[str, Any]] = field(default_factory=list)
    """The last state of runs that ended without a report, until another run has ended."""
    forgotten: list[str] = field(default_factory=list)
    """The files and folders that `forget` has taken down."""

    def to_json(self) -> dict[str, Any]:
        """The status as plain values."""
        return asdict(self)


def status(snapshot: Snapshot) -> Status:
    """Count what a snapshot holds.

    It reads only the records of deleted sources, of those with warnings, and of older segments.
    """
    manifest = snapshot.manifest
    rejects = read_rejects(snapshot.files, manifest) or {}
    failed = [{"source": url, "error": r.error} for url, r in sorted(rejects.items()) if r.failed]
    result = Status(
        store=snapshot.url,
        generation=snapshot.generation,
        updated=datetime.fromtimestamp(manifest.time, UTC).isoformat(timespec="seconds"),
        format=manifest.format,
        lines=sum(entry.info["lines"] for entry in manifest.segments if not entry.damaged),
        segments=len(snapshot.segments),
        skipped=len(rejects) - len(failed),
        models=manifest.models,
        failed=failed,
        damaged=snapshot.damaged,
        runs=load_reports(snapshot.files),
        damaged_sources=sum(entry.live_sources for entry in manifest.segments if entry.damaged),
        alerts=alert_targets(snapshot.files),
    )
    result.active, result.dead = runs_at_work(snapshot.files)
    result.forgotten = list(manifest.forgotten)
    for live in snapshot.segments:
        _count(live, result)
    result.stills = result.sources - result.videos
    result.video_seconds = round(result.video_seconds, 6)
    result.warnings.sort(key=lambda warning: warning["source"])
    return result


def _count(live: LiveSegment, result: Status) -> None:
    """Add a segment's totals, less those of its deleted sources."""
    segment, deleted = live.segment, live.deleted
    stored = segment.info.census
    whole = Census.from_json(stored) if stored else Census().add(segment.sources())
    gone = Census().add(_records(segment, deleted))
    if len(deleted):
        result.lines -= int(np.diff(segment.first_lines)[deleted].sum())
    result.videos += whole.videos - gone.videos
    result.video_seconds += (whole.microseconds - gone.microseconds) / 1e6
    for recipe, count in (whole.recipes - gone.recipes).items():
        profile = recipe.partition("-")[0]
        result.profiles[profile] = result.profiles.get(profile, 0) + count
        result.sources += count
        result.outdated += count * is_outdated(recipe)
    for record in _records(segment, np.setdiff1d(whole.warned, deleted)):
        result.warnings += [{"source": record.url, "warning": w} for w in record.warnings]


def _records(segment: "Segment", numbers: NDArray[np.int64]) -> Iterator[SourceRecord]:
    for first in range(0, len(numbers), _RECORDS_AT_ONCE):
        yield from segment.records(numbers[first : first + _RECORDS_AT_ONCE])


def alert_targets(files: Files) -> list[dict[str, Any]]:
    """What `Status.alerts` holds."""
    targets = [_target(outbox) for outbox in outboxes(files)]
    if old := sum(len(batch.alerts) for batch in old_batches(files)):
        unknown = {"id": "", "target": "the targets of version 0.2", "queries": []}
        trouble = "no run has named their target or their queries since the upgrade"
        targets.append(unknown | {"waiting": old, "trouble": trouble, "refused": []})
    return targets


def _target(outbox: Outbox) -> dict[str, Any]:
    state, refused = outbox.state, filter(None, map(outbox.load, outbox.refused()))
    waiting = outbox.count_waiting()
    return {
        "id": outbox.key,
        "target": state.name,
        "queries": outbox.query_files(),
        "waiting": waiting,
        "trouble": state.trouble if waiting else "",
        "refused": [kept.alert | {"error": kept.error} for kept in refused],
    }
