"""Give sources what their headers tell, if they were stored without it. No text is read."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from flow.errors import SourceError
from flow.media.sources import Source, Unreachable
from flow.pipeline.dispatch.results import Built, Tally
from flow.pipeline.job import Job
from flow.pipeline.planning.spool import Spool
from flow.pipeline.workers import supervise
from flow.pipeline.workers.processes import Crashed, Hung
from flow.store.leases import lease_latest
from flow.store.manifest import SegmentEntry
from flow.store.sources.keys import Reading
from flow.times.dates import unstated

if TYPE_CHECKING:
    from flow.pipeline.dispatch.flight import Flight
    from flow.pipeline.dispatch.publish import Publisher

Facts = dict[str, dict[str, Any]]
"""By URL, fields of a source's record."""

_SOURCES_A_ROUND, _SOURCES_A_TASK = 250_000, 256


def lacks_facts(reading: Reading, refresh: bool) -> bool:
    """Whether a stored source's header must be read again.

    It must if the record is incomplete, or if `refresh` is set and the date was only guessed.
    """
    return not reading.is_complete or (
        refresh and reading.date_from in ("name", "modified", "none")
    )


def fill_in(job: Job, flight: "Flight", publisher: "Publisher", undated: Spool) -> None:
    """Look at the headers of some sources, and write their segments again with what those tell."""
    from flow.pipeline.dispatch.graph import TaskGraph, grouped

    writer = publisher.writer

    def commit(built: Built) -> None:
        if built.entry:
            writer.swap(built.inputs, built.entry)
            publisher.report.dated += len(built.tally.changed)

    while sources := {source.url: source for source in undated.take(_SOURCES_A_ROUND)}:
        manifest, lease = lease_latest(writer.files)
        by_segment = defaultdict[SegmentEntry, list[Source]](list)
        for entry, _, record in writer.catalog.find(manifest, sources.keys()):
            if not entry.damaged:
                by_segment[entry].append(sources[record.url])
        for entry, held in by_segment.items():
            graph = TaskGraph(job)
            looks = [graph.add("date", look, some) for some in grouped(held, _SOURCES_A_TASK)]
            flight.submit(
                graph,
                {graph.add("rewrite", rewrite, entry, needs=looks): commit},
                lambda error: publisher.note({}, [f"dates were not stored: {error}"]),
            )
        flight.finish()
        lease.release()


def look(job: Job, sources: Sequence[Source]) -> Facts:
    """The task that reads headers. A file that cannot be had just now is left for the next run."""
    from flow.pipeline.dispatch.losses import Losses

    facts = {}
    with Losses(job).attempt("date"):
        for source in sources:
            with supervise.caller(job, "dating") as call, suppress(Unreachable, Hung):
                try:
                    stated = call("stated_facts", job, source.url)
                except (Unreachable, Hung):
                    raise
                except (SourceError, Crashed):
                    stated = {}
                day, origin = unstated(source.url, source.modified)
                facts[source.url] = {"date": day, "date_from": origin, **stated}
    return facts


def rewrite(job: Job, entry: SegmentEntry, *found: Facts) -> Built:
    """The task that writes a segment again."""
    from flow.pipeline.dispatch.tasks import build

    facts = {url: fields for some in found for url, fields in some.items()}
    return build(job, "rewrite", entry, facts, module="dating") if facts else Built(Tally())
