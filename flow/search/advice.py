"""Why a query has no hit, and what the archive holds that is like it."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flow.config.search import SearchSettings
from flow.errors import QueryError
from flow.index.candidates import shared_grams
from flow.index.characters import is_letter
from flow.index.sharpen import sharpen
from flow.numeric.ragged import Numbers
from flow.search.engine import results, scores
from flow.search.filters import Filters
from flow.search.hits import Hit
from flow.search.inquiry import Scope, override
from flow.search.query import Term, parse
from flow.search.rank.align import align
from flow.search.rank.spelling import spell
from flow.search.score import FOUND
from flow.text.alphabet import fold

if TYPE_CHECKING:
    from flow.store.snapshot import LiveSegment, Snapshot

_NEAR_MISS = 0.35
_FAINTEST, _MOST_DOUBTFUL = 0.1, 5  # that score lets one letter in four be wrong
_MOST_SUGGESTIONS = 3
_FEW_LINES, _ALIGNED, _READ = 4000, 200, 24  # lines of a segment
_EDIT, _MOST_EDITS = 2.0, 2.5
_ALIKE = 0.65  # by difflib's ratio
_LITTLE_DOUBT = 0.5  # nats, for all the letters of a word that is worth suggesting
_SLIP, _COMMONER = 0.8, 3  # a word so like one that is so much commoner is taken for its misreading
_OPERATORS = (
    (r"(?<=\s)(?:[oO]r|\|\|?)(?=\s+[^\s-])", "OR", "To find either word, write OR in capitals."),
    (r"(?i)(?<=\s)(?:and\s+)?not\s+(?=[^\s-])", "-", "To exclude a word, put a minus before it."),
    (r"(?i)(?<=\s)and\s+(?=\S)", "", "To find words together, leave out the 'and'."),
)
"""What people write for an operator, what stands for it here, and how to tell them."""
_FILTERS: dict[str, dict[str, Any]] = {
    "dates": {"since": None, "until": None},
    "times": {"after": None, "before": None},
    "source filter": {"source": (), "only": None},
    "fields": {"where": ()},
    "kinds": {"kinds": None},
    "region": {"region": None},
    "least height": {"min_height": None},
}
"""What lifts each filter."""
_ALONE = {
    "dates": "It has hits, but not of those dates.",
    "times": "It has hits, but not in a video at those times.",
    "source filter": "It has hits, but only in files that the source filter leaves out.",
    "fields": "It has hits, but only in files with other values in the catalogue.",
    "kinds": "It has hits, but not in text of those kinds. "
    "Stills have no kind, and nor has video that an earlier version read.",
    "region": "It has hits, but not in that region.",
    "least height": "It has hits, but only in smaller text.",
    "exclusions": "Wherever it is visible, so is something that the query excludes.",
}


class Advice(NamedTuple):
    """What to tell someone whose search found nothing."""

    reason: str
    """A sentence."""
    suggestions: list[str]
    """Queries that are nearly the same, and have hits."""
    doubtful: Sequence[Hit] = ()
    """The closest few matches under the threshold, best first."""


def advise(snapshot: "Snapshot", text: str, scope: Scope) -> Advice:
    """Say why a query has no hit, and what to try instead."""
    doubtful = list[Hit]()
    if scope.settings.min_score > _FAINTEST:
        settings = override(scope.settings, limit=_MOST_DOUBTFUL, min_score=_FAINTEST)
        loose = replace(scope, settings=settings, counted=False, by_date=False)
        doubtful = results(snapshot, text, loose).hits
    nearest = doubtful[0].score if doubtful else 0.0
    reason, suggestions, _ = _explain(snapshot, text, scope, nearest)
    meant, hints = _with_operators(text)
    if hints and _best_score(snapshot, meant, scope.settings, scope.filters):
        return Advice(" ".join([reason, *hints]), [meant], doubtful)
    return Advice(reason, suggestions, doubtful)


def _with_operators(text: str) -> tuple[str, list[str]]:
    """The query with words such as "or" taken as operators, and a hint for each kind of them."""
    pieces, hints = text.strip().split('"'), []
    for pattern, operator, hint in _OPERATORS:
        for n in range(0, len(pieces), 2):  # the others are in quotes
            quote = '"' * (n + 1 < len(pieces))
            changed, times = re.subn(pattern, operator, pieces[n] + quote)
            pieces[n] = changed.removesuffix(quote)
            hints += [hint] * bool(times and hint not in hints)
    return '"'.join(pieces), hints


def _best_score(
    snapshot: "Snapshot", text: str, settings: SearchSettings, filters: Filters
) -> float:
    """The score of a query's best hit, or 0 if it has none or cannot be asked."""
    try:
        found = scores(snapshot, text, Scope(override(settings, limit=1), filters))
    except QueryError:
        return 0.0
    return max((float(each.scores.max(initial=0)) for each in found), default=0.0)


