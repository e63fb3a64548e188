"""Index some lines. A line's postings depend on the lines around it."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.centrelines import Centrelines
from flow.heartbeat import beat
from flow.index.grams import CODE_BITS
from flow.index.invert import invert
from flow.index.links import NEAR, links
from flow.index.postings import PostingsWriter
from flow.index.traits import traits_of
from flow.ragged import Columns, Numbers

CONTEXT = NEAR
"""Lines on either side that must be at hand, unless the source ends sooner."""


class Indexed(NamedTuple):
    """The index's share of some lines in a row."""

    postings: NDArray[np.uint64]
    """As `invert` gives them, for lines that are numbered from 0."""
    traits: NDArray[np.void]

    def moved(self, first_line: int) -> NDArray[np.uint64]:
        """The postings, for lines that are numbered from `first_line`."""
        return self.postings + np.uint64(first_line << CODE_BITS)


def index_lines(
    columns: Columns, heads: NDArray[np.void], places: Centrelines, sources: Numbers, own: range
) -> Indexed:
    """Index the rows `own` of some lines, of which the others are their context."""
    postings = invert(columns, links(np.arange(len(heads)), sources, heads, places))
    if len(own) < len(heads):
        lines = postings.astype(np.uint32) >> CODE_BITS
        postings = postings[(lines >= own.start) & (lines < own.stop)]
        postings -= np.uint64(own.start << CODE_BITS)
    return Indexed(postings, traits_of(sources, heads, places.heights)[own.start : own.stop])


def index_arrays(blocks: Iterable[Indexed]) -> Iterator[tuple[str, NDArray[Any]]]:
    """The index of a segment's lines: again and again, the name of an array and its next rows."""
    with closing(PostingsWriter()) as postings:
        lines = 0
        for block in blocks:
            beat()
            postings.add(block.moved(lines))
            lines += len(block.traits)
            yield "traits", block.traits
        for pieces in postings.arrays():
            beat()
            yield from pieces.items()
