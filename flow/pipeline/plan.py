"""Compare the sources with the store, and decide what to read and what to drop."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from flow.errors import SourceError
from flow.media.listing.contents import Listing
from flow.media.listing.sources import list_sources
from flow.media.sources import Source
from flow.models.recipe import request_of
from flow.pipeline.aliases import aliases, unanchored
from flow.pipeline.job import Job
from flow.pipeline.prune import proven_gone
from flow.store.catalog import Held
from flow.store.rejects import Reject
from flow.store.survey import Survey


@dataclass
class Plan:
    """What one run has to do."""

    to_read: list[Source] = field(default_factory=list)
    undated: dict[str, Source] = field(default_factory=dict)
    """Unchanged sources that were stored without a date."""
    drop: set[str] = field(default_factory=set)
    """Stored sources that have vanished, and second names of those that have not."""
    renamed: dict[str, str] = field(default_factory=dict)
    """Stored sources that get a better name."""
    rejects: dict[str, Reject | None] = field(default_factory=dict)
    """Changes to the store's list of rejects."""
    failed: dict[str, str] = field(default_factory=dict)
    """What could not be listed, and what failed before and has not changed."""
    unchanged: int = 0
    skipped: list[str] = field(default_factory=list)
    waiting: int = 0
    warnings: list[str] = field(default_factory=list)


def make_plan(job: Job, listing: Listing, store: Survey, prune: bool) -> Plan:
    """Sort the listed files by what the store knows of them. Opens none."""
    plan, listed = Plan(skipped=list(listing.skipped)), {source.url for source in listing.sources}
    others = {url: held for url, held in store.held.items() if url not in listed}
    new = [source for source in listing.sources if source.url not in store.held]
    plan.renamed = unanchored(new, others)
    held = store.held | {url: others[old] for old, url in plan.renamed.items()}

    # A file keeps the name under which it was first stored.
    names: dict[str, str] = {}
    for url, alias in aliases(listing.sources if prune else new, others):
        if url not in held and url not in names:
            names[url] = alias
        elif prune and held[alias].fingerprint == held[names.get(url, url)].fingerprint:
            plan.drop.add(alias)
    sources = [replace(s, url=names[s.url]) if s.url in names else s for s in listing.sources]
    listed.update(names.values())
    beyond = (url for url in sorted(store.damaged.keys() - listed) if not listing.roots.covers(url))
    _sort(plan, job, [*sources, *_find(plan, beyond)], held, store.rejects)

    plan.rejects.update(dict.fromkeys(filter(listing.covers, store.rejects.keys() - listed)))
    for url, error in listing.failed:
        plan.rejects[url], plan.failed[url] = Reject("transient", error), error
    plan.rejects = {url: to for url, to in plan.rejects.items() if to != store.rejects.get(url)}
    if prune:
        gone, plan.warnings = proven_gone(
            job, listing, (others.keys() | store.damaged.keys()) - listed
        )
        plan.drop |= gone
    return plan


def _sort(
    plan: Plan, job: Job, sources: list[Source], held: dict[str, Held], rejects: dict[str, Reject]
) -> None:
    run, now = job.settings.run, time.time()
    compared = str if run.refresh else request_of
    wanted = set(map(compared, job.recipes.values()))
    for source in sources:
        old, reject = held.get(source.url), rejects.get(source.url)
        if old and old.fingerprint == source.fingerprint and compared(old.recipe) in wanted:
            plan.unchanged += 1
            if not old.has_date or (run.refresh and not old.states_date):
                plan.undated[source.url] = source
            if reject:
                plan.rejects[source.url] = None
        elif reject and _stands(reject, source, job):
            if reject.failed:
                plan.failed[source.url] = reject.error
            else:
                plan.skipped.append(source.url)
        elif 0 <= now - source.modified < run.settle_seconds:
            plan.waiting += 1
        else:
            plan.to_read.append(source)


def _find(plan: Plan, urls: Iterable[str]) -> Iterator[Source]:
    """The sources of damaged segments are read again, whatever the run's own arguments."""
    for url in urls:
        try:
            yield from list_sources([url]).sources
        except SourceError as error:
            plan.failed[url] = str(error)


def _stands(reject: Reject, source: Source, job: Job) -> bool:
    if reject.verdict == "transient" or (reject.failed and job.settings.run.retry_failed):
        return False
    return (reject.fingerprint, reject.conditions) == (source.fingerprint, job.conditions)
