"""Many lines as a few flat arrays."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, get_args

import numpy as np
from numpy.typing import NDArray

from flow.index.characters import are_right_to_left
from flow.lines import TOP_K, Evidence, Kind, Line, Scroll
from flow.numeric.centrelines import Centrelines
from flow.numeric.ragged import Columns, offsets_of, spans

KINDS: tuple[Kind | None, ...] = (None, *get_args(Kind))
"""A stored kind is its place here."""

HEAD = np.dtype(
    [
        ("start", "<f8"),
        ("end", "<f8"),
        ("at", "<f8"),
        ("confidence", "<f8"),
        ("page", "<u4"),
        ("group", "<i8"),
        ("alternative", "?"),
        ("columns", "<u4"),
        ("points", "<u4"),
        ("text_bytes", "<u4"),
        ("kind", "u1"),
        ("real", "<f4"),
        ("left", "<f4"),  # this and the rest are the line's `Scroll`
        ("right", "<f4"),
        ("speed", "<f4"),
        ("since", "<f8"),
        ("until", "<f8"),
    ]
)
"""A line's single values, with NaN for None, and the lengths of its evidence, polygon and text.

It gains fields only at its end. Lines that were stored without one get the default of `Line`.
"""
FIRST_HEAD = np.dtype(HEAD.descr[:10])
"""The fields that formats 1 and 2 have."""

# Each array after the heads: its type, the shape of one row, and the field that counts its rows.
_RAGGED = {
    "classes": ("<u4", (TOP_K,), "columns"),
    "costs": ("u1", (TOP_K,), "columns"),
    "blank": ("u1", (), "columns"),
    "positions": ("<f4", (), "columns"),
    "points": ("<f4", (2,), "points"),
    "text": ("u1", (), "text_bytes"),
}
_COUNTS = struct.Struct("<II")  # of the lines, and of the fields that `HEAD` has gained
_AT_REST = (np.nan,) * len(Scroll._fields)


@dataclass(frozen=True, eq=False)
class LineTable:
    """Lines by column. Every array but `heads` holds the rows of all lines, end to end."""

    heads: NDArray[np.void]
    """One `HEAD` for each line: ``table.heads["start"]`` is every line's start."""
    classes: NDArray[np.uint32]
    costs: NDArray[np.uint8]
    blank: NDArray[np.uint8]
    positions: NDArray[np.float32]
    points: NDArray[np.float32]
    text: NDArray[np.uint8]
    """UTF-8."""

    def __len__(self) -> int:
        return len(self.heads)

    @property
    def columns(self) -> Columns:
        """The evidence, as the compiled rankers take it."""
        offsets = offsets_of(self.heads["columns"])
        return Columns(offsets, self.classes, self.costs, self.blank, self.positions)

    @property
    def centrelines(self) -> Centrelines:
        """Where the lines lie."""
        read = are_right_to_left(self.classes[:, 0]) & (self.costs[:, 0] < self.blank)
        leftwards = np.diff(offsets_of(read)[offsets_of(self.heads["columns"])]) > 0
        return Centrelines.of(self.heads["points"], self.points, leftwards)

    @classmethod
    def from_lines(cls, lines: Sequence[Line]) -> Self:
        """The table of some lines, in their order."""
        texts = [line.text.encode(errors="surrogatepass") for line in lines]
        heads = [
            (
                *(np.nan if time is None else time for time in (line.start, line.end, line.at)),
                *(line.confidence, line.page, line.group, line.alternative),
                *(len(line.evidence), len(line.polygon), len(text)),
                *(KINDS.index(line.kind), np.nan if line.real is None else line.real),
                *(line.scroll or _AT_REST),
            )
            for line, text in zip(lines, texts, strict=True)
        ]
        arrays = {
            name: [getattr(line.evidence, name) for line in lines] for name in Columns._fields[1:]
        }
        arrays["points"] = [line.polygon for line in lines]
        arrays["text"] = [np.frombuffer(b"".join(texts), np.uint8)]
        return cls(np.array(heads, HEAD), **{name: _join(name, arrays[name]) for name in _RAGGED})

    @classmethod
    def concat(cls, tables: Sequence["LineTable"]) -> Self:
        """The lines of several tables, in their order."""
        # As bytes: NumPy is slow to join many structured arrays, for it compares their fields.
        heads = np.frombuffer(b"".join(table.heads.tobytes() for table in tables), HEAD)
        return cls(heads, **{n: _join(n, [getattr(t, n) for t in tables]) for n in _RAGGED})

    def take(self, rows: NDArray[np.integer]) -> Self:
        """The table of these lines, in this order."""
        heads = self.heads[rows]
        picked = {
            count: spans(offsets_of(self.heads[count])[rows], heads[count])
            for count in ("columns", "points", "text_bytes")
        }
        arrays = {
            name: getattr(self, name).take(picked[count], axis=0)
            for name, (_, _, count) in _RAGGED.items()
        }
        return type(self)(heads, **arrays)

    def texts(self) -> list[str]:
        """Each line's likeliest reading."""
        text, offsets = self.text.tobytes(), offsets_of(self.heads["text_bytes"]).tolist()
        return [text[start:end].decode(errors="surrogatepass") for start, end in pairwise(offsets)]

    def lines(self) -> list[Line]:
        """The lines as objects. Their arrays are views of the table's."""
        lines = []
        columns, points = (
            [slice(*ends) for ends in pairwise(offsets_of(self.heads[count]).tolist())]
            for count in ("columns", "points")
        )
        for head, c, p, text in zip(
            self.heads.tolist(), columns, points, self.texts(), strict=True
        ):
            start, end, at = (None if time != time else time for time in head[:3])
            confidence, page, group, alternative = head[3:7]
            evidence = Evidence(self.classes[c], self.costs[c], self.blank[c], self.positions[c])
            reading = (text, evidence, self.points[p], confidence)
            kind, real, *moves = head[10:]
            scroll = Scroll(*moves) if moves[0] == moves[0] else None
            nature = (KINDS[kind], real if real == real else None, scroll)
            lines.append(Line(*reading, group, alternative, page, start, end, at, *nature))
        return lines

    def to_bytes(self) -> bytes:
        """The numbers of lines and of added fields, then each array in turn. Nothing is rounded."""
        arrays = [self.heads, *(getattr(self, name) for name in _RAGGED)]
        counts = _COUNTS.pack(len(self), len(HEAD.descr) - len(FIRST_HEAD.descr))
        return b"".join([counts, *(array.tobytes() for array in arrays)])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """The table that `to_bytes` encoded, in this release or an earlier one."""
        lines, added = _COUNTS.unpack_from(data)
        stored = np.dtype(HEAD.descr[: len(FIRST_HEAD.descr) + added])
        heads = np.frombuffer(data, stored, lines, _COUNTS.size)
        offset, arrays = _COUNTS.size + heads.nbytes, {}
        for name, (dtype, row, count) in _RAGGED.items():
            # Copied, because compiled code wants arrays that are aligned and writable.
            array = np.frombuffer(data, (dtype, row), int(heads[count].sum()), offset).copy()
            offset, arrays[name] = offset + array.nbytes, array
        return cls(with_defaults(heads, HEAD), **arrays)


def with_defaults(rows: NDArray[np.void], dtype: np.dtype[np.void]) -> NDArray[np.void]:
    """Lines' rows as records of `dtype`. A field of `HEAD` that they lack has its default."""
    if rows.dtype == dtype:
        return rows
    nothing = Evidence(*(_join(name, []) for name in Columns._fields[1:]))
    defaults = LineTable.from_lines([Line("", nothing, _join("points", []), 0.0)]).heads
    filled = np.empty(len(rows), dtype)
    for name in dtype.names or ():
        filled[name] = (rows if name in (rows.dtype.names or ()) else defaults)[name]
    return filled


def _join(name: str, arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    dtype, row, _ = _RAGGED[name]
    return np.concatenate([np.empty((0, *row), dtype), *arrays], dtype=dtype, casting="unsafe")
