"""What a child process does for sources that were stored without a date or a timecode."""

from typing import Any

from flow.media.probe import probe
from flow.pipeline.job import Job


def prepare(*_: object) -> None:
    """Nothing beyond importing this module, which must not be mistaken for a hang."""


def stated_facts(job: Job, url: str) -> dict[str, Any]:
    """The fields of a source's record that its header gives."""
    found = probe(url, job.settings.limits)
    dated = {"date": found.dated.date, "date_from": found.dated.origin} if found.dated else {}
    return {"frame_rate": found.frame_rate, "timecode": found.timecode, **dated}
