"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any, TextIO

from flow.plaintext import plain
from flow.search.hits import Hit

COLUMNS = ("query", "source", "score", "text", "start", "end", "page", "polygon")

# In much of Europe a spreadsheet splits at semicolons, so a cell can also begin after one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def write_csv(hits: Iterable[Hit], stream: TextIO, dated: bool = False) -> None:
    """Write a header and one row a hit. Open a file for it with ``newline=""``.

    Only a search by date gets a `date` column: programs may count on the others being all.
    """
    columns = (*COLUMNS, "date") if dated else COLUMNS
    rows = [cells(hit.to_json(), columns) for hit in hits]
    # Without the mark Excel takes UTF-8 for a code page. ASCII is spared it: it trips scripts.
    if not all(cell.isascii() for row in rows for cell in row):
        stream.write("\ufeff")
    stream.writelines(map(csv_row, [columns, *rows]))


def csv_row(row: Iterable[str]) -> str:
    """Some cells as a line of a file."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerow(row)
    return text.getvalue()


def cells(fields: dict[str, Any], columns: Iterable[str]) -> list[str]:
    """Those of a hit's or a line's JSON fields that the columns name."""
    fields = fields | {name: round(fields[name], 3) for name in ("start", "end") if fields[name]}
    fields["polygon"] = " ".join(f"{x:.0f},{y:.0f}" for x, y in fields["polygon"])
    return [_cell(fields[name]) for name in columns]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", plain(value))
    return "" if value is None else str(value)
