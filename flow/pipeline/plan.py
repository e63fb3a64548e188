"""Compare the sources with the store, and decide what to read and what to drop."""

import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate

from flow.errors import SourceError
from flow.media.listing.sources import Listing, list_sources
from flow.media.names import is_litter
from flow.media.sources import Source
from flow.pipeline.job import Job
from flow.store.catalog import Held
from flow.store.rejects import Reject
from flow.urls import is_remote


@dataclass
class Plan:
    """What one run has to do."""

    to_read: list[Source] = field(default_factory=list)
    drop: set[str] = field(default_factory=set)
    """Stored sources that have vanished."""
    rejects: dict[str, Reject | None] = field(default_factory=dict)
    """Changes to the store's list of rejects."""
    failed: dict[str, str] = field(default_factory=dict)
    """What could not be listed, and what failed before and has not changed."""
    unchanged: int = 0
    skipped: int = 0
    waiting: int = 0
    warnings: list[str] = field(default_factory=list)


def make_plan(
    job: Job, listing: Listing, held: dict[str, Held], rejects: dict[str, Reject], prune: bool
) -> Plan:
    """Sort the listed files by what the store knows of them. Opens none."""
    run, recipes, now = job.settings.run, set(job.recipes.values()), time.time()
    plan = Plan(skipped=len(listing.skipped))
    for source in listing.sources:
        stored, reject = held.get(source.url), rejects.get(source.url)
        if stored and stored.fingerprint == source.fingerprint and stored.recipe in recipes:
            plan.unchanged += 1
            if reject:
                plan.rejects[source.url] = None
        elif reject and _stands(reject, source, job):
            if reject.failed:
                plan.failed[source.url] = reject.error
            else:
                plan.skipped += 1
        elif 0 <= now - source.modified < run.settle_seconds:
            plan.waiting += 1
        else:
            plan.to_read.append(source)
    listed = {source.url for source in listing.sources}
    plan.rejects.update(dict.fromkeys(filter(listing.covers, rejects.keys() - listed)))
    for url, error in listing.failed:
        plan.rejects[url], plan.failed[url] = Reject("transient", error), error
    plan.rejects = {url: new for url, new in plan.rejects.items() if new != rejects.get(url)}
    if prune:
        _prune(plan, listing, filter(listing.covers, held.keys() - listed), job)
    return plan


def plan_repair(plan: Plan, listing: Listing, lost: Iterable[str]) -> None:
    """Add the sources of damaged segments that the run's own arguments do not reach."""
    for url in sorted(url for url in lost if not listing.roots.covers(url)):
        try:
            plan.to_read += list_sources([url]).sources
        except SourceError as error:
            plan.rejects[url], plan.failed[url] = Reject("transient", str(error)), str(error)


def _stands(reject: Reject, source: Source, job: Job) -> bool:
    if reject.verdict == "transient" or (reject.failed and job.settings.run.retry_failed):
        return False
    return (reject.fingerprint, reject.judge) == (source.fingerprint, job.judge)


def _prune(plan: Plan, listing: Listing, vanished: Iterable[str], job: Job) -> None:
    """An empty folder is what a lost mount looks like, so what was under it is kept."""
    by_folder: dict[str, list[str]] = {}
    for url in vanished:
        by_folder.setdefault(_parent(url), []).append(url)
    folders = {_parent(source.url) for source in listing.sources} if by_folder else set()
    inhabited = {above for folder in folders for above in _lineage(folder)}
    kept: Counter[str] = Counter()
    for folder, urls in by_folder.items():
        root = next(filter(listing.roots.covers, _lineage(folder)), None)
        empty = root if root not in inhabited else None
        if not empty and not is_remote(folder):
            empty = _empty_ancestor(folder or "/", job.store)
        if empty and not job.settings.run.prune_empty:
            kept[empty] += len(urls)
        else:
            plan.drop.update(urls)
    plan.warnings += [
        f"{folder} has no media left, like a lost mount, so nothing under it was pruned "
        f"({count:,} kept); pass --prune-empty if the files are really gone"
        for folder, count in sorted(kept.items())
    ]


def _parent(url: str) -> str:
    return url.rpartition("/")[0]


def _lineage(folder: str) -> Iterator[str]:
    """The folders from the top down to this one."""
    return accumulate(folder.split("/"), lambda above, name: f"{above}/{name}")


def _empty_ancestor(folder: str, store: str) -> str | None:
    """The nearest folder that still exists, if it holds nothing of the user's."""
    while not os.path.isdir(folder):
        folder = os.path.dirname(folder)
    try:
        names = os.listdir(folder)
    except OSError:
        return folder
    own = (n for n in names if not (n[0] == "." or is_litter(n) or f"{folder}/{n}" == store))
    return None if any(own) else folder
