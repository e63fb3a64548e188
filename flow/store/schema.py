"""The arrays of a segment, and what a manifest records about them."""

import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from flow.lines import TOP_K
from flow.store.arrays.spec import ArraySpec
from flow.store.table import HEAD

POSITION_STEPS = 65535
"""Steps along a whole line. A column stores those from the column before it, modulo 65536."""

_BYTE = np.dtype([("byte", "u1")])
_COLUMN = np.dtype(
    [("classes", "<u4", (TOP_K,)), ("costs", "u1", (TOP_K,)), ("blank", "u1"), ("step", "<u2")]
)
_LINE = np.dtype([*HEAD.descr, ("first_byte", "<u8")])

# Chunks are small where a search picks rows here and there, and large where it reads runs.
SOURCES = ArraySpec("sources", np.dtype([("lines", "<u4"), ("bytes", "<u4")]), 4096, 4096)
RECORDS = ArraySpec("records", _BYTE, 8192, 8192, zlib.Z_DEFAULT_STRATEGY)
LENGTHS = ArraySpec("lengths", np.dtype([("columns", "<u4")]), 16384, 4096)
EVIDENCE = ArraySpec("evidence", _COLUMN, 128, 16384)
LINES = ArraySpec("lines", _LINE, 128, 8192)
DISPLAY = ArraySpec("display", _BYTE, 4096, 8192, zlib.Z_DEFAULT_STRATEGY)
FENCES = ArraySpec("fences", np.dtype([("key", "<u4")]), 1024, 4096)
GRAMS = ArraySpec(
    "grams", np.dtype([("key", "<u4"), ("first", "<u8"), ("count", "<u4")]), 1024, 8192
)
POSTINGS = ArraySpec("postings", np.dtype([("posting", "<u4")]), 4096, 4096)

ARRAYS = (SOURCES, RECORDS, LENGTHS, EVIDENCE, LINES, DISPLAY, FENCES, GRAMS, POSTINGS)


@dataclass(frozen=True)
class SegmentInfo:
    """All that is needed to read a segment without opening its metadata, and to check it."""

    rows: dict[str, int]
    """The length of each array."""
    objects: dict[str, tuple[int, str]]
    """The size and checksum of each object."""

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
        """As a manifest holds it."""
        totals = {"lines": self.lines, "sources": self.sources, "bytes": self.bytes}
        objects = {name: list(facts) for name, facts in self.objects.items()}
        return {**totals, "rows": self.rows, "objects": objects}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        """The description that `to_json` gave."""
        return cls(fields["rows"], {name: tuple(f) for name, f in fields["objects"].items()})
