"""The two consoles, and text that is safe to show on them."""

import unicodedata

from rich.console import Console

out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

_BIDI_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def plain(text: object) -> str:
    """Spell out control characters and undecodable bytes, so that no terminal obeys them."""
    return "".join(map(_visible, str(text)))


def _visible(character: str) -> str:
    if "\udc80" <= character <= "\udcff":
        return f"\\x{ord(character) - 0xDC00:02x}"
    if character in _BIDI_CONTROLS or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp"):
        return character.encode("unicode_escape").decode()
    return character


def warn(message: object) -> None:
    """Print one warning to stderr."""
    err.print(f"warning: {plain(message)}", style="yellow", soft_wrap=True)
