"""Signs of life from long work, by which its supervisor tells it from a hang."""

import threading
import time
from collections.abc import Callable

_SECONDS = 0.25

_listener: Callable[[], None] | None = None
_last = 0.0
_lock = threading.Lock()


def listen(listener: Callable[[], None]) -> None:
    """Have `beat` call this: a few times a second at most, and from one thread at a time."""
    global _listener
    _listener = listener


def beat() -> None:
    """Say that the work is getting on. It costs next to nothing, and nothing if nobody listens."""
    global _last
    if _listener and time.monotonic() - _last > _SECONDS:
        with _lock:
            _last = time.monotonic()
            _listener()
