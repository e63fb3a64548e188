"""Hits as CSV that is safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Iterable
from typing import TextIO

from flow.plaintext import plain
from flow.search.hits import Hit

COLUMNS = ("query", "source", "score", "text", "start", "end", "page", "polygon")

# In much of Europe a spreadsheet splits at semicolons, so a cell can also begin after one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def write_csv(hits: Iterable[Hit], stream: TextIO) -> None:
    """Write a header and one row a hit. Open a file for it with ``newline=""``."""
    rows = [_row(hit) for hit in hits]
    # Without the mark Excel takes UTF-8 for a code page. ASCII is spared it: it trips scripts.
    if not all(cell.isascii() for row in rows for cell in row):
        stream.write("\ufeff")
    csv.writer(stream, lineterminator="\n").writerows([COLUMNS, *rows])


def _row(hit: Hit) -> list[str]:
    fields = hit.to_json()
    fields["polygon"] = " ".join(f"{x:.0f},{y:.0f}" for x, y in fields["polygon"])
    fields |= {name: round(fields[name], 3) for name in ("start", "end") if fields[name]}
    return [_cell(fields[name]) for name in COLUMNS]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", plain(value))
    return "" if value is None else str(value)
