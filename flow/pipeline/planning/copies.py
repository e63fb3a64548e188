"""Find the files whose bytes have been read already, under any name, or are being read."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flow.media.sources import Source
from flow.pipeline.job import Job
from flow.pipeline.planning.units import Opened, source_of, work_of
from flow.store.leases import Lease
from flow.store.manifest import SegmentEntry, manifest_name
from flow.store.sources.keys import hashes
from flow.store.writer import Writer


class Copy(NamedTuple):
    """A file, and the stored source that has the same bytes."""

    source: Source
    work: float
    entry: SegmentEntry
    number: int
    lease: Lease
    """The lease that keeps that segment readable, though it may be merged meanwhile."""


class Originals:
    """Lets one file of each content be read. The others wait until its lines are published."""

    def __init__(self, job: Job, writer: Writer) -> None:
        self._job, self._writer = job, writer
        self._being_read: dict[str, str] = {}
        """The content of each such file, by URL."""
        self._copies: dict[str, list[Opened]] = {}
        self._leased: tuple[int, Lease] | None = None
        self.waiting = 0

    def sort(self, opened: Sequence[Opened]) -> tuple[list[Opened], list[Copy]]:
        """Divide files into those to read and those to copy. Any others wait for their original."""
        to_read, copies = [], []
        stored = self._stored([source_of(each).content for each in opened])
        for place, each in enumerate(opened):
            source = source_of(each)
            if place in stored:
                copies.append(Copy(source, work_of(each), *stored[place], self._lease()))
            elif source.content in self._copies:
                self._copies[source.content].append(each)
                self.waiting += 1
            else:
                self.expect(source.url, source.content)
                to_read.append(each)
        return to_read, copies

    def expect(self, url: str, content: str) -> None:
        """Note that a file's lines are on their way."""
        if content and content not in self._copies:
            self._being_read[url], self._copies[content] = content, []

    def release(self, urls: Iterable[str]) -> list[Opened]:
        """The copies that have waited for these files, which are now published or given up."""
        contents = [self._being_read.pop(url) for url in urls if url in self._being_read]
        released = [each for content in contents for each in self._copies.pop(content)]
        self.waiting -= len(released)
        return released

    def _stored(self, contents: list[str]) -> dict[int, tuple[SegmentEntry, int]]:
        """Find a live source for each digest that was read the way this run reads.

        The result maps a digest's index in `contents` to the source's segment and number.
        """
        if not any(contents):
            return {}
        catalog, found = self._writer.catalog, dict[str, tuple[SegmentEntry, int]]()
        wanted = hashes(distinct := list(set(filter(None, contents))))
        for entry in (entry for entry in self._writer.manifest.segments if not entry.damaged):
            places, rows = (keys := catalog.keys(entry)).holding(wanted)
            if len(places):
                facts, deleted = keys.rows.take(rows), set(entry.deleted.tolist())
                fit = [self._job.accepts(reading.recipe) for reading in catalog.readings]
                columns = places.tolist(), facts["number"].tolist(), facts["reading"].tolist()
                for place, number, reading in zip(*columns, strict=True):
                    if fit[reading] and number not in deleted:
                        found.setdefault(distinct[place], (entry, number))
        return {place: found[each] for place, each in enumerate(contents) if each in found}

    def _lease(self) -> Lease:
        generation = self._writer.manifest.generation
        if not self._leased or self._leased[0] != generation:
            self._leased = generation, Lease(self._writer.files, manifest_name(generation))
        return self._leased[1]
