"""Search on several cores. Much of a search is Python, so threads alone would take turns."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any

from flow.config.search import SearchSettings
from flow.errors import GlyphflowError, StoreError
from flow.filesystems.passwords import Passwords, adopt_passwords, known_passwords
from flow.search.advice import Advice, advise
from flow.search.engine import Results, results, scope_of
from flow.store.snapshot import Snapshot, open_snapshot
from flow.web.latest import Latest

Found = tuple[Results, Advice | None]
"""With advice if the hits were counted, and there are none."""


class Searchers:
    """Searches in the calling thread or, while another thread is doing so, in a helper process.

    Helpers only add speed: if one dies or cannot open the store, its work is done here.
    """

    def __init__(self, latest: Latest, settings: SearchSettings, helpers: int) -> None:
        self._latest, self._settings, self._helpers = latest, settings, helpers
        self._here, self._replacing = threading.Lock(), threading.Lock()
        self._pool: ProcessPoolExecutor | None = None

    def start(self) -> None:
        """Begin to get ready, in the background."""
        threading.Thread(target=_warm_up, args=(self._latest, self._settings), daemon=True).start()
        self._replace(None)

    def stop(self) -> None:
        """End the helpers."""
        with self._replacing:
            if self._pool:
                self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def search(self, query: str, options: dict[str, Any]) -> Found:
        """Blocks. `options` are `offset` and those of `engine.scope_of`."""
        snapshot = self._latest.snapshot()
        is_alone = self._here.acquire(blocking=False)
        try:
            if (pool := self._pool) and not is_alone:
                place = snapshot.url, snapshot.manifest.history
                try:
                    return pool.submit(_search, *place, query, self._settings, options).result()
                except BrokenExecutor:
                    self._replace(pool)
                except StoreError:  # the store may be in this process's memory
                    pass
            return _find(snapshot, query, self._settings, **options)
        finally:
            if is_alone:
                self._here.release()

    def _replace(self, broken: ProcessPoolExecutor | None) -> None:
        with self._replacing, suppress(OSError):
            if self._helpers and self._pool is broken:
                context, start = multiprocessing.get_context("spawn"), self._latest.snapshot().url
                self._pool = ProcessPoolExecutor(
                    self._helpers, context, _prepare, (start, self._settings, known_passwords())
                )
                for _ in range(self._helpers):
                    self._pool.submit(int)  # a process starts only when there is work for it


def _find(
    snapshot: Snapshot, query: str, settings: SearchSettings, offset: int = 0, **options: Any
) -> Found:
    scope = scope_of(snapshot, settings, **options)
    found = results(snapshot, query, scope, offset)
    return found, advise(snapshot, query, scope) if scope.counted and not found.counted else None


def _warm_up(latest: Latest, settings: SearchSettings) -> None:
    """Load the compiled code, so that the first visitor need not wait for it."""
    with suppress(GlyphflowError, OSError):  # a real search will report it
        for query in ("1", "in the"):
            _find(latest.snapshot(), query, settings, limit=1, counted=True)


@cache
def _followed(url: str) -> Latest:
    return Latest(open_snapshot(url))


def _prepare(url: str, settings: SearchSettings, passwords: Passwords) -> None:
    """In a helper: follow the store for as long as the server lives, however it ends."""

    def live() -> None:
        server = multiprocessing.parent_process()
        assert server
        with suppress(GlyphflowError), _followed(url).following():
            _warm_up(_followed(url), settings)
            server.join()
        server.join()
        os._exit(0)

    adopt_passwords(passwords)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    with suppress(GlyphflowError):
        _followed(url)
    threading.Thread(target=live, daemon=True).start()


def _search(
    url: str,
    history: tuple[str, ...],
    query: str,
    settings: SearchSettings,
    options: dict[str, Any],
) -> Found:
    return _find(_followed(url).matching(history), query, settings, **options)
