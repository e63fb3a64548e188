"""A query with all that decides its answer, worked out once for the whole store."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, get_args

from flow.config.search import Ranker, SearchSettings
from flow.errors import UsageError
from flow.index.characters import is_letter
from flow.index.grams import gram_keys
from flow.search.filters import Filters
from flow.search.query import Query, Term, parse
from flow.search.rank.spelling import Spelling
from flow.search.rank.variants import refusal, spellings
from flow.search.score import FOUND
from flow.text.alphabet import fold

if TYPE_CHECKING:
    from flow.store.snapshot import Snapshot

MOST_COUNTED = 10_000
"""Hits are counted up to this many."""

SMALL_STORE = 50_000
"""Lines. In a store of no more, a threshold under FOUND looks at every one of them."""


@dataclass(frozen=True)
class Scope:
    """How queries are to be answered, apart from their words."""

    settings: SearchSettings
    filters: Filters
    every: bool = False
    """A hit for each place in a still, and not only for its best."""
    exhaustive: bool = False
    """Align every line, without the index."""
    counted: bool = False
    """Count the hits beyond the limit too."""
    by_date: bool = False
    """The newest sources' hits come first, and not the best."""
    copies: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For a source that stands for its copies, their URLs."""

    def reaching(self, offset: int) -> "Scope":
        """The scope with its limit raised by `offset`, the number of hits that are passed over."""
        if offset < 0:
            raise UsageError(f"an offset of {offset} makes no sense")
        limit = self.settings.limit
        return replace(self, settings=override(self.settings, limit=limit and limit + offset))


@dataclass(frozen=True)
class Inquiry:
    """What each segment is asked."""

    query: Query
    scope: Scope
    spellings: dict[Term, list[Spelling]]
    is_small: bool

    @classmethod
    def of(cls, text: str, scope: Scope, alphabet: str, is_small: bool) -> "Inquiry":
        """Raises QueryError for a query that is malformed, or that the models can't read."""
        query = parse(text)
        ways = {term: spellings(term, alphabet) for term in query.terms}
        for choice in query.wanted:
            if not any(ways[term] for term in choice):
                raise refusal(choice[0], alphabet)
        return cls(query, scope, ways, is_small)

    @property
    def floor(self) -> float:
        """The lowest score at which a match is kept.

        It is never above FOUND, because any match that is found can raise the scores of others.
        """
        return min(self.scope.settings.min_score, FOUND)


def alphabet_for(snapshot: "Snapshot", text: str) -> str:
    """What the store's models can read, and the other letters of a query that a PDF has given."""
    alphabet = snapshot.alphabet
    if not alphabet or not (
        others := [c for c in {*fold(text)} if is_letter(c) and c not in alphabet]
    ):
        return alphabet
    keys = gram_keys([*map(ord, others)]).tolist()
    lists = [
        live.segment.postings.lists(keys) for live in snapshot.segments if live.segment.info.lines
    ]
    stored = (
        c for c, key in zip(others, keys, strict=True) if any(each.size(key) for each in lists)
    )
    return alphabet + "".join(stored)


def is_small(snapshot: "Snapshot") -> bool:
    """Whether the store has at most SMALL_STORE live lines."""
    lines = sum(live.segment.info.lines for live in snapshot.segments)
    for live in snapshot.segments:
        if lines > SMALL_STORE and len(live.deleted):
            firsts = live.segment.first_lines
            lines -= int((firsts[live.deleted + 1] - firsts[live.deleted]).sum())
    return lines <= SMALL_STORE


def override(settings: SearchSettings | None, **options: object) -> SearchSettings:
    """The settings with those options that are not None."""
    given = {name: value for name, value in options.items() if value is not None}
    settings = (settings or SearchSettings()).model_copy(update=given)
    if settings.rank not in get_args(Ranker):
        raise UsageError(f"no ranker is called {settings.rank!r}: {', '.join(get_args(Ranker))}")
    if settings.limit < 0:
        raise UsageError(f"a limit of {settings.limit} makes no sense; 0 means no limit")
    if not 0 <= settings.min_score <= 1:
        raise UsageError(f"scores are from 0 to 1, so {settings.min_score} is no threshold")
    return settings
