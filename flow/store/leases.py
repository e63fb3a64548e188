"""How a reader tells the collector that a generation is in use.

A lease is a shared lock on the manifest's file. The kernel drops it with the process, so there is
never one to remove by hand. Writers do not wait for leases: only the collector looks at them.
"""

import os
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from flow.store.files import Files, LocalFiles
from flow.store.manifest import manifest_name

if sys.platform != "win32":
    import fcntl

# On a network file system, a lock may be seen by no other machine.
_ONE_MACHINE = frozenset(
    {"ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "tmpfs", "overlay", "apfs", "hfs"}
)


class Lease:
    """Keeps a generation from being collected for as long as this object lives."""

    def __init__(self, files: Files, generation: int) -> None:
        self.too_late = False
        """True if the generation was collected first."""
        if not isinstance(files, LocalFiles) or sys.platform == "win32":
            return
        path = files.path(manifest_name(generation))
        with suppress(OSError):  # where there are no locks, the collector goes by age
            descriptor = os.open(path, os.O_RDONLY)
            weakref.finalize(self, os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_SH)
        spare = files.path(manifest_name(generation, copy=True))
        self.too_late = not (os.path.exists(path) or os.path.exists(spare))


def leases_are_seen(files: Files) -> bool:
    """Whether every reader of the store is on this machine, so that its lease is sure to show."""
    if not isinstance(files, LocalFiles) or sys.platform == "win32":
        return False
    import psutil

    path = os.path.realpath(files.url) + "/"
    mounts = {mount.mountpoint.rstrip("/") + "/": mount for mount in psutil.disk_partitions(True)}
    nearest = max(filter(path.startswith, mounts), key=len, default=None)
    return nearest is not None and mounts[nearest].fstype in _ONE_MACHINE


@contextmanager
def unleased(files: Files, generation: int) -> Iterator[bool]:
    """Yield False if a reader holds the generation; otherwise keep readers out meanwhile."""
    descriptor, free = None, True
    if isinstance(files, LocalFiles) and sys.platform != "win32":
        try:
            descriptor = os.open(files.path(manifest_name(generation)), os.O_RDONLY)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            free = not isinstance(error, BlockingIOError)
    try:
        yield free
    finally:
        if descriptor is not None:
            os.close(descriptor)