def _explain(snapshot: "Snapshot", text: str, scope: Scope, nearest: float) -> Advice:
    """Find the reason for no hit, by lifting the search's conditions to see which matter."""
    query, filters = parse(text), scope.filters
    if not Filters().passes_any(snapshot):
        return Advice("The store holds no files yet.", [])
    choices = [" OR ".join(map(_retyped, choice)) for choice in query.wanted]
    is_set = {
        "dates": filters.is_dated,
        "times": filters.is_timed,
        "source filter": bool(filters.source or filters.only),
        "fields": bool(filters.where),
        "kinds": filters.within.kinds is not None,
        "region": bool(filters.within.region),
        "least height": bool(filters.within.min_height),
        "exclusions": bool(query.unwanted),
        "threshold": scope.settings.min_score > FOUND,
    }
    conditions = [name for name in is_set if is_set[name]]

    def best(typed: str, lifted: Collection[str] = ()) -> float:
        settings = override(scope.settings, min_score=FOUND if "threshold" in lifted else None)
        typed = " ".join(choices) if "exclusions" in lifted and typed == text else typed
        return _best_score(snapshot, typed, settings, _without(filters, lifted))

    if conditions and best(text, conditions):
        hiding = conditions
        for name in reversed(conditions):  # each comes back unless it hides the hits
            if (rest := [other for other in hiding if other != name]) and best(text, rest):
                hiding = rest
        if hiding == ["threshold"]:
            return Advice(_lower(best(text, hiding)), [])
        return Advice(_no_files(snapshot, filters) or _hidden_by(hiding), [])

    alone = [choices[1:] and best(typed, conditions) for typed in choices]
    absent = [choice for choice, found in zip(query.wanted, alone, strict=True) if not found]
    if not absent:
        return Advice("Each word is in the archive, but they are never visible together.", [])
    names = " or ".join(f"'{term.typed}'" for choice in absent for term in choice)
    sentences = [f"Nothing in the archive reads as {names}.", _no_files(snapshot, filters)]
    sentences += [_literal_signs(term) for choice in absent for term in choice]
    if nearest >= _NEAR_MISS:
        sentences.append(_lower(nearest))
    narrowing = [name for name in conditions if name in _FILTERS]
    for lifted in [[], narrowing] if narrowing else [[]]:
        near = _rewritten(snapshot, text, absent, _without(filters, lifted))
        if suggestions := [each for each in near if each != text and best(each, lifted)]:
            sentences += ["Words like it are in what the filters leave out."] * bool(lifted)
            break
    return Advice(" ".join(dict.fromkeys(filter(None, sentences))), suggestions[:_MOST_SUGGESTIONS])


def _without(filters: Filters, lifted: Collection[str]) -> Filters:
    changes = {key: value for name in lifted for key, value in _FILTERS.get(name, {}).items()}
    of_lines = {key: changes.pop(key) for key in filters.within._fields if key in changes}
    return replace(filters, within=filters.within._replace(**of_lines), **changes)


def _hidden_by(conditions: list[str]) -> str:
    *others, last = conditions
    if not others:
        return _ALONE[last]
    return f"It has hits, but the {', the '.join(others)} and the {last} together hide them."


