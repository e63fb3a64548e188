"""Stand in front of every change that this process makes under a folder, whoever makes it."""

import errno
import itertools
import os
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from unittest import mock

_CHANGES = {"os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir"}
_watchers = []


def _audit(event, arguments):
    """An audit hook cannot be removed, so one serves all tests."""
    if not _watchers:
        return
    if event in _CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        if isinstance(arguments[0], int):
            return
        path = os.fsdecode(arguments[event in ("os.rename", "os.link")])  # the new name
        if event in ("os.remove", "os.rmdir") and arguments[1] >= 0:  # as rmtree names them
            path = os.path.join(_path_of(arguments[1]), path)
        if not (event == "os.mkdir" and os.path.isdir(path)):
            _watchers[-1](event.removeprefix("os."), path)


sys.addaudithook(_audit)


def _path_of(descriptor):
    return os.readlink(f"/proc/self/fd/{descriptor}")


@contextmanager
def before_writes(folder, call):
    """Call `call(verb, path)` before each change, on the thread that makes it."""

    def watcher(verb, path):
        if f"{path}/".startswith(f"{folder}/"):
            call(verb, path)

    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def unflushed():
    """Leave out fsync, which only a power cut could tell, but let it be seen and made to fail."""
    return mock.patch("os.fsync", lambda fd: _watchers and _watchers[-1]("fsync", _path_of(fd)))


class Steps:
    """Numbers the changes at which something can go wrong in a way of its own.

    That is all of them, but within a segment, whose objects are written side by side in no order
    while no manifest lists it. There, the first change of each kind stands for the rest.
    """

    def __init__(self):
        self._numbers, self._seen, self._lock = itertools.count(), set(), threading.Lock()

    def number(self, verb, path):
        """None for a change that is no step."""
        segment = re.search(r"/segments/[^/]+", path)
        with self._lock:
            if segment and (verb, segment[0]) in self._seen:
                return None
            self._seen.add(segment and (verb, segment[0]))
            return next(self._numbers)


@contextmanager
def failing(folder, step, stays_full):
    """Fail a step: once, or with no room from then on. Yields the changes that failed."""
    steps, failed = Steps(), []

    def fail(verb, path):
        if stays_full and verb in ("remove", "rmdir"):
            return
        if steps.number(verb, path) == step or (stays_full and failed):
            failed.append((verb, path))
            code = errno.ENOSPC if stays_full else errno.EIO
            raise OSError(code, os.strerror(code), path)

    with before_writes(folder, fail):
        yield failed


def paused_at_writes(folder, action):
    """Run `action` in a thread, and yield while it stands still before each step and at its end.

    What is on the disk at a pause is what SIGKILL at that moment would leave.
    """
    pauses, stopped, turn = SimpleQueue(), threading.Event(), threading.Lock()
    steps = Steps()

    def pause(verb, path):
        with turn:
            if verb != "fsync" and steps.number(verb, path) is not None and not stopped.is_set():
                resume = threading.Event()
                pauses.put((f"{verb} {os.path.relpath(path, folder)}", resume))
                resume.wait(120)

    with before_writes(folder, pause), ThreadPoolExecutor(1) as pool:
        done = pool.submit(action)
        done.add_done_callback(lambda _: pauses.put(("end", None)))
        while (paused := pauses.get(timeout=120))[1]:
            try:
                yield paused[0]
            except GeneratorExit:
                stopped.set()
                raise
            finally:
                paused[1].set()
        done.result()
    yield "end"
