"""Folding: the one rule by which evidence and queries ignore case, accents and width."""

import unicodedata
from functools import cache

# Forms that Unicode does not decompose, but that people type as the plain character.
_PLAIN = dict(zip("øłđħıς‘’‚`´“”„‐‑‒–—−", "oldhiσ'''''\"\"\"------", strict=True))


@cache
def fold_character(character: str) -> str:
    """Fold one character to exactly one; a ligature such as ``ß`` is only lower-cased."""
    if "\u4e00" <= character <= "\u9fff":  # most of a dictionary, and nothing to fold
        return character
    if character.isspace():
        return " "
    lower = character.lower()[0]
    if lower in _PLAIN:
        return _PLAIN[lower]
    # Only the Latin, Greek and Cyrillic accents go: a kana's voicing mark makes another letter.
    parts = unicodedata.normalize("NFKD", character).lower()
    bare = unicodedata.normalize("NFC", "".join(c for c in parts if not "\u0300" <= c <= "\u036f"))
    return _PLAIN.get(bare, bare) if len(bare) == 1 else lower


def fold(text: str) -> str:
    """Fold typed text to the characters that evidence holds."""
    composed = unicodedata.normalize("NFKC", text.replace("´", "'"))
    return "".join(fold_character(c) for c in composed if not "\u0300" <= c <= "\u036f")
