"""The life of a worker process: it answers calls until its supervisor has gone."""

import fcntl
import os
import signal
import sys
import time
import traceback
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import NoReturn

from flow.errors import GlyphflowError

_BEAT_SECONDS = 0.25

_connection: Connection | None = None
_last_beat = 0.0


def serve(channel: int, lifeline: int) -> NoReturn:
    """Answer each (function's name, arguments) with a "result", an "error" or a "fault"."""
    global _connection
    try:
        follow(lifeline)
        _connection = Connection(channel)
        while True:
            name, arguments = _connection.recv()
            _connection.send(("alive", os.getpid()))
            _connection.send(_answer(name, arguments))
    finally:
        os._exit(0)  # nothing here needs tidying, and a forked child must not run its parent's


def beat() -> None:
    """Tell the supervisor that the current call is making progress."""
    global _last_beat
    if _connection is not None and time.monotonic() - _last_beat > _BEAT_SECONDS:
        _last_beat = time.monotonic()
        _connection.send(("alive", os.getpid()))


def follow(lifeline: int) -> None:
    """Die when the other end of a pipe is closed, as it is when the supervisor is killed.

    The kernel does it, so it works even while a decoder hangs with the interpreter locked.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
    else:
        signal.signal(signal.SIGIO, lambda *_: os._exit(0))
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _answer(name: str, arguments: tuple[object, ...]) -> tuple[str, object]:
    try:
        return "result", resolve_name(name)(*arguments)
    except GlyphflowError as error:
        return "error", error
    except Exception as error:  # as text: a library's own exception may not survive pickling
        place = traceback.extract_tb(error.__traceback__)[-1]
        return "fault", f"{type(error).__name__}: {error} ({place.filename}:{place.lineno})"
