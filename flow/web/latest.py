"""Follow a store from one generation to the next."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from flow.errors import StoreError
from flow.store.reports import load_reports
from flow.store.runs.active import runs_at_work
from flow.store.snapshot import Snapshot
from flow.store.status import Status, alert_targets, status
from flow.text.plaintext import plain

FRESH_SECONDS = 0.25
"""A burst of requests, such as a page of thumbnails, shares one look at the store."""

_IDLE_SECONDS = 30

_log = logging.getLogger(__name__)


class Latest:
    """The newest generation that could be opened. Safe between threads; every call may block."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._checked = snapshot, time.monotonic()
        self._counted: tuple[tuple[str, ...], Status] | None = None
        self._looking, self._counting = threading.Lock(), threading.Lock()
        self.trouble: str | None = None
        """Why the last look for a new generation failed, if it did."""

    def snapshot(self) -> Snapshot:
        """The generation to answer one request from."""
        with self._looking:
            if time.monotonic() - self._checked >= FRESH_SECONDS:
                self._look()
                self._checked = time.monotonic()
            return self._snapshot

    def matching(self, history: tuple[str, ...]) -> Snapshot:
        """The generation that another process has, or a later one."""
        with self._looking:
            if self._snapshot.manifest.history != history:
                self._look()
            return self._snapshot

    @contextmanager
    def following(self) -> Iterator[None]:
        """Within the block, move to each new generation even if no request comes.

        An old generation's files cannot be removed while it is open.
        """

        def follow() -> None:
            while not done.wait(_IDLE_SECONDS):
                self.snapshot()

        done = threading.Event()
        threading.Thread(target=follow, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def status(self) -> Status:
        """The store's status. That reads every source's record, so it is cached by generation."""
        snapshot = self.snapshot()
        with self._counting:
            if self._counted is None or self._counted[0] != snapshot.manifest.history:
                self._counted = snapshot.manifest.history, status(snapshot)
            counted = self._counted[1]
        # These change without a new generation.
        files = snapshot.files
        active, dead = runs_at_work(files)
        alerts = alert_targets(files)
        return replace(counted, runs=load_reports(files), alerts=alerts, active=active, dead=dead)

    def _look(self) -> None:
        try:
            self._snapshot, self.trouble = self._snapshot.refresh(), None
        except (StoreError, OSError) as error:
            if self.trouble != str(error):
                generation = self._snapshot.generation
                _log.warning("warning: %s; still serving generation %d", plain(error), generation)
            self.trouble = str(error)
