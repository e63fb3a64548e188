"""What each run of `index` did. The store keeps the latest reports."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from flow.filesystems.passwords import without_passwords
from flow.store.files import Files, fresh_name, named_at

_MOST_LISTED = 100


@dataclass
class RunReport:
    """One run. Counts are of this run alone."""

    store: str
    started: str
    """ISO 8601, in UTC."""
    profile: str
    outcome: Literal["done", "interrupted", "error"] = "done"
    error: str = ""
    """What stopped the run."""
    seconds: float = 0.0
    """Wall time."""
    generation: int = 0
    """The store's generation at the end."""
    workers: int = 0
    """The most worker threads at any one time; 0 if there was nothing to read."""
    indexed: int = 0
    """Sources that were published."""
    unchanged: int = 0
    skipped: int = 0
    """Files that are not media."""
    waiting: int = 0
    """Files that were still being written, and are left for the next run."""
    pruned: int = 0
    failures: int = 0
    lines: int = 0
    pictures: int = 0
    """Pages of the stills that were indexed."""
    video_seconds: float = 0.0
    units: int = 0
    """Units that were read."""
    resumed: int = 0
    """Units whose parts an earlier run had left."""
    segments: int = 0
    """Segments that were built."""
    merges: int = 0
    stages: dict[str, float] = field(default_factory=dict)
    """Seconds in each stage, summed over the workers."""
    failed: list[dict[str, str]] = field(default_factory=list)
    """`source` and `error` of each source that could not be read, now or earlier."""
    warnings: list[str] = field(default_factory=list)
    skipped_types: dict[str, int] = field(default_factory=dict)
    """The skipped files by their extension, commonest first."""
    dated: int = 0
    """Sources that had been stored without a date, and now have one."""
    alerts: int = 0
    """Alerts that were delivered, including those of earlier runs."""
    alerts_waiting: int = 0
    copies: int = 0
    """Of the indexed sources, those that were given the lines of a file with the same bytes."""
    forgotten: int = 0
    """Files that were passed over, because `forget` has taken them down."""

    def skip(self, kind: str) -> None:
        """Count a file of some type that is not media."""
        self.skipped += 1
        self.skipped_types[kind] = self.skipped_types.get(kind, 0) + 1

    def to_json(self) -> dict[str, Any]:
        """The report as plain values."""
        return asdict(self)


def save_report(files: Files, report: RunReport, keep: int) -> None:
    """Store a report, with its lists cut short, and drop all but the latest `keep`."""
    fields = report.to_json()
    fields.update({key: fields[key][:_MOST_LISTED] for key in ("failed", "warnings")})
    files.write(f"runs/{fresh_name()}.json", json.dumps(fields, indent=1).encode())
    files.remove_objects(_names(files)[keep:])


def load_reports(files: Files) -> list[dict[str, Any]]:
    """The stored reports, latest first."""
    reports = []
    for name in _names(files):
        with suppress(ValueError, TypeError):  # nothing depends on a report
            text = without_passwords((files.read(name) or b"").decode())  # of earlier releases
            reports.append(RunReport(**json.loads(text)).to_json())
    return reports


def _names(files: Files) -> list[str]:
    names = reversed(files.names("runs"))
    return [f"runs/{name}" for name in names if named_at(name) != float("inf")]
