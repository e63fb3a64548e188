"""What a person typed, as terms that must and must not be visible."""

import re
import unicodedata
from dataclasses import dataclass, field

from flow.errors import QueryError
from flow.index.characters import is_letter
from flow.text.alphabet import fold

MAX_CHARACTERS = 256
MAX_TERMS = 32

# A quote opens a phrase only at the start of a word, so `12"` is a word. A phrase that is never
# closed runs to the end: the page searches while it is still being typed.
_TERM = re.compile(r'(-?)(?:"([^"]*)"?|(\S+))')
_OR = ("", "", "OR")


@dataclass(frozen=True)
class Term:
    """A word or a phrase."""

    text: str
    """Folded, with single spaces between its words."""
    typed: str = field(default="", compare=False)
    wild: bool = False
    """Whether its `*` and `?` stand for letters."""
    fuzzy: bool = False
    """Whether it may be spelled a little differently."""


@dataclass(frozen=True)
class Query:
    """A parsed query."""

    text: str
    """As it was typed."""
    wanted: tuple[tuple[Term, ...], ...]
    """Choices of terms. One of each must be visible, all at once."""
    unwanted: tuple[Term, ...]
    """Terms that must not be visible then."""
    phrase: Term | None
    """Several plain terms, in the order typed."""

    @property
    def terms(self) -> list[Term]:
        """Every term that is looked for, each once."""
        wanted = [term for choice in self.wanted for term in choice]
        return list(dict.fromkeys([*wanted, *self.unwanted, *filter(None, [self.phrase])]))


def parse(text: str) -> Query:
    """Split a query into words, "quoted phrases", choices joined by OR, and -exclusions."""
    # Folding spells out ligatures, so it can make a text longer.
    if (length := len(text)) > MAX_CHARACTERS or (length := len(fold(text))) > MAX_CHARACTERS:
        raise QueryError(f"the query has {length:,} characters; the most is {MAX_CHARACTERS}")
    wanted, unwanted = _split(text)
    if not wanted:
        if unwanted:
            raise QueryError(
                "the query only excludes: add a word to find, or put quotes around a leading minus"
            )
        raise QueryError("the query is empty")
    # A recogniser often passes over a lone mark, as in `fish & chips`.
    words = [choice for choice in wanted if any(t.wild or _has_letter(t.text) for t in choice)]
    choices = tuple(dict.fromkeys(tuple(dict.fromkeys(choice)) for choice in words or wanted))
    if sum(map(len, choices)) + len(set(unwanted)) > MAX_TERMS:
        raise QueryError(f"the query has over {MAX_TERMS} words; put quotes around a long phrase")
    terms, phrase = [term for choice in wanted for term in choice], None
    is_plain = not any(t.fuzzy or (t.wild and not _may_be_a_question(t.text)) for t in terms)
    if len(choices) > 1 and len(terms) == len(wanted) and is_plain:
        phrase = Term(" ".join(t.text for t in terms), " ".join(t.typed for t in terms))
    return Query(text, choices, tuple(dict.fromkeys(unwanted)), phrase)


def _split(text: str) -> tuple[list[list[Term]], list[Term]]:
    found = [(token, _term(*token[1:])) for token in _TERM.findall(_visible(text))]
    found = [(token, term) for token, term in found if term.text]
    wanted: list[list[Term]] = []
    unwanted: list[Term] = []
    joins = False
    for n, (token, term) in enumerate(found):
        if token == _OR and 0 < n < len(found) - 1 and not joins:
            # An exclusion is no alternative, so an OR beside one has nothing to join.
            joins = not any(minus for (minus, *_), _ in (found[n - 1], found[n + 1]))
            continue
        if token[0]:
            unwanted.append(term)
        elif joins:
            wanted[-1].append(term)
        else:
            wanted.append([term])
        joins = False
    return wanted, unwanted


def _term(phrase: str, word: str) -> Term:
    typed = phrase or word
    text = " ".join(fold(typed).split())
    if word and text.endswith("~") and _has_letter(text):
        bare = text.rstrip("~ ")
        return Term(bare, typed.rstrip("~～"), wild=_is_wild(bare), fuzzy=not _is_wild(bare))
    words = text.split()
    # Quotes around one word say that its signs stand for themselves.
    is_wild = bool(word or words[1:]) and any(map(_is_wild, words))
    if is_wild and any(not each.strip("*") for each in words):
        raise QueryError(f"in '{typed}', a * cannot stand for a whole word: it needs a letter")
    return Term(text, typed, wild=is_wild)


def _is_wild(word: str) -> bool:
    """Whether a word's `*` and `?` are wildcards. A lone one is only a mark."""
    return (bool(set(word) & set("*?")) and _has_letter(word)) or word.count("?") > 1


def _may_be_a_question(text: str) -> bool:
    return _has_letter(text) and not set(text.rstrip("?")) & set("*?")


def _has_letter(text: str) -> bool:
    return any(map(is_letter, text))


def _visible(text: str) -> str:
    """The text without invisible characters, and with plain quotes and hyphens.

    Pasted text brings curly quotes, soft hyphens, marks of direction and the like.
    """
    kinds = ((c, unicodedata.category(c)) for c in text if not "\ufe00" <= c <= "\ufe0f")
    seen = (" " if kind == "Cc" else c for c, kind in kinds if kind != "Cf")
    return "".join(plain if (plain := fold(c)) in ('"', "-") else c for c in seen)
