"""The supervised processes in which tasks do their work.

A Dask worker never decodes anything itself. So a file that crashes or hangs a decoder costs one
child process, on any cluster, and it is known which file it was.
"""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Pipe
from typing import Any

import psutil

from flow.errors import GlyphflowError
from flow.filesystems.passwords import known_passwords

# Unlike multiprocessing, this never imports the caller's script, which may have no main guard.
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from flow.pipeline.workers.child import serve; serve(*map(int, sys.argv[1:3]))"
)
_ENVIRONMENT = {
    # Each library would otherwise start a thread for every CPU of the host, in every process.
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    "ORT_DISABLE_TELEMETRY": "1",
}
_LOG_BYTES = 64 << 10
_LAST_SECONDS = 1.0  # to watch a process that hangs, and again for it to say where


class Crashed(GlyphflowError):
    """A call failed in a way that nobody foresaw, or its process ended."""

    log = b""
    """The end of what the process wrote to stderr, such as a traceback."""


class Hung(Crashed):
    """A child process made no progress, and was ended."""

    was_busy = False
    """Whether it was computing rather than waiting."""


class Child:
    """A fresh interpreter, from its supervisor's side."""

    def __init__(self) -> None:
        (self._connection, theirs), (watched, self._lifeline) = Pipe(), Pipe(duplex=False)
        # C libraries remark on every odd file, so this is shown only when something goes wrong.
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        with theirs, watched:
            descriptors = theirs.fileno(), watched.fileno()
            self._process = psutil.Popen(
                [sys.executable, "-c", _START, *map(str, [*descriptors, *sys.path])],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self._log,
                pass_fds=descriptors,
                env={**os.environ, **_ENVIRONMENT},
            )
        self.prepared: dict[str, str] = {}
        """What the process has loaded. Callers keep this up to date."""

    @property
    def alive(self) -> bool:
        """Whether it can still be called."""
        return not self._connection.closed and self._process.poll() is None

    def begin(self, function: str, *arguments: object) -> None:
        """Have "module:function" called, without waiting for it or learning how it went."""
        with suppress(OSError):
            self._connection.send((function, arguments, known_passwords(), False))

    def call(self, function: str, *arguments: object, patience: float | None = None) -> Any:
        """Call "module:function" in the process. It must give a sign every `patience` seconds."""
        try:
            self._connection.send((function, arguments, known_passwords(), True))
            kind = "alive"
            while kind == "alive" and self._connection.poll(patience):
                kind, value = self._connection.recv()
        except (EOFError, OSError):
            raise self._ended(Crashed("a worker process crashed or was killed")) from None
        if kind == "alive":
            raise self._ended(self._hung(f"no progress for {patience:g} s (run.hang_seconds)"))
        if kind == "fault":  # it may be short of memory, or in any state
            raise self._ended(Crashed(f"a worker process failed: {value}"))
        self._log.truncate(0)
        if kind == "error":
            raise value
        return value

    def kill(self) -> None:
        """End the process. A call that another thread is making then fails."""
        self._lifeline.close()
        with suppress(psutil.Error):
            self._process.kill()

    def close(self) -> None:
        """End the process, and free what was held for it."""
        self.kill()
        self._connection.close()
        self._log.close()
        with suppress(psutil.Error):  # one that waits for a lost mount may outlast even SIGKILL
            self._process.wait(10 * _LAST_SECONDS)

    def _hung(self, message: str) -> Hung:
        error = Hung(message)
        with suppress(psutil.Error):
            error.was_busy = self._process.cpu_percent(_LAST_SECONDS) > 5
            self._process.send_signal(signal.SIGUSR1)
            self._process.wait(_LAST_SECONDS)
        return error

    def _ended(self, error: Crashed) -> Crashed:
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - _LOG_BYTES, 0))
        error.log = self._log.read()
        self.close()
        return error


_SPARES: list[Child] = []


@contextmanager
def head_start() -> Iterator[None]:
    """Have one process import what reading needs, for the next pool that grows.

    A command takes as long to import its own modules and plan its run, and a second CPU would
    stand idle meanwhile. Without one, a run that has nothing to read would only be slowed.
    """
    cpus = os.sched_getaffinity(0) if sys.platform == "linux" else range(os.cpu_count() or 1)
    if len(cpus) > 1:
        _SPARES.append(child := Child())
        child.begin("builtins:__import__", f"{__package__}.reading")
    try:
        yield
    finally:
        while _SPARES:
            _SPARES.pop().close()


class Pool:
    """Child processes, started as they are needed: at most one for each thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._closed = False
        self._errand: tuple[Any, ...] = ()
        self._forerunner: Child | None = None

    def grow(self, count: int, function: str, *arguments: object) -> None:
        """Start processes until so many are idle, each of which begins with this call."""
        with self._lock:
            while len(self._idle) < count:
                child = _SPARES.pop() if _SPARES else Child()
                self._idle.insert(0, child)  # the oldest is the readiest
                child.begin(function, *arguments)

    def send_ahead(self, function: str, *arguments: object) -> None:
        """Have one process begin this call as soon as it is idle. Only the first request counts."""
        with self._lock:
            self._errand = function, *arguments
            self._begin_errand()

    def _begin_errand(self) -> None:
        if self._errand and self._idle and not self._forerunner:
            self._forerunner = self._idle[-1]
            self._forerunner.begin(*self._errand)

    @contextmanager
    def borrow(self, wants_forerunner: bool = False) -> Iterator[Child]:
        """A live process, for this thread alone. The forerunner is the one that was sent ahead."""
        with self._lock:
            if self._closed:
                raise GlyphflowError("the run has been stopped")
            idle = self._idle
            if self._forerunner:
                idle.sort(key=lambda child: (child is self._forerunner) == wants_forerunner)
            while idle and not idle[-1].alive:
                idle.pop().close()
            child = idle.pop() if idle else Child()
            self._busy.add(child)
        try:
            yield child
        finally:
            with self._lock:
                self._busy.remove(child)
                if self._closed:
                    child.close()
                else:
                    self._idle.append(child)
                    self._begin_errand()

    def close(self) -> None:
        """End every process, whatever it is doing."""
        with self._lock:
            self._closed = True
            for child in (*self._busy, *self._idle):
                child.kill()
            for child in self._idle:
                child.close()
