"""Index some lines. A line's postings depend on the lines that it is linked with."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow.index.grams import CODE_BITS
from flow.index.invert import invert
from flow.index.links import links
from flow.index.postings import PostingsWriter
from flow.index.traits import TRAITS, traits_of
from flow.numeric.centrelines import Centrelines
from flow.numeric.ragged import Columns, Numbers
from flow.progress.heartbeat import beat

BLOCK_LINES = 2048
"""Lines that are handled at once: enough to hide Python's overhead, and few enough for a cache."""


class Indexed(NamedTuple):
    """The index's share of some lines in a row."""

    postings: NDArray[np.uint64]
    """As `invert` gives them, for lines that are numbered from 0."""
    traits: NDArray[np.void]

    def moved(self, first_line: int) -> NDArray[np.uint64]:
        """The postings, for lines that are numbered from `first_line`."""
        return self.postings + np.uint64(first_line << CODE_BITS)


NO_LINES = Indexed(np.empty(0, np.uint64), np.empty(0, TRAITS))


def index_lines(
    columns: Columns, heads: NDArray[np.void], places: Centrelines, sources: Numbers
) -> Iterator[Indexed]:
    """Index the lines of some whole sources, BLOCK_LINES at a time."""
    traits = traits_of(sources, heads, places.heights)
    pairs = np.array(links(sources, heads, places))
    # A link between two blocks is needed in both.
    blocks = pairs // BLOCK_LINES
    crossing = blocks[0] != blocks[1]
    pairs, blocks = np.c_[pairs, pairs[:, crossing]], np.append(blocks[0], blocks[1, crossing])
    order = np.argsort(blocks)
    borders = np.searchsorted(blocks[order], range(len(heads) // BLOCK_LINES + 2))
    for n, first in enumerate(range(0, len(heads), BLOCK_LINES)):
        beat()
        own = np.arange(first, min(first + BLOCK_LINES, len(heads)))
        ends = pairs[:, order[borders[n] : borders[n + 1]]]
        outside = ends // BLOCK_LINES != n
        others, numbers = np.unique(ends[outside], return_inverse=True)
        ends -= first
        ends[outside] = len(own) + numbers
        around = (others[k : k + BLOCK_LINES] for k in range(0, len(others), BLOCK_LINES))
        postings = invert(columns.take(own), (ends[0], ends[1]), map(columns.take, around))
        yield Indexed(postings, traits[own])


def index_arrays(blocks: Iterable[Indexed]) -> Iterator[tuple[str, NDArray[Any]]]:
    """The index of a segment's lines, as pairs of an array's name and its next rows."""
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
