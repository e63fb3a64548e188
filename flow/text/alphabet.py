"""Folding: the one rule by which evidence and queries ignore case, accents and width."""

import re
import unicodedata
from collections import Counter
from functools import cache

# Forms that Unicode does not decompose, but that people type as the plain character.
_PLAIN = dict(zip("øłđħıς‘’‚`´“”„‐‑‒–—−", "oldhiσ'''''\"\"\"------", strict=True))
# What looks like an accent on these makes another letter.
_LETTERS = frozenset("йїўѓќ")
# Arabic, Persian and Urdu keyboards give different codes for one shape, and writers omit hamzas.
_VARIANTS = {
    variant: plain
    for plain, variants in (
        ("ا", "أإآٱ"),
        ("ي", "ىیئےۓ"),
        ("ك", "ک"),
        ("ه", "ةۀہھۃۂە"),
        ("و", "ؤ"),
        (",", "،"),
        ("?", "؟"),
        ("'", "׳"),
        ('"', "״"),
        ("-", "־"),
    )
    for variant in variants
}
_SILENT = re.compile(
    "[\u0300-\u036f"  # accents that no letter took up
    "\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7"  # Hebrew points
    "\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06dc\u06df-\u06e8"  # Arabic marks, and tatweel
    "\u200c-\u200f]"  # joiners, and marks of direction
)
_THAI_AM = re.compile("\u0e4d([\u0e48-\u0e4b]?)\u0e32")  # as NFKC leaves it, or as it is mistyped
_MIXING = ("LATIN", "CJK", "IDEOGRAPHIC", "HIRAGANA", "KATAKANA")

LOOKALIKES = {
    "cyrillic": dict(zip("авекмнорстухіјѕ", "abekmhopctyxijs", strict=True)),
    "greek": dict(zip("αβεζηικμνορτυχ", "abezhikmnoptyx", strict=True)),
}
"""Folded letters whose capitals can't be told from those of a Latin letter."""


@cache
def fold_character_v1(character: str) -> str:
    """The rule that made the evidence of version 0.1: й is и, and variants and digits stay."""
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


def fold_v1(text: str) -> str:
    """Fold typed text to the characters that the evidence of version 0.1 holds."""
    return "".join(fold_character_v1(c) for c in _composed(text) if not "\u0300" <= c <= "\u036f")


@cache
def fold_character(character: str) -> str:
    """Fold one character to exactly one; a ligature such as ``ß`` is only lower-cased."""
    if (lower := character.lower()) in _LETTERS:
        return lower
    plain = fold_character_v1(character)
    return str(unicodedata.decimal(plain)) if plain.isdecimal() else _VARIANTS.get(plain, plain)


def is_silent(character: str) -> bool:
    """Whether a character is an optional mark, which neither evidence nor a query keeps."""
    return bool(_SILENT.match(character))


def fold(text: str) -> str:
    """Fold typed text to the characters that evidence holds."""
    return "".join(map(fold_character, _SILENT.sub("", _composed(text))))


def is_spelling(character: str) -> bool:
    """Whether a character is a letter or a digit. Indic and Thai vowel signs are letters."""
    return unicodedata.category(character)[0] in "LMN"


def script_of(text: str) -> str:
    """Unicode's name for the script of most letters, Latin and those of Chinese and Japanese aside.

    Those, and digits, mix with every script. A text that has no others gives "".
    """
    names = (unicodedata.name(c, "").partition(" ")[0] for c in text if c.isalpha())
    counts = Counter(name for name in names if not name.startswith(_MIXING))
    return max(counts, key=counts.__getitem__, default="")


def _composed(text: str) -> str:
    composed = unicodedata.normalize("NFKC", text.replace("´", "'"))
    return _THAI_AM.sub("\\1\u0e33", composed).replace("เเ", "แ")
