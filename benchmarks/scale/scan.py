"""What the index loses: each search is made through it, and again by aligning every line.

A scan of a million lines takes about half a minute, so the queries are shared between two
processes, and each is reported as it ends.
"""

import sys
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.commands import print_table
from benchmarks.scale.accuracy import ALL_HITS, best_scores
from flow.evaluation.metrics import average_precision
from flow.numeric.ragged import Columns
from flow.search.engine import results, scope_of
from flow.search.inquiry import Scope
from flow.store.segment import Segment
from flow.store.snapshot import Snapshot, open_snapshot

_READS_KEPT = 256  # a scan of a million lines makes about 150, and the next scan the same ones


def print_scan(store: Path, relevant: dict[str, list[int]], checked: Sequence[str]) -> None:
    """Whether the `checked` queries get the same hits both ways, and the mAP of each way."""
    with get_context("spawn").Pool(2) as pool:
        same = sum(pool.imap(partial(_is_exact, store), checked))
        print(f"{same} of {len(checked)} timed queries have the hits and the total of a scan.\n")
        indexed, scanned = np.array([*pool.imap(partial(_precisions, store), relevant.items())]).T
    rows = [
        [ALL_HITS, f"{indexed.mean():.2f}", str(np.count_nonzero(indexed > scanned + 1))],
        [
            "A scan of every line",
            f"{scanned.mean():.2f}",
            str(np.count_nonzero(scanned > indexed + 1)),
        ],
    ]
    print_table([f"{store.name}, {len(relevant)} queries", "mAP", "Queries a point ahead"], rows)


@cache
def _opened(store: Path) -> Snapshot:
    snapshot = open_snapshot(store)
    for live in snapshot.segments:
        live.segment.evidence = partial(_evidence, live.segment)  # type: ignore[method-assign]
    return snapshot


def _evidence(segment: Segment, lines: ArrayLike) -> Columns:
    """Decode each run of lines once for all queries, which saves a third of a scan's time."""
    return _decoded(segment, np.asarray(lines, np.int64).tobytes())


@lru_cache(_READS_KEPT)  # of all segments together, so a larger store takes no more memory
def _decoded(segment: Segment, lines: bytes) -> Columns:
    return Segment.evidence(segment, np.frombuffer(lines, np.int64))


def _both_ways(store: Path, **options: float) -> list[Scope]:
    return [scope_of(_opened(store), exhaustive=way, **options) for way in (False, True)]


def _is_exact(store: Path, query: str) -> bool:
    a, b = (results(_opened(store), query, scope) for scope in _both_ways(store, counted=True))
    return (a.hits, a.total) == (b.hits, b.total)


def _precisions(store: Path, truth: tuple[str, list[int]]) -> list[float]:
    query, places = truth
    found = [
        100 * average_precision(best_scores(_opened(store), scope, query), places)
        for scope in _both_ways(store, limit=0, min_score=0)
    ]
    print(f"{query}: {found[0]:.2f} indexed, {found[1]:.2f} scanned", file=sys.stderr, flush=True)
    return found
