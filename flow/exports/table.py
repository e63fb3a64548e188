"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from flow.search.hits import Hit
from flow.text.plaintext import plain

if TYPE_CHECKING:
    from flow.search.inquiry import Scope

COLUMNS = ("query", "source", "score", "text", "start", "end", "page", "polygon")
_LATER = ("date", "kind", "tc_in", "tc_out")

# In much of Europe a spreadsheet splits at semicolons, so a cell can also begin after one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def write_csv(
    hits: Iterable[Hit], stream: TextIO, scope: "Scope | None" = None, fields: Sequence[str] = ()
) -> None:
    """Write a header and one row a hit. Open a file for it with ``newline=""``.

    Programs may count on the first columns being all. So only a search by date gets `date`, and
    only one that uses the catalogue's `fields` or a filter for lines gets the rest.
    """
    is_whole = fields or (scope and scope.filters.within.is_set)
    is_dated = scope and (scope.by_date or scope.filters.is_dated)
    columns = [*COLUMNS, *(_LATER if is_whole else _LATER[:1] if is_dated else ())]
    rows = [cells(hit.to_json(), columns, fields) for hit in hits]
    write_rows([[*columns, *field_columns(fields, columns)], *rows], stream)


def write_rows(rows: list[list[str]], stream: TextIO) -> None:
    """Write cells that are safe already."""
    # Without the mark Excel takes UTF-8 for a code page. ASCII is spared it: it trips scripts.
    if not all(cell.isascii() for row in rows for cell in row):
        stream.write("\ufeff")
    stream.writelines(map(csv_row, rows))


def csv_row(row: Iterable[str]) -> str:
    """Some cells as a line of a file."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerow(row)
    return text.getvalue()


def field_columns(fields: Sequence[str], taken: Sequence[str]) -> list[str]:
    """The headings of the catalogue's fields. A name that is `taken` gets a prefix."""
    return [cell(f"fields.{name}" if name.lower() in taken else name) for name in fields]


def cells(row: dict[str, Any], columns: Iterable[str], fields: Iterable[str] = ()) -> list[str]:
    """One row of a table: the `columns` of a hit or line, then its source's `fields`."""
    row = row | {name: round(row[name], 3) for name in ("start", "end", "at") if row[name]}
    row["polygon"] = " ".join(f"{x:.0f},{y:.0f}" for x, y in row["polygon"])
    return [*(cell(row[name]) for name in columns), *(cell(row["fields"].get(f)) for f in fields)]


def cell(value: object) -> str:
    """Format a value as a cell, escaped so that a spreadsheet will not run it as a formula."""
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", plain(value))
    return "" if value is None else str(value)
