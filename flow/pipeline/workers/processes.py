"""The supervised processes in which tasks do their work.

A Dask worker never decodes anything itself. So a file that crashes or hangs a decoder costs one
child process, on any cluster, and it is known which file it was.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, Self

from flow.errors import GlyphflowError
from flow.pipeline.workers.resources import WORKER_ENVIRONMENT

# Unlike multiprocessing, this never imports the caller's script, which may have no main guard.
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; import {module}; "
    "from flow.pipeline.workers.child import serve; serve(*map(int, sys.argv[1:3]))"
)


class Crashed(GlyphflowError):
    """A call failed in a way that nobody foresaw, or its process ended."""


class Hung(Crashed):
    """A worker process made no progress, and was ended."""


class Child:
    """The supervisor's end of a worker process."""

    def __init__(self, connection: Connection, lifeline: Connection) -> None:
        self._connection, self._lifeline = connection, lifeline
        self._process: subprocess.Popen[bytes] | None = None
        self._pid = 0
        self.prepared: dict[str, str] = {}
        """For callers to note what the process has loaded."""

    @classmethod
    def spawn(cls, module: str = "flow") -> Self:
        """Start a fresh interpreter, which imports a module while it waits for its first call."""
        (ours, theirs), (watched, held) = Pipe(), Pipe(duplex=False)
        child = cls(ours, held)
        with theirs, watched:
            code, descriptors = _START.format(module=module), (theirs.fileno(), watched.fileno())
            child._process = subprocess.Popen(
                [sys.executable, "-c", code, *map(str, [*descriptors, *sys.path])],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # C libraries remark on every odd file
                pass_fds=descriptors,
                env={**os.environ, **WORKER_ENVIRONMENT},
            )
        return child

    @property
    def alive(self) -> bool:
        """Between calls, there is something to read only if the process has gone."""
        return not self._connection.closed and not self._connection.poll()

    def call(self, function: str, *arguments: object, patience: float | None = None) -> Any:
        """Call "module:function" in the process. It must give a sign every `patience` seconds."""
        try:
            self._connection.send((function, arguments))
            while self._connection.poll(patience):
                kind, value = self._connection.recv()
                if kind == "result":
                    return value
                if kind == "error":
                    raise value
                if kind == "fault":
                    self.close()  # it may be short of memory, or in any state
                    raise Crashed(f"a worker process failed: {value}")
                self._pid = value
        except (EOFError, OSError):
            self.close()
            raise Crashed("a worker process crashed or was killed") from None
        if self._pid:
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)
        self.close()
        raise Hung(f"no progress for {patience:g} s (run.hang_seconds)")

    def kill(self) -> None:
        """End the process. A call that another thread is making then fails."""
        self._lifeline.close()
        if self._process:
            self._process.kill()

    def close(self) -> None:
        """End the process, and free what was held for it."""
        self.kill()
        self._connection.close()
        if self._process:
            self._process.wait()


class Pool:
    """Worker processes, started as they are needed: at most one for each thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._closed = False

    def add(self, child: Child) -> None:
        """Take over a process that was started some other way."""
        self._idle.append(child)

    @contextmanager
    def borrow(self) -> Iterator[Child]:
        """A live process, for this thread alone."""
        with self._lock:
            if self._closed:
                raise GlyphflowError("the run has been stopped")
            idle = self._idle
            while idle and not idle[-1].alive:
                idle.pop().close()
            child = idle.pop() if idle else Child.spawn()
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

    def close(self) -> None:
        """End every process, whatever it is doing."""
        with self._lock:
            self._closed = True
            for child in (*self._busy, *self._idle):
                child.kill()
            for child in self._idle:
                child.close()
