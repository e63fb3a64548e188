"""Load `glyphflow serve` with concurrent clients, on a store that benchmarks.scale has built."""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import numpy as np
import psutil

from benchmarks.commands import print_table

_PAGE = 25  # what the search page asks for
_WARM_UP = ["warm", "up", "first words"]


def main() -> None:
    """Print one row for each kind of load. No query is sent twice to one server."""
    options = _options()
    store, listed = options.work / f"lines-{options.lines}", options.work / "queries.json"
    if not (store.exists() and listed.exists()):
        sys.exit(f"{store} or {listed} is missing: run benchmarks.scale with the same --work first")
    whole = json.loads(listed.read_text())
    typed = [query[:n] for query in whole for n in range(1, len(query)) if query[n - 1] != " "]
    prefixes = [prefix for prefix in dict.fromkeys(typed) if prefix not in whole]
    loads = [
        ("Whole queries", 1, whole),
        ("Whole queries", options.clients, whole),
        ("As they are typed", options.clients, prefixes),
    ]
    rows = [
        [name, clients, *_measure(store, queries, clients, options)]
        for name, clients, queries in loads
    ]
    timings = ["p50 (ms)", "p95 (ms)", "Slowest (ms)", "Requests a second", "Server CPU (ms each)"]
    print_table(["Load", "Clients", "Requests", "Errors", *timings], rows)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--work", type=Path, required=True, help="the work folder of benchmarks.scale")
    add("--lines", type=int, default=1_000_000, help="size of the store")
    add("--clients", type=int, default=8, help="each asks again as soon as it has an answer")
    add("--seconds", type=float, default=15, help="most time for each row")
    add("--config", type=Path, help="settings for the server")
    return parser.parse_args()


@contextmanager
def _server(store: Path, config: Path | None) -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "flow", "serve", "--store", str(store), "--port", "0"]
    command += ["--config", str(config)] if config else []
    with (
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server,
        ThreadPoolExecutor(1) as relay,
    ):
        try:
            assert server.stderr
            if not (announced := server.stderr.readline()).startswith("Serving"):
                sys.exit(announced)
            relay.submit(sys.stderr.writelines, server.stderr)
            yield urlsplit(announced.rpartition(" at ")[2]).netloc, psutil.Process(server.pid)
        finally:
            server.terminate()


def _ask(address: str, queries: Iterator[str], deadline: float) -> list[tuple[float, bool]]:
    """One client: the milliseconds of each request, and whether it failed."""
    results = []
    with closing(HTTPConnection(address, timeout=120)) as connection:
        while (began := time.perf_counter()) < deadline and (query := next(queries, None)):
            try:
                connection.request("GET", "/api/search?" + urlencode({"q": query, "limit": _PAGE}))
                failed = "hits" not in json.load(connection.getresponse())
            except (OSError, HTTPException, ValueError):
                connection.close()
                failed = True
            results.append((1000 * (time.perf_counter() - began), failed))
    return results


def _cpu_seconds(server: psutil.Process) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in (server, *server.children()))


def _await_start_up(server: psutil.Process) -> None:
    """Until its helper processes have loaded too."""
    before = -np.inf
    while (used := _cpu_seconds(server)) - before > 0.02:
        before = used
        time.sleep(0.5)


def _measure(
    store: Path, queries: list[str], clients: int, options: argparse.Namespace
) -> list[object]:
    with _server(store, options.config) as (address, server), ThreadPoolExecutor(clients) as pool:
        _ask(address, iter(_WARM_UP), np.inf)
        _await_start_up(server)
        shared, began, before = iter(queries), time.perf_counter(), _cpu_seconds(server)
        deadline = began + options.seconds
        asking = [pool.submit(_ask, address, shared, deadline) for _ in range(clients)]
        times, failed = zip(*(result for each in asking for result in each.result()), strict=True)
        seconds, cpu = time.perf_counter() - began, _cpu_seconds(server) - before
    figures = [*np.percentile(times, (50, 95, 100)), len(times) / seconds, 1000 * cpu / len(times)]
    return [len(times), sum(failed), *(f"{figure:.0f}" for figure in figures)]


if __name__ == "__main__":
    main()
