"""The life of a child process: it answers calls until its supervisor has gone."""

import faulthandler
import fcntl
import gc
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import NoReturn

from flow.errors import GlyphflowError
from flow.filesystems.passwords import adopt_passwords
from flow.progress import heartbeat

_LOADERS = (":prepare", ":__import__")


def serve(channel: int, lifeline: int) -> NoReturn:
    """Make each call that arrives, and answer with a "result", "error" or "fault" if asked to."""
    try:
        _follow(lifeline)
        faulthandler.enable()
        faulthandler.register(signal.SIGUSR1, chain=True)  # say where it hangs, and end
        connection = Connection(channel)
        heartbeat.listen(lambda: connection.send(("alive", None)))
        while True:
            name, arguments, passwords, is_awaited = connection.recv()
            adopt_passwords(passwords)
            with _loading() if name.endswith(_LOADERS) else nullcontext():
                answer = _answer(name, arguments)
            if is_awaited:
                connection.send(answer)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)  # nothing here needs tidying


def _follow(lifeline: int) -> None:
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


@contextmanager
def _loading() -> Iterator[None]:
    """Keep the garbage collector from walking modules, both as they are imported and later."""
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:  # or each run would leave its garbage for good
            gc.freeze()
        gc.enable()


def _answer(name: str, arguments: tuple[object, ...]) -> tuple[str, object]:
    try:
        return "result", resolve_name(name)(*arguments)
    except GlyphflowError as error:
        return "error", error
    except Exception as error:  # as text: a library's own exception may not survive pickling
        traceback.print_exc()
        return "fault", f"{type(error).__name__}: {error}"
