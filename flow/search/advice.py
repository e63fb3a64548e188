"""Why a query has no hit, and what the archive holds that is like it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flow.alphabet import fold
from flow.errors import QueryError
from flow.index.candidates import shared_grams
from flow.index.characters import is_letter
from flow.index.sharpen import sharpen
from flow.search.engine import scores
from flow.search.filters import Filters
from flow.search.inquiry import Scope, override
from flow.search.query import Term, parse
from flow.search.rank.align import align
from flow.search.rank.spelling import spell

if TYPE_CHECKING:
    from flow.store.snapshot import LiveSegment, Snapshot

_NEAR_MISS = 0.35
_MOST_SUGGESTIONS = 3
_FEW_LINES, _ALIGNED, _READ = 4000, 200, 24  # lines of a segment
_EDIT, _MOST_EDITS = 2.0, 2.5
_ALIKE = 0.65  # by difflib's ratio


class Advice(NamedTuple):
    """What to tell someone whose search found nothing."""

    reason: str
    """A sentence."""
    suggestions: list[str]
    """Queries that are nearly the same, and have hits."""


def advise(snapshot: "Snapshot", text: str, scope: Scope) -> Advice:
    """For a query that has no hit. Each condition is lifted in turn, to see which one mattered."""

    def best(query: str, filters: Filters = scope.filters, least: float | None = None) -> float:
        settings = override(scope.settings, limit=1, min_score=least)
        try:
            found = scores(snapshot, query, Scope(settings, filters))
        except QueryError:
            return 0.0
        return max(float(each.scores.max(initial=0)) for each in found)

    query, filters = parse(text), scope.filters
    if not Filters().passes_any(snapshot):
        return Advice("The store holds no files yet.", [])
    if filters.is_dated and best(text, replace(filters, since=None, until=None)):
        return Advice("It has hits, but not of those dates.", [])
    filters = replace(filters, since=None, until=None)  # they are not the reason
    if not replace(filters, after=None, before=None).passes_any(snapshot):
        return Advice(f"No indexed file matches the source filter '{filters.typed}'.", [])
    if not filters.passes_any(snapshot):
        return Advice("A time filter leaves only video, and there is none to search.", [])
    if filters.is_timed and best(text, replace(filters, after=None, before=None)):
        return Advice("It has hits, but not in a video at those times.", [])
    if (filters.source or filters.only) and best(text, Filters()):
        return Advice("It has hits, but only in files that the source filter leaves out.", [])
    choices = [" OR ".join(map(_retyped, choice)) for choice in query.wanted]
    if query.unwanted and best(" ".join(choices)):
        return Advice("Wherever it is visible, so is something that the query excludes.", [])
    least = scope.settings.min_score
    if least > _NEAR_MISS and (score := best(text, least=_NEAR_MISS)) >= 0.5:
        return Advice(_lower(score), [])

    absent = [
        c
        for c, typed in zip(query.wanted, choices, strict=True)
        if not (choices[1:] and best(typed))
    ]
    if not absent:
        return Advice("Each word is in the archive, but they are never visible together.", [])
    rewritten = [text]
    for term in (choice[0] for choice in absent):
        near, where = (
            _near_words(snapshot, term),
            re.compile(rf"(?<!\w){re.escape(term.typed)}(?!\w)"),
        )
        rewritten = [where.sub(word, each, 1) for each in rewritten[:2] for word in near]
    suggestions = [each for each in rewritten if each != text and best(each)][:_MOST_SUGGESTIONS]
    names = " or ".join(f"'{term.typed}'" for choice in absent for term in choice)
    reason = f"Nothing in the archive reads as {names}."
    if least > _NEAR_MISS and score:
        reason += f" {_lower(score)}"
    return Advice(reason, suggestions)


def _lower(score: float) -> str:
    return (
        f"The nearest match scores {np.floor(100 * score) / 100:.2f}; a lower threshold shows it."
    )


def _retyped(term: Term) -> str:
    needs_quotes = " " in term.text or term.text[0] == "-" or set("*?~") & set(term.text)
    return f'"{term.typed}"' if needs_quotes and not term.wild else term.typed + "~" * term.fuzzy


def _near_words(snapshot: "Snapshot", term: Term) -> list[str]:
    """Runs of words in the archive that are most like a term, the commonest first among equals."""
    if term.wild:
        return []
    length, seen = len(term.text.split()), Counter[str]()
    for text in (text for live in snapshot.segments for text in _near_texts(live, term)):
        words = ["".join(run) for letter, run in groupby(text.lower(), is_letter) if letter]
        seen.update(" ".join(words[n : n + length]) for n in range(len(words)))
    likeness = {word: SequenceMatcher(None, fold(word), term.text).ratio() for word in seen}
    near = [word for word in seen if _ALIKE <= likeness[word] < 1]
    return sorted(near, key=lambda word: (-likeness[word], -seen[word], word))[
        : _MOST_SUGGESTIONS + 1
    ]


def _near_texts(live: "LiveSegment", term: Term) -> Iterator[str]:
    segment, spelling = live.segment, spell(term.text)
    lines = np.arange(segment.info.lines)
    if len(lines) > _FEW_LINES:
        shared = shared_grams(
            segment.postings.lists(spelling.pattern.keys), spelling.pattern, len(lines)
        )
        lines = np.flatnonzero(shared)
        lines = np.sort(lines[np.argsort(~shared[lines], kind="stable")[:_ALIGNED]])
    lines = lines[~np.isin(segment.owners[lines], live.deleted)]
    cost = align(spelling.with_edits(_EDIT), sharpen(segment.evidence(lines))).cost
    nearest = np.argsort(cost, kind="stable")[:_READ]
    yield from segment.read(np.sort(lines[nearest[cost[nearest] <= _EDIT * _MOST_EDITS]])).texts()
