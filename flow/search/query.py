"""What a person typed, as terms that must and must not be visible."""

import re
import unicodedata
from dataclasses import dataclass

from flow.alphabet import fold
from flow.errors import QueryError

MAX_CHARACTERS = 256
MAX_TERMS = 32

# A quote opens a phrase only at the start of a word, so `12"` is a word. A phrase that is never
# closed runs to the end: the page searches while it is still being typed.
_TERM = re.compile(r'(-?)(?:"([^"]*)"?|(\S+))')


@dataclass(frozen=True)
class Query:
    """A parsed query. A term is a folded word, or a phrase with single spaces between its words."""

    text: str
    """As it was typed."""
    wanted: tuple[str, ...]
    """Terms that must all be visible at once."""
    unwanted: tuple[str, ...]
    """Terms that must not be visible then."""
    phrase: str
    """All that is wanted, in the order typed."""


def is_letter(character: str) -> bool:
    """Whether a character spells a word or a number, as spaces and punctuation do not."""
    return unicodedata.category(character)[0] in "LMN"


def parse(text: str) -> Query:
    """Split a query into words, "quoted phrases" and -exclusions."""
    # Folding spells out ligatures, so it can make a text longer.
    if (length := len(text)) > MAX_CHARACTERS or (length := len(fold(text))) > MAX_CHARACTERS:
        raise QueryError(f"the query has {length:,} characters; the most is {MAX_CHARACTERS}")
    wanted: list[str] = []
    unwanted: list[str] = []
    for minus, phrase, word in _TERM.findall(_visible(fold(text))):
        if term := " ".join((phrase or word).split()):
            (unwanted if minus else wanted).append(term)
    if not wanted:
        if unwanted:
            raise QueryError(
                "the query only excludes: add a word to find, or put quotes around a leading minus"
            )
        raise QueryError("the query is empty")
    # A recogniser often passes over a lone mark, as in `fish & chips`.
    words = [term for term in wanted if any(map(is_letter, term))] or wanted
    query = Query(text, _distinct(words), _distinct(unwanted), " ".join(wanted))
    if len(query.wanted) + len(query.unwanted) > MAX_TERMS:
        raise QueryError(f"the query has over {MAX_TERMS} words; put quotes around a long phrase")
    return query


def check_readable(query: Query, alphabet: str) -> None:
    """Refuse a query that no line can match, because the store's model lacks its characters."""
    for term in query.wanted:
        needed = [c for c in term if is_letter(c)] or term.replace(" ", "")
        if alphabet and (missing := _distinct([c for c in needed if c not in alphabet])):
            script = unicodedata.name(missing[0], "").partition(" ")[0]
            script = script if script == "CJK" else script.title()
            kind = f" ({script})" if script and missing[0].isalpha() else ""
            raise QueryError(
                f"this store's model cannot read '{''.join(missing)}'{kind}. Set models.recogniser "
                "and models.dictionary to a model that can, and index into a new store"
            )


def _visible(text: str) -> str:
    """Pasted text brings marks of direction, soft hyphens and the like, which nobody sees."""
    kinds = ((c, unicodedata.category(c)) for c in text if not "\ufe00" <= c <= "\ufe0f")
    return "".join(" " if kind == "Cc" else c for c, kind in kinds if kind != "Cf")


def _distinct(items: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(items))
