"""What a child process does for sources that were stored without a date."""

from flow.dates import Dated
from flow.media.probe import probe
from flow.pipeline.job import Job


def prepare(*_: object) -> None:
    """Nothing beyond importing this module, which must not be mistaken for a hang."""


def stated_date(job: Job, url: str) -> Dated | None:
    """The date in a file's header."""
    return probe(url, job.settings.limits).dated
