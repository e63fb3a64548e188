"""Go on from the parts that earlier runs left.

Parts are matched by what they cover, so a run resumes whatever has happened since to the unit
size, the workers or the other sources.
"""

from collections.abc import Collection, Iterable, Mapping

from flow.media.sources import Source
from flow.pipeline.units import gaps
from flow.store.catalog import Held
from flow.store.files import Files
from flow.store.parts import Part, Piece, list_parts

Stored = list[tuple[Piece, str]]
"""Pieces of one source, in order of time, each with the name of the part that holds it."""


def useful_parts(files: Files, listed: Iterable[Source], held: Mapping[str, Held]) -> list[Part]:
    """The parts in a store. Those that are published or out of date are removed."""
    if not (parts := list_parts(files)):
        return []
    now = {source.url: source.fingerprint for source in listed}
    useful = [
        part
        for part in parts
        if any(
            now.get(r.url, r.fingerprint) == r.fingerprint
            and not (r.url in held and held[r.url].matches(r))
            for r in (piece.record for piece in part.pieces)
        )
    ]
    files.remove_objects({part.name for part in parts} - {part.name for part in useful})
    return useful


def stored_pieces(
    parts: Iterable[Part], sources: Iterable[Source], recipes: Collection[str]
) -> dict[str, Stored]:
    """By URL, pieces that are of a source as it is now, and that do not overlap."""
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