def _no_files(snapshot: "Snapshot", filters: Filters) -> str:
    """A sentence if the filters leave nothing to search, whatever the query."""
    if not Filters(filters.source, filters.only).passes_any(snapshot):
        return f"No indexed file matches the source filter {' or '.join(map(repr, filters.typed))}."
    if not Filters(where=filters.where).passes_any(snapshot):
        asked = (f"{name}={' or '.join(map(repr, values))}" for name, values in filters.where)
        return f"No indexed file has {' and '.join(asked)}."
    if not _without(filters, ["dates", "fields"]).passes_any(snapshot):
        return "A time filter leaves only video, and there is none to search."
    return ""


def _literal_signs(term: Term) -> str:
    if not term.wild and set(term.text) & set("*?"):
        return (
            "A * or ? is taken as it stands in a single quoted word, "
            "and where it has neither a letter nor a second ? beside it."
        )
    return "In quotes, a ~ is taken as it stands." if "~ " in f"{term.text} " else ""


def _rewritten(
    snapshot: "Snapshot", text: str, absent: list[tuple[Term, ...]], filters: Filters
) -> list[str]:
    """The query, with words of the archive in the place of those that it lacks."""
    rewritten = [text]
    for term in (choice[0] for choice in absent):
        near = _near_words(snapshot, term, filters)
        where = re.compile(rf"(?<!\w){re.escape(term.typed)}(?!\w)")
        rewritten = [where.sub(word, each, 1) for each in rewritten[:2] for word in near]
    return rewritten


def _lower(score: float) -> str:
    return (
        f"The nearest match scores {np.floor(100 * score) / 100:.2f}; a lower threshold shows it."
    )


def _retyped(term: Term) -> str:
    has_signs = term.text[0] == "-" or set("*?~") & set(term.text)
    needs_quotes = " " in term.text or (has_signs and not term.wild)
    return f'"{term.typed}"' if needs_quotes else term.typed + "~" * term.fuzzy


def _near_words(snapshot: "Snapshot", term: Term, filters: Filters) -> list[str]:
    """The words of the archive that are most like a term, leaving out probable misreadings."""
    if term.wild:
        return []
    seen = Counter(word for live in snapshot.segments for word in _sure_words(live, term, filters))
    ranked = sorted(seen, key=lambda word: (-_likeness(word, term.text), -seen[word], word))

    def is_slip(word: str) -> bool:
        commoner = (other for other in seen if seen[other] >= _COMMONER * seen[word])
        return any(_likeness(word, other) >= _SLIP for other in commoner)

    return [word for word in ranked if not is_slip(word)][: _MOST_SUGGESTIONS + 1]


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, fold(one), fold(other)).ratio()


def _sure_words(live: "LiveSegment", term: Term, filters: Filters) -> Iterator[str]:
    """The runs of words like a term that a segment's best readings spell with little doubt."""
    segment, length = live.segment, len(term.text.split())
    numbers = _near_lines(live, term, filters)
    for number, line in zip(numbers, segment.read(numbers).lines(), strict=True):
        words = ["".join(run) for letter, run in groupby(line.text.lower(), is_letter) if letter]
        for word in (" ".join(words[n : n + length]) for n in range(len(words))):
            if not line.alternative and _ALIKE <= _likeness(word, term.text) < 1:
                evidence = sharpen(segment.evidence(np.array([number])))
                if align(spell(fold(word)), evidence).characters[0] <= _LITTLE_DOUBT:
                    yield word


def _near_lines(live: "LiveSegment", term: Term, filters: Filters) -> Numbers:
    """The numbers of the lines that spell a term with the fewest edits, in rising order."""
    segment, spelling = live.segment, spell(term.text)
    passing = filters.sources(live)
    lines = np.arange(segment.info.lines)
    lines = lines if passing is None else lines[passing[segment.owners]]
    if len(lines) > _FEW_LINES:
        shared = shared_grams(
            segment.postings.lists(spelling.pattern.keys), spelling.pattern, segment.info.lines
        )
        lines = lines[shared[lines] > 0]
        lines = np.sort(lines[np.argsort(~shared[lines], kind="stable")[:_ALIGNED]])
    cost = align(spelling.with_edits(_EDIT), sharpen(segment.evidence(lines))).cost
    nearest = np.argsort(cost, kind="stable")[:_READ]
    return np.sort(lines[nearest[cost[nearest] <= _EDIT * _MOST_EDITS]])
