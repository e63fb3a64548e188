"""Which pieces of which sources are durably read, in this run or in one that was cut short."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from flow.media.sources import Source
from flow.pipeline.units import gaps
from flow.store.parts import Part, Piece


@dataclass
class Account:
    """One source, with the pieces of it that are read and the part that holds each."""

    source: Source
    held: list[tuple[Piece, str]] = field(default_factory=list)
    losses: int = 0
    """How often its parts have vanished before they could be built into a segment."""

    @property
    def pieces(self) -> list[Piece]:
        """In order of time."""
        return [piece for piece, _ in self.held]

    @property
    def parts(self) -> list[str]:
        """In order of time."""
        return [name for _, name in self.held]


class Ledger:
    """The sources that a run has yet to finish reading.

    Parts are matched by what they cover, so a run resumes whatever has happened since to the unit
    size, the workers or the other sources.
    """

    def __init__(self, sources: Iterable[Source], recipes: Iterable[str]) -> None:
        self.open = {source.url: Account(source) for source in sources}
        self._recipes = set(recipes)

    def wants(self, piece: Piece) -> bool:
        """Whether a piece is of a source as it is now, and overlaps none that is held."""
        record, account = piece.record, self.open.get(piece.record.url)
        if not account or record.fingerprint != account.source.fingerprint:
            return False
        return record.recipe in self._recipes and any(
            start <= piece.start and (end is None or (piece.end is not None and piece.end <= end))
            for start, end in gaps(account.pieces)
        )

    def enter(self, part: Part) -> list[Account]:
        """Note a part's pieces, and hand over the sources that they complete."""
        complete = []
        for piece in filter(self.wants, part.pieces):
            account = self.open[piece.record.url]
            account.held.append((piece, part.name))
            account.held.sort(key=lambda item: item[0].start)
            if not any(gaps(account.pieces)):
                complete.append(self.open.pop(piece.record.url))
        return complete
