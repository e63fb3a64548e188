"""A head start for local workers: load the libraries and models once, then fork.

This runs on one CPU while the client imports and starts Dask on another, and the workers share
the loaded pages. It is only safe before the process has any thread, so only the command uses it.
"""

import gc
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pkgutil import resolve_name
from typing import NoReturn

from flow.pipeline.workers.child import follow, serve
from flow.pipeline.workers.processes import Child, Pool

_REAP_SECONDS = 0.5
_USUAL_THRESHOLD = 700  # the command raises it to import faster, but cycles may hold frames

_Ends = tuple[Connection, Connection]


def can_fork() -> bool:
    """Whether a copy of this process would be sound."""
    with suppress(OSError):
        return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1
    return False


class Template:
    """A copy of this process that sleeps until `start`, and then becomes up to `most` workers."""

    def __init__(self, most: int) -> None:
        pipes = [(Pipe(), Pipe(duplex=False)) for _ in range(most + 1)]
        ours = [(channel[0], lifeline[1]) for channel, lifeline in pipes]
        theirs = [(channel[1], lifeline[0]) for channel, lifeline in pipes]
        self._pid = _fork(lambda: _branch(theirs[0], theirs[1:]), keep=theirs)
        for ends in theirs:
            for end in ends:
                end.close()
        (self._orders, self._lifeline), *self._ends = ours
        self._started = False

    def start(self, pool: Pool, count: int, preload: str, *arguments: object) -> None:
        """Call "module:function" in the copy, and give the pool `count` forks of the result."""
        with suppress(OSError):  # if the copy was killed, the pool starts workers of its own
            self._orders.send((count, preload, arguments))
            self._started = True
            for ends in self._ends[:count]:
                pool.add(Child(*ends))

    def close(self) -> None:
        """End the copy. Once the pool has ended the workers, it reaps them and leaves."""
        if self._started:
            self._orders.poll(_REAP_SECONDS)
        self._lifeline.close()
        self._orders.close()
        os.waitpid(self._pid, 0)


def _fork(work: Callable[[], None], keep: Sequence[_Ends]) -> int:
    """Do the work in a copy of this process, which has no files open but those to keep."""
    if pid := os.fork():
        return pid
    try:
        # A copy that held another's lifeline, or the client's output, would keep it open.
        kept = {end.fileno() for ends in keep for end in ends}
        nowhere = os.open(os.devnull, os.O_RDWR)
        for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - kept - {nowhere}:
            os.dup2(nowhere, descriptor)  # not closed: objects that own the numbers live on
        work()
    finally:
        os._exit(0)


def _branch(own: _Ends, workers: list[_Ends]) -> None:
    orders, lifeline = own
    follow(lifeline.fileno())
    count, preload, arguments = orders.recv()
    with suppress(Exception):  # a worker will meet the same fault, and can report it
        resolve_name(preload)(*arguments)
    gc.freeze()  # or collecting would write to the shared pages
    gc.set_threshold(_USUAL_THRESHOLD)
    for ends in workers[: count if can_fork() else 0]:  # without forks, the pool spawns
        _fork(lambda ends=ends: _serve(ends), keep=[ends])  # type: ignore[misc]
        for end in ends:
            end.close()
    with suppress(ChildProcessError):
        while True:
            os.wait()


def _serve(ends: _Ends) -> NoReturn:
    serve(*(end.fileno() for end in ends))
