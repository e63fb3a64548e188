"""The runs that are at work on a store. Each keeps one small object up to date, for any reader."""

import json
import os
import socket
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal, Self

from flow.errors import StoreError
from flow.store.files import TEMPORARY, Files, fresh_name

_FOLDER = "active"
_BEAT_SECONDS = 5.0
_DEAD_SECONDS = 60.0


def _machine() -> str:
    """A name for the set of processes that this one can see. Containers may share a host name."""
    with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as boot:
        return f"{boot.read().strip()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


@dataclass
class RunState:
    """How far one run has come. Times are seconds since the epoch."""

    host: str = field(default_factory=socket.gethostname)
    pid: int = field(default_factory=os.getpid)
    machine: str = field(default_factory=_machine)
    started: float = field(default_factory=time.time)
    updated: float = 0.0
    advanced: float = field(default_factory=time.time)
    """When some work last ended."""
    phase: Literal["listing", "reading", "finishing"] = "listing"
    is_listed: bool = False
    """Whether the listing has ended. Until then, `files` may still grow."""
    listed: int = 0
    files: int = 0
    """How many of the listed files have to be read."""
    files_done: int = 0
    progress: float = 0.0
    files_per_second: float = 0.0
    seconds_left: float | None = None
    workers: int = 0
    failures: int = 0


class Beacon:
    """Stores a run's state every few seconds, from a thread that no slow step holds up."""

    def __init__(self, files: Files) -> None:
        self.state = RunState()
        self._files, self._name = files, f"{_FOLDER}/{fresh_name()}.json"
        self._over, self._lock = threading.Event(), threading.Lock()
        self._has_store = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock, suppress(StoreError):
            self._over.set()
            if self.state.updated:
                self._files.remove_objects([self._name])

    def start(self) -> None:
        """Begin to beat. The store must exist."""
        if not self._has_store:
            self._has_store = True
            threading.Thread(target=self._keep_beating, name="beacon", daemon=True).start()

    def beat(self) -> None:
        """Store the state now. Nothing depends on it, so a failure stops nothing."""
        with self._lock, suppress(StoreError):
            if not self._over.is_set():
                self.state.updated = time.time()
                self._files.write(self._name, json.dumps(asdict(self.state)).encode())

    def _keep_beating(self) -> None:
        while not self._over.wait(_BEAT_SECONDS):
            self.beat()


def runs_at_work(files: Files) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The runs that are alive, however slow, and those that ended without a word. Oldest first."""
    alive, dead, now = list[dict[str, Any]](), list[dict[str, Any]](), time.time()
    for name in files.names(_FOLDER):
        with suppress(ValueError, TypeError):  # it has just ended, or is damaged
            if not name.startswith(TEMPORARY):
                state = RunState(**json.loads(files.read(f"{_FOLDER}/{name}") or b""))
                shown = {"id": name.removesuffix(".json"), **_shown(state, now)}
                (dead if _is_dead(state, now) else alive).append(shown)
    return alive, dead


def clear_dead(files: Files) -> None:
    """Remove what dead runs have left. One that was only suspended writes its own again."""
    files.remove_objects(f"{_FOLDER}/{run['id']}.json" for run in runs_at_work(files)[1])


def _is_dead(state: RunState, now: float) -> bool:
    import psutil

    if state.machine == _machine():
        try:
            if psutil.Process(state.pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.Error:
            if not psutil.pid_exists(state.pid):  # /proc may hide other users' processes
                return True
    return now - state.updated > _DEAD_SECONDS


def _shown(state: RunState, now: float) -> dict[str, Any]:
    fields = asdict(state)
    del fields["machine"]
    for key in ("started", "updated"):
        fields[key] = datetime.fromtimestamp(fields[key], UTC).isoformat(timespec="seconds")
    fields["idle_seconds"] = round(max(state.updated - fields.pop("advanced"), 0), 1)
    fields["silent_seconds"] = round(max(now - state.updated, 0), 1)
    return fields
