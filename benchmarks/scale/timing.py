"""Time searches of one store, in a process of their own so that its memory is theirs alone."""

import json
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from flow.search.engine import results, scope_of, search
from flow.store.snapshot import open_snapshot

CLIENTS = 8

_WARM_UP = ("warm", "up", "first words", "into")


def milliseconds(
    run: Callable[[str], object], queries: Iterable[str], threads: int = 1
) -> list[float]:
    """How long each query takes, with so many in progress at a time."""

    def timed(query: str) -> float:
        began = time.perf_counter()
        run(query)
        return 1000 * (time.perf_counter() - began)

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(timed, queries))


def measure(store: str, queries: Sequence[str]) -> dict[str, object]:
    """The times of whole searches at default settings, and the most memory that was in use."""
    snapshot = open_snapshot(store)

    def run(query: str) -> None:
        search(snapshot, query)

    def count(query: str) -> None:
        results(snapshot, query, scope_of(snapshot, counted=True))

    milliseconds(count, _WARM_UP)
    alone = milliseconds(run, queries)
    peaks = [_peak_bytes()]
    together = milliseconds(run, queries[::2], CLIENTS)
    peaks.append(_peak_bytes())
    snapshot = open_snapshot(store)  # none of its chunks is in the cache
    milliseconds(count, _WARM_UP)
    return {
        "alone": alone,
        "together": together,
        "counted": milliseconds(count, queries),
        "peaks": peaks,
    }


def _peak_bytes() -> int:
    # On Linux, getrusage would also count the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], json.loads(Path(sys.argv[2]).read_text()))))
