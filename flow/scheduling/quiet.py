"""Silence Dask's log while we use Dask. Whatever matters reaches the caller as an error."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_PACKAGES = ("distributed", "tornado", "asyncio")

_lock, _undo, _users = threading.Lock(), ExitStack(), 0


@contextmanager
def quiet() -> Iterator[None]:
    """Silence the logs until the last of any overlapping blocks ends, on whichever thread."""
    global _users
    with _lock:
        if not _users:
            _silence()
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _undo.close()


def _silence() -> None:
    logging.getLogger("asyncio").addFilter(_is_news)  # it stays: the record may come at exit
    for name in {*_PACKAGES, *logging.root.manager.loggerDict}:
        if name.partition(".")[0] in _PACKAGES:
            logger = logging.getLogger(name)
            _undo.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
    _undo.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module="distributed")


def _is_news(record: logging.LogRecord) -> bool:
    """False for the harmless timeout that is logged if Dask stops as a sender's pause ends."""
    error = record.exc_info[1] if record.exc_info else None
    is_pause = isinstance(error, TimeoutError) and error.args == ("Timeout",)
    return not (is_pause and "never retrieved" in record.getMessage())
