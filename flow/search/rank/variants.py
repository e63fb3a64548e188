"""All the spellings that count as a term. The one that was typed ranks first."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice, product
from typing import Any

import numpy as np

from flow.errors import QueryError
from flow.index.characters import are_right_to_left, is_letter
from flow.search.query import Term
from flow.search.rank.mistakes import mistakes
from flow.search.rank.spelling import Spelling, spell
from flow.text.alphabet import LOOKALIKES, fold, fold_v1

_RESPELLED = 0.7  # of what a score has over FOUND
_LIGATURES = {"ß": "ss", "œ": "oe", "æ": "ae"}
_PAIRED = {**_LIGATURES, **{pair: one for one, pair in _LIGATURES.items()}}
_MOST_FORMS = 8
_ONE_EDIT, _TWO_EDITS = 0.8, 0.45  # of the allowance
_SHORTEST_FUZZY, _LONG_WORD, _LONGEST_SWAPPED = 3, 8, 20  # letters
_HAN = re.compile("[\u3400-\u9fff\U00020000-\U000323af]")


def spellings(term: Term, alphabet: str) -> list[Spelling]:
    """The term's spellings. Those that the store's models cannot read are left out."""
    found = [each for each in _equals(term) if not _unreadable(each, alphabet)]
    if found and term.fuzzy:
        found += _misspellings(term.text)
    if found and not term.wild:
        found += map(_respelled, mistakes(term.text))
    for latin in LOOKALIKES.values() if found and not term.wild else ():
        if all(c in latin or not c.isalpha() for c in term.text) and latin.keys() & set(term.text):
            alike = _respelled(spell("".join(latin.get(c, c) for c in term.text)))
            found.append(replace(alike, scale=alike.scale._replace(parts=False)))  # not in a word
    return found


def refusal(term: Term, alphabet: str) -> QueryError:
    """The error for a term that has no spelling."""
    missing = "".join(dict.fromkeys(_unreadable(spell(term.text), alphabet)))
    script = unicodedata.name(missing[0], "").partition(" ")[0]
    script = {"CJK": "CJK", "HANGUL": "Korean"}.get(script, script.title())
    kind = f" ({script})" if script and missing[0].isalpha() else ""
    return QueryError(
        f"this store's models cannot read '{missing}'{kind}. Run `glyphflow index --refresh` with "
        "models that can: today's own, or yours in models.more_recognisers or models.recogniser"
    )


def _unreadable(spelling: Spelling, alphabet: str) -> list[str]:
    rows = zip(spelling.text, spelling.codes.tolist(), spelling.extras.tolist(), strict=True)
    has_letters = any(map(is_letter, spelling.text))
    return [
        character
        for character, codes, extras in (rows if alphabet else ())
        if (is_letter(character) if has_letters else character != " " and any(codes))
        and not any(chr(c) in alphabet for c, x in zip(codes, extras, strict=True) if c and not x)
    ]


def _equals(term: Term) -> Iterator[Spelling]:
    text, wild = term.text, term.wild
    if wild:  # its signs may also be meant as they stand, as in "why?"
        are_kept = " " not in text and set(text.rstrip("?")) & set("*?")
        yield spell(text, kept="*?" if are_kept else "")
    yield spell(text, wild=wild)

    parts = re.split(f"({'|'.join(_PAIRED)})", text)
    forms = [{part: None, _PAIRED.get(part, part): None} for part in parts]
    spelt_out = "".join(_LIGATURES.get(part, part) for part in parts)
    for other in dict.fromkeys([*map("".join, islice(product(*forms), _MOST_FORMS)), spelt_out]):
        if other != text:
            yield _respelled(spell(other, wild=wild))
    if _HAN.search(text) and (equals := _other_chinese(text)):
        yield _respelled(spell(text, wild=wild, equals=equals))

    # What a user's own recogniser stored under version 0.1: folded otherwise, and left to right.
    old = " ".join(fold_v1(term.typed).split())
    old = "".join(c for c in old if fold(c)) if term.typed else text
    if old and old != text:
        merged = any(c in text and c not in old for c in "йїўѓќ")
        yield replace(spell(old, wild=wild), only_in="v1" if merged else "")
    if len(text) > 1 and are_right_to_left(np.array([*map(ord, text)], np.uint32)).any():
        for form in dict.fromkeys([text, old or text]):
            visual = "".join(re.findall(r"[0-9a-z]+|.", form)[::-1])
            backwards = spell(visual, wild=wild)
            inside = spell(form, wild=wild).inside[::-1]
            yield replace(backwards, inside=inside, only_in="visual")


def _respelled(spelling: Spelling) -> Spelling:
    return replace(spelling, scale=spelling.scale._replace(share=_RESPELLED))


def _misspellings(text: str) -> Iterator[Spelling]:
    """Yield spellings that allow one wrong letter, or two in a long word, or a swapped pair."""
    if (letters := sum(map(is_letter, text))) < _SHORTEST_FUZZY:
        return
    exact = spell(text)
    edit = exact.scale.allowance * (_ONE_EDIT if letters < _LONG_WORD else _TWO_EDITS)
    yield exact.with_edits(edit)
    for n in range(len(text) - 1 if len(text) <= _LONGEST_SWAPPED else 0):
        if text[n] != text[n + 1]:
            swapped = spell(text[:n] + text[n + 1] + text[n] + text[n + 2 :])
            yield replace(swapped, scale=swapped.scale._replace(parts=False, extra=edit))


def _other_chinese(text: str) -> dict[str, str]:
    """Each character's simplified and traditional forms, alone and in this context."""
    equals: dict[str, str] = {}
    for converter in _converters():
        for others in (converter.convert(text), [converter.convert(c) for c in text]):
            for own, other in zip(text, others, strict=True) if len(others) == len(text) else ():
                if len(other) == 1 and other not in own + equals.get(own, ""):
                    equals[own] = equals.get(own, "") + other
    return equals


@cache
def _converters() -> list[Any]:
    import opencc

    return [opencc.OpenCC(way) for way in ("t2s", "s2tw", "s2t")]
