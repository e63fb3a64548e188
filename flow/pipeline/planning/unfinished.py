"""Tell a file that is still being written from one that is finished."""

import fcntl
import os
import signal
import sys

from flow.filesystems.urls import is_remote
from flow.media.sources import Source


def has_changed(source: Source) -> bool:
    """Whether a local file has changed or gone since it was listed. Objects appear whole."""
    if is_remote(source.url):
        return False
    try:
        status = os.stat(source.url)
    except FileNotFoundError:
        # If its folder has gone too, this worker more likely lacks the mount: that is a failure.
        return os.path.isdir(os.path.dirname(source.url))
    except OSError:
        return False
    # Another machine may see the same time with less precision.
    return status.st_size != source.size or abs(status.st_mtime - source.modified) >= 1


def is_open_for_writing(source: Source) -> bool:
    """Whether a stalled copy or recording has the file open. Linux tells the file's owner."""
    if sys.platform != "linux" or is_remote(source.url):
        return False
    try:
        with open(os.open(source.url, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            # A writer that comes just now is announced by a signal: choose a harmless one.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return _is_on_local_disk(source.url)  # network file systems refuse most leases
    except OSError:
        pass
    return False


def _is_on_local_disk(path: str) -> bool:
    from flow.store.files import LocalFiles
    from flow.store.leases import leases_are_seen

    return leases_are_seen(LocalFiles(os.path.dirname(path)))
