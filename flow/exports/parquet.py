"""Rows of text as Parquet, with a type for each column."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from flow.errors import UsageError
from flow.text.plaintext import plain

_GROUP_ROWS = 50_000
_PIECE_BYTES = 2**20


def parquet(rows: Iterable[dict[str, Any]], fields: Sequence[str]) -> Iterator[bytes]:
    """The pieces of a file. `fields` are the catalogue's, which make one column of structs."""
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetWriter
    except ImportError:
        raise UsageError("Parquet needs an extra: pip install 'glyphflow[parquet]'") from None

    text, number = pa.string(), pa.float64()
    types = {
        **dict.fromkeys(("source", "text"), text),
        **dict.fromkeys(("confidence", "start", "end", "at"), number),
        "page": pa.int32(),
        "polygon": pa.list_(pa.list_(number)),
        **dict.fromkeys(("kind", "tc_in", "tc_out"), text),
        **dict.fromkeys(("width", "height"), pa.int32()),
        "date": text,  # it may be just a year, or lack a time zone
        # Parquet has no struct without members.
        "fields": pa.struct(dict.fromkeys(fields, text)) if fields else pa.map_(text, text),
    }
    schema, rest = pa.schema(types, {"creator": "glyphflow"}), map(_encodable, rows)
    with tempfile.TemporaryFile() as file:
        with ParquetWriter(file, schema, compression="zstd") as writer:
            while group := list(islice(rest, _GROUP_ROWS)):
                writer.write_table(pa.Table.from_pylist(group, schema))
        file.seek(0)
        yield from iter(lambda: file.read(_PIECE_BYTES), b"")


def _encodable(row: dict[str, Any]) -> dict[str, Any]:
    """Spell out the bytes of a row's source or text that UTF-8 cannot carry."""
    for name in ("source", "text"):
        try:
            row[name].encode()
        except UnicodeEncodeError:
            row[name] = plain(row[name])
    return row
