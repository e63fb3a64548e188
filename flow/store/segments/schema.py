"""The arrays of a segment, and what a manifest records about them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from flow.index import postings, traits
from flow.lines import TOP_K
from flow.store.arrays.spec import CHUNKS, ArraySpec
from flow.store.segments.places import PLACE
from flow.store.segments.table import FIRST_HEAD, HEAD

POSITION_STEPS = 65535
"""Steps along a whole line. A column stores those from the column before it, modulo 65536."""

_BYTE = np.dtype([("byte", "u1")])
_COLUMN = np.dtype(
    [("classes", "<u4", (TOP_K,)), ("costs", "u1", (TOP_K,)), ("blank", "u1"), ("step", "<u2")]
)
_LINE, _FIRST_LINE = (np.dtype([*head.descr, ("first_byte", "<u8")]) for head in (HEAD, FIRST_HEAD))

_SIZES = np.dtype([("lines", "<u4"), ("bytes", "<u4")])

# Chunks are small where a search picks rows here and there, and large where it reads runs.
SOURCES = ArraySpec("sources", _SIZES, 4096, 4096)
RECORDS = ArraySpec("records", _BYTE, 8192, 4096)
LENGTHS = ArraySpec("lengths", np.dtype([("columns", "<u4")]), 16384, 1024)
EVIDENCE = ArraySpec("evidence", _COLUMN, 768, 2048, sections=(16, 21))
LINES = ArraySpec("lines", _LINE, 256, 4096)
DISPLAY = ArraySpec("display", _BYTE, 8192, 4096)
PLACES = ArraySpec("places", PLACE, 32768, 1024, sections=(1, 2, 3, 4, 5, 6))
TRAITS = ArraySpec("traits", traits.TRAITS, 32768, 1024, sections=(1,))
FENCES = ArraySpec("fences", postings.FENCE, 1024, 4096)
GRAMS = ArraySpec("grams", postings.GRAM, postings.FENCED_GRAMS, 4096)
POSTINGS = ArraySpec("postings", postings.POSTING, 8192, 2048, sections=(1, 2))

INDEX = (TRAITS, FENCES, GRAMS, POSTINGS)
"""The arrays that can be made again from the others."""
ARRAYS = (SOURCES, RECORDS, LENGTHS, EVIDENCE, LINES, DISPLAY, PLACES, *INDEX)

_FIRST_LINES = replace(LINES, dtype=_FIRST_LINE)

FORMATS = {
    1: tuple(
        ArraySpec(spec.name, spec.dtype, chunk_rows, most_chunks, "gzip")
        for spec, chunk_rows, most_chunks in (
            (SOURCES, 4096, 4096),
            (RECORDS, 8192, 8192),
            (LENGTHS, 16384, 4096),
            (EVIDENCE, 128, 16384),
            (_FIRST_LINES, 128, 8192),
            (DISPLAY, 4096, 8192),
            (FENCES, 1024, 4096),
            (GRAMS, 1024, 8192),
            (POSTINGS, 4096, 4096),
        )
    ),
    2: (SOURCES, RECORDS, LENGTHS, EVIDENCE, _FIRST_LINES, DISPLAY, *INDEX, CHUNKS),
    3: (*ARRAYS, CHUNKS),
}
"""The arrays of a segment of each format."""


@dataclass(frozen=True)
class SegmentInfo:
    """All that is needed to read a segment without opening its metadata, and to check it."""

    rows: dict[str, int]
    """The length of each array."""
    objects: dict[str, tuple[int, str]]
    """The size and checksum of each object."""
    format: int
    census: dict[str, Any] | None = None
    """The JSON of its sources' `Census`. Format 3 began without one."""

    @property
    def arrays(self) -> tuple[ArraySpec, ...]:
        """The arrays that it has. Format 3 began with those of format 2."""
        return FORMATS[self.format if PLACES.name in self.rows else min(self.format, 2)]

    @property
    def lines(self) -> int:
        """How many lines it holds."""
        return self.rows[LINES.name]

    @property
    def sources(self) -> int:
        """How many sources it holds, deleted ones included."""
        return self.rows[SOURCES.name]

    @property
    def bytes(self) -> int:
        """The size of all its objects."""
        return sum(size for size, _ in self.objects.values())

    def to_json(self) -> dict[str, Any]:
        """The description as a manifest holds it."""
        totals = {"lines": self.lines, "sources": self.sources, "bytes": self.bytes}
        objects = {name: list(facts) for name, facts in self.objects.items()}
        version = {"format": self.format} if self.format > 1 else {}
        census = {"census": self.census} if self.census else {}
        return {**totals, "rows": self.rows, "objects": objects, **version, **census}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        """The description that `to_json` gave."""
        objects = {name: tuple(facts) for name, facts in fields["objects"].items()}
        return cls(fields["rows"], objects, fields.get("format", 1), fields.get("census"))
