"""Go on from the parts that earlier runs left.

Parts are matched by what they cover, so a run resumes whatever has happened since to the unit
size, the workers or the other sources.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from flow.media.sources import Source
from flow.pipeline.planning.units import gaps
from flow.store.runs.parts import Part, Piece
from flow.store.sources.records import SourceRecord
from flow.store.sources.survey import Survey

Stored = list[tuple[Piece, str]]
"""Pieces of one source, in order of time, each with the name of the part that holds it."""


class Leftovers:
    """The parts that a store had when a run began, and what the run makes of them."""

    def __init__(self, parts: list[Part], store: Survey, recipes: Collection[str]) -> None:
        self._parts, self._recipes = parts, recipes
        self._by_url = defaultdict[str, list[Part]](list)
        for part in parts:
            for piece in part.pieces:
                self._by_url[piece.record.url].append(part)
        self._held = dict(zip(self._by_url, store.look_up(list(self._by_url)), strict=True))
        self._listed: dict[str, str] = {}
        self.whole: list[tuple[Source, Stored]] = []
        """The sources that need no more reading."""
        self.partial: dict[str, Stored] = {}
        self.used: set[str] = set()
        """The names of the parts of both."""

    def note(self, listed: Iterable[Source]) -> None:
        """Learn how some files are now."""
        if self._by_url:
            self._listed |= {s.url: s.fingerprint for s in listed if s.url in self._by_url}

    def claim(self, source: Source) -> bool:
        """Take what is stored of a source that is to be read. Returns whether that is all of it."""
        if not (parts := self._by_url.get(source.url)):
            return False
        if not (stored := stored_pieces(parts, [source], self._recipes).get(source.url)):
            return False
        self.used.update(name for _, name in stored)
        if any(gaps([piece for piece, _ in stored])):
            self.partial[source.url] = stored
            return False
        self.whole.append((source, stored))
        return True

    def identified(self, source: Source) -> Source:
        """The source with its digest, if an earlier run has taken that."""
        stored = self.partial.get(source.url)
        return replace(source, content=stored[0][0].record.content) if stored else source

    def useless(self) -> list[str]:
        """Once all is listed: the parts that are published or out of date."""
        sound = (part for part in self._parts if part.pieces)
        return [p.name for p in sound if not any(self._is_wanted(x.record) for x in p.pieces)]

    def damaged(self) -> list[str]:
        """The parts that cannot be read. They must go before this run writes one of that name."""
        return [part.name for part in self._parts if not part.pieces]

    def _is_wanted(self, record: SourceRecord) -> bool:
        held = self._held[record.url]
        if held and held.reading and held.version == hash(record.fingerprint):
            return held.reading.recipe != record.recipe
        return self._listed.get(record.url, record.fingerprint) == record.fingerprint


def stored_pieces(
    parts: Iterable[Part], sources: Iterable[Source], recipes: Collection[str]
) -> dict[str, Stored]:
    """Map each URL to stored pieces that are of the file as it is now, and do not overlap."""
    now = {source.url: source.fingerprint for source in sources}
    found: dict[str, Stored] = {}
    for part in sorted(parts, key=lambda part: -len(part.pieces)):
        for piece in part.pieces:
            record, stored = piece.record, found.get(piece.record.url, [])
            is_current = now.get(record.url) == record.fingerprint and record.recipe in recipes
            if is_current and _fits(piece, [other for other, _ in stored]):
                found[record.url] = sorted([*stored, (piece, part.name)], key=lambda p: p[0].start)
    return found


def _fits(piece: Piece, others: list[Piece]) -> bool:
    return any(
        start <= piece.start and (end is None or (piece.end is not None and piece.end <= end))
        for start, end in gaps(others)
    )
