"""The scripts that the shipped weights know, as training wrote them down. Imports no runtime."""

import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

TABLE = Path(__file__).parents[1] / "models" / "trained" / "scripts.json"

ANY = "〓"
"""The class of a letter that is left to another recogniser."""

ONLY_LISTED = re.compile("(?![μπω])[\u0370-\u05ff]")
"""Folded letters that PP-OCRv6 lists for their use as symbols. It reads no words in them."""


@dataclass(frozen=True)
class Script:
    """One of the networks' verdicts. After the last comes "no text"."""

    name: str
    classes: str
    """What the reader reads in it, after the blank; nothing if PP-OCRv6 needs no help."""
    stride: int
    """Pixels a column."""


@cache
def all_scripts() -> tuple[Script, ...]:
    """All the scripts, in the order of the networks' outputs."""
    return tuple(Script(**row) for row in json.loads(TABLE.read_text("utf-8")))


def chosen_scripts(names: tuple[str, ...]) -> tuple[Script, ...]:
    """The scripts that the reader is to read, for a value of `models.scripts`."""
    return tuple(s for s in all_scripts() if s.classes and (s.name in names or not names))
