"""Text inputs as people save them: from any editor or spreadsheet, on any system."""

import csv
import json
import os
import re
from collections.abc import Iterator, Sequence

from flow.errors import SourceError

MAX_BYTES = 256 * 2**20
"""Far more than any list of queries, and less than the video that was passed by mistake."""

_BINARY = re.compile("[\x00-\x08]")
_PHRASE = re.compile(r'"[^"]+"')
_SEPARATORS = "\t,;|"
_MOST_TITLE_LINES = 20
_MOST_VALUE_LINES = 500


class Row(dict[str, str]):
    """A table's row: the trimmed value of each column that was asked for."""

    line: int = 0
    """Where the row starts in its file, from 1."""


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with plain line ends."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SourceError(f"{path}: {(error.strerror or str(error)).lower()}") from None
    return text_of(data, path)


def text_of(data: bytes, path: str | os.PathLike[str]) -> str:
    """The same for a file that has been read already."""
    if len(data) > MAX_BYTES:
        raise SourceError(f"{path}: too large for a text input (over {MAX_BYTES >> 20} MB)")
    text = _plain_line_ends(_decode(data, path))
    if _BINARY.search(text):
        raise SourceError(f"{path}: not a text file")
    # Joining files leaves marks at the starts of lines, and DOS ends a file with Ctrl-Z.
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")


def read_lines(path: str | os.PathLike[str]) -> list[str]:
    """A file's lines, trimmed, without the blank ones."""
    return lines_of(read_text(path))


def lines_of(text: str) -> list[str]:
    """The same for a text that has been read already."""
    return [line for line in map(str.strip, text.split("\n")) if line]


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[str],
    optional: Sequence[str] = (),
    quoted: Sequence[str] = (),
    others: bool = False,
) -> list[Row]:
    """The rows under a header that names `columns`, in any order and case, among any others.

    Tabs, commas, semicolons or bars separate the values. Titles above the header, empty rows and
    repeats of the header are passed over. Every row has a value in each of `columns`; an
    `optional` one is "" where it is missing.

    Quotes mean something in the columns `quoted`. Between tabs, a value needs none, so there they
    are kept, unless the header has them too.

    With `others`, rows have just the header's columns: those not asked for by the names that it
    gives them. A value in quotes may then run over several lines.
    """
    lines = read_text(path).split("\n")
    first, separator, header = _find_header(lines, columns, path)
    names = _names(header)
    wanted = {name: name for name in (*columns, *optional) if not others or name in names}
    if others:
        wanted = {n: wanted.get(n, cell) for n, cell in zip(names, header, strict=True) if n}
    for name in wanted:
        if names.count(name) > 1:
            raise SourceError(f"{path}, line {first}: two columns are called '{name}'")
    are_typed = separator == "\t" and '"' not in lines[first - 1]
    rows = []
    for number, cells in _records(lines[first:], separator, len(names) * others):
        if not any(cells) or (_names(cells[:1]) == names[:1] and _names(cells) == names):
            continue
        where = f"{path}, line {first + number}"
        if any(cells[len(names) :]):
            raise SourceError(
                f"{where}: more values than the header has columns; "
                f"put quotes around a value that holds {separator!r}"
            )
        values = dict(zip(names, cells, strict=False))
        for name in quoted if are_typed else ():
            typed = dict(zip(names, lines[first + number - 1].split(separator), strict=False))
            if _PHRASE.fullmatch(phrase := typed.get(name, "").strip()):
                values[name] = phrase
        row = Row({key: values.get(name, "") for name, key in wanted.items()})
        row.line = first + number
        for name in columns:
            if not row[name]:
                raise SourceError(f"{where}: no value in the column '{name}'")
        rows.append(row)
    return rows


def _decode(data: bytes, path: object) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SourceError(f"{path}: is a workbook or an archive; save it as UTF-8 text")
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        if error.encoding == "utf-8" and b"\0" in data:
            raise SourceError(f"{path}: not a text file") from None
        # Code pages cannot be told apart, and a wrong guess would silently change the words.
        line = _plain_line_ends(error.object[: error.start].decode(error.encoding)).count("\n") + 1
        raise SourceError(
            f"{path}, line {line}: byte 0x{error.object[error.start]:02x} is not valid "
            f"{error.encoding.upper()}; save the file as UTF-8"
        ) from None


def _plain_line_ends(text: str) -> str:
    return re.sub("\r*\n|\r", "\n", text) if "\r" in text else text


def _find_header(
    lines: list[str], columns: Sequence[str], path: object
) -> tuple[int, str, list[str]]:
    """The header's line number, its separator and its cells."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    if not filled:
        raise SourceError(f"{path}: the file is empty")
    for number, line in filled[:_MOST_TITLE_LINES]:
        for separator in _SEPARATORS:
            cells = next(_records([line], separator))[1]
            if set(columns) <= set(_names(cells)):
                return number, separator, cells
    raise SourceError(
        f"{path}: needs a header line with the columns {' and '.join(map(repr, columns))}, "
        f"separated by tabs, commas or semicolons; it starts with {filled[0][1][:80]!r}"
    )


def _names(cells: list[str]) -> list[str]:
    return [cell.lstrip("# ").casefold() for cell in cells]


def _records(lines: list[str], separator: str, width: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each record's first line number and trimmed values.

    Spreadsheets quote values, while people type quotes as part of one (`"open house" sale`).
    A line that is not well quoted is taken as typed. A value runs over several lines only if that
    gives its record `width` values, so that one stray quote cannot swallow the rows after it.
    """
    number = 0
    while number < len(lines):
        cells, taken = _parsed(lines[number : number + 1], separator)
        if not taken and width:
            cells, taken = _parsed(lines[number : number + _MOST_VALUE_LINES], separator)
            taken *= len(cells) == width
        cells = cells if taken else lines[number].split(separator)
        yield number + 1, [cell.strip() for cell in cells]
        number += taken or 1


def _parsed(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The first record of some lines, and how many it takes; none if it is not well quoted."""
    ended = (f"{line.strip(' ')}\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader, []), reader.line_num
    except csv.Error:
        return [], 0
